// Fourier transforms of both fields at once, on a power of two of points.
// An array of fields holds four numbers for each point or mode: Re A, Im A, Re B, Im B.

export const [SIGNAL, PUMP] = [0, 2]; // their places among the four
export const [FORWARD, BACKWARD] = [-1, 1];

/** Return the mode number at a place in a spectrum, in the order of numpy.fft. */
export const modeNumber = (index, points) => (index < points / 2 ? index : index - points);

export function put(array, at, re, im) {
  array[at] = re;
  array[at + 1] = im;
}

export function putProduct(array, at, aRe, aIm, bRe, bIm) {
  array[at] = aRe * bRe - aIm * bIm;
  array[at + 1] = aRe * bIm + aIm * bRe;
}

function radixFourPass(x, y, cos, sin, stride, sign) {
  const points = cos.length, run = 4 * stride;
  for (let k = 0; 4 * k < points; k += stride) {
    const c1 = cos[k], c2 = cos[2 * k], c3 = cos[3 * k];
    const s1 = sign * sin[k], s2 = sign * sin[2 * k], s3 = sign * sin[3 * k];
    for (let a = 4 * k, to = 16 * k; a < 4 * k + run; a += 2, to += 2) {
      const b = a + points, c = b + points, d = c + points;
      const sumRe = x[a] + x[c], sumIm = x[a + 1] + x[c + 1];
      const differenceRe = x[a] - x[c], differenceIm = x[a + 1] - x[c + 1];
      const oddRe = x[b] + x[d], oddIm = x[b + 1] + x[d + 1];
      const turnedRe = sign * (x[d + 1] - x[b + 1]), turnedIm = sign * (x[b] - x[d]);
      put(y, to, sumRe + oddRe, sumIm + oddIm);
      putProduct(y, to + run, c1, s1, differenceRe + turnedRe, differenceIm + turnedIm);
      putProduct(y, to + 2 * run, c2, s2, sumRe - oddRe, sumIm - oddIm);
      putProduct(y, to + 3 * run, c3, s3, differenceRe - turnedRe, differenceIm - turnedIm);
    }
  }
}

/** Return a function that transforms in place, without scaling, by Stockham's FFT. */
export function makeTransform(points) {
  const angles = Float64Array.from({ length: points }, (_, k) => (2 * Math.PI * k) / points);
  const cos = angles.map(Math.cos), sin = angles.map(Math.sin);
  const spare = new Float64Array(4 * points);
  return (fields, sign) => {
    let from = fields, stride = 1;
    for (; 4 * stride <= points; stride *= 4) {
      const to = from === fields ? spare : fields;
      radixFourPass(from, to, cos, sin, stride, sign);
      from = to;
    }
    if (stride === points) fields.set(from);
    // An odd power of two ends with one pass in radix 2.
    for (let j = 0; stride < points && j < 2 * points; j++) {
      const first = from[j], second = from[j + 2 * points];
      fields[j] = first + second;
      fields[j + 2 * points] = first - second;
    }
    return fields;
  };
}

/** Return spectra whose fields come later by a share of the round trip. */
export function delayed(spectra, share) {
  const result = new Float64Array(spectra.length);
  for (let j = 0; j < spectra.length; j += 2) {
    const angle = -2 * Math.PI * share * modeNumber(j >> 2, spectra.length / 4);
    putProduct(result, j, Math.cos(angle), Math.sin(angle), spectra[j], spectra[j + 1]);
  }
  return result;
}

/** Return the size of one field at each point or mode. */
export function amplitudes(fields, field) {
  const result = new Float64Array(fields.length / 4);
  for (let j = 0, at = field; j < result.length; j++, at += 4) {
    result[j] = Math.sqrt(fields[at] ** 2 + fields[at + 1] ** 2);
  }
  return result;
}

export function largest(values) {
  let most = 0;
  for (let j = 0; j < values.length; j++) if (values[j] > most) most = values[j];
  return most;
}
