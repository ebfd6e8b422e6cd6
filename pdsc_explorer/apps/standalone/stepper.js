// ETDRK4 with Krogstad's stages, as in dynamics/steppers/etdrk4.py, which gives the formulas.

import { BACKWARD, FORWARD, makeTransform, modeNumber, PUMP, put, SIGNAL } from "./fourier.js";

const SERIES_RADIUS = 0.2; // within it the recurrence for the φ functions cancels
// A pair of modes that turns by π or 2π in a step looks phase matched, and gets 0.11 or 0.40 of the
// parametric gain. So where such a share could beat the loss, no mode may turn nearly that far.
const FALSE_GAINS = [{ share: 0.125, phase: 2.7 }, { share: 0.45, phase: 5.5 }];
// Pulses breathe at about ω = 2(|δ| + g|B|). Steps that turn further than this damp a breather by
// more than 0.03, and so can hide it before it is large enough for the error estimate to see.
const BREATHING_PHASE = 0.36;

const times = (a, b) => ({ re: a.re * b.re - a.im * b.im, im: a.re * b.im + a.im * b.re });
const plus = (a, real) => ({ re: a.re + real, im: a.im });

/** Return e^z, φ1, φ2 and φ3 of z, where φ_(n+1) = (φ_n − 1/n!)/z. */
function phiFunctions(z) {
  const size = z.re * z.re + z.im * z.im, decay = Math.exp(z.re);
  const exponential = { re: decay * Math.cos(z.im), im: decay * Math.sin(z.im) };
  if (size > SERIES_RADIUS ** 2) {
    const inverse = { re: z.re / size, im: -z.im / size };
    const phi1 = times(plus(exponential, -1), inverse), phi2 = times(plus(phi1, -1), inverse);
    return [exponential, phi1, phi2, times(plus(phi2, -0.5), inverse)];
  }
  let phi3 = { re: 1 / 6, im: 0 };
  for (let n = 13; n > 3; n--) phi3 = plus(times(phi3, { re: z.re / n, im: z.im / n }), 1 / 6);
  const phi2 = plus(times(z, phi3), 0.5);
  return [exponential, plus(times(z, phi2), 1), phi2, phi3];
}

/** Set result = base + weight × (first − second), mode by mode. */
function combine(result, base, weight, first, second) {
  for (let j = 0; j < result.length; j += 2) {
    const re = first[j] - second[j], im = first[j + 1] - second[j + 1];
    result[j] = base[j] + weight[j] * re - weight[j + 1] * im;
    result[j + 1] = base[j + 1] + weight[j] * im + weight[j + 1] * re;
  }
}

/** Return a cavity's stepper. `rates` is Im of its linear symbol: signal, then pump, for each mode. */
export function makeStepper(cavity, rates) {
  const points = rates.length / 2, transform = makeTransform(points);
  const arrays = (count) => Array.from({ length: count }, () => new Float64Array(4 * points));
  const [zero, symbol, stage, start, trial, middle, end] = arrays(7);
  const [halfPropagator, halfPhi1, halfPhi2, propagator, phi1, phi2, twicePhi2, curvature] = arrays(8);
  let drive = 0, ownDetuning = 0, symbolFor = "", weightsFor = 0;

  /** Take the sliders' values, and the frame's delay d_c. */
  function tune(sliders, frameDelay) {
    const detuning = sliders.detuning - cavity.detuning, walkOff = sliders.walk_off - cavity.walk_off;
    [drive, ownDetuning] = [sliders.drive, sliders.detuning];
    if (symbolFor === `${detuning} ${walkOff} ${frameDelay}`) return;
    [symbolFor, weightsFor] = [`${detuning} ${walkOff} ${frameDelay}`, 0];
    for (let k = 0; k < points; k++) {
      const q = (2 * Math.PI * modeNumber(k, points)) / cavity.round_trip;
      const pumpRate = rates[2 * k + 1] - 2 * detuning - q * (walkOff + frameDelay);
      put(symbol, 4 * k + SIGNAL, -1, rates[2 * k] - detuning - q * frameDelay);
      put(symbol, 4 * k + PUMP, -cavity.loss_ratio, pumpRate);
    }
  }

  function buildWeights(h) {
    const store = (weight, j, value, factor) => put(weight, j, factor * value.re, factor * value.im);
    for (let j = 0; j < 4 * points; j += 2) {
      const half = phiFunctions({ re: (symbol[j] * h) / 2, im: (symbol[j + 1] * h) / 2 });
      const whole = phiFunctions({ re: symbol[j] * h, im: symbol[j + 1] * h });
      store(halfPropagator, j, half[0], 1);
      store(halfPhi1, j, half[1], h / 2);
      store(halfPhi2, j, half[2], h);
      store(propagator, j, whole[0], 1);
      store(phi1, j, whole[1], h);
      store(phi2, j, whole[2], h);
      store(twicePhi2, j, whole[2], 2 * h);
      put(curvature, j, h * (4 * whole[3].re - whole[2].re), h * (4 * whole[3].im - whole[2].im));
    }
    weightsFor = h;
  }

  /** Return the longest step that neither invents gain nor misses it. No error estimate sees that. */
  function longestSafeStep(spectra) {
    const power = spectra[PUMP] ** 2 + spectra[PUMP + 1] ** 2, kerr = cavity.kerr_ratio * power;
    const couplings = [[SIGNAL, Math.abs(cavity.chi2) * power ** 0.5, 2 * power], [PUMP, Math.abs(kerr), 2 * kerr]];
    let longest = BREATHING_PHASE / (2 * (Math.abs(ownDetuning) + couplings[0][1]));
    for (const [field, gain, shift] of couplings) {
      const loss = -symbol[field];
      const phase = FALSE_GAINS.find(({ share }) => share * gain > loss)?.phase ?? Infinity;
      for (let k = 1; k < points / 2 && gain > loss; k++) {
        const rate = symbol[4 * k + field + 1], mean = (rate + symbol[4 * (points - k) + field + 1]) / 2;
        const grows = gain ** 2 - (mean + shift) ** 2 > loss ** 2;
        longest = Math.min(longest, phase / Math.abs(mean), grows ? 1 / Math.abs(rate - mean) : Infinity);
      }
    }
    return longest;
  }

  /** Put the spectra of the nonlinear terms of model/equations.py into `term`. */
  function evaluate(spectra, term) {
    const { chi2, kerr_ratio: kerrRatio } = cavity, scale = 1 / points;
    term.set(spectra);
    transform(term, BACKWARD);
    for (let j = 0; j < term.length; j += 4) {
      const aRe = term[j], aIm = term[j + 1], bRe = term[j + 2], bIm = term[j + 3];
      const aPower = aRe * aRe + aIm * aIm, bPower = bRe * bRe + bIm * bIm;
      const aKerr = aPower + 2 * bPower, bKerr = kerrRatio * (bPower + 2 * aPower);
      // i[(|A|² + 2|B|²) A + g B A*] and i[r_n (|B|² + 2|A|²) B + g A²]
      term[j] = -scale * (aKerr * aIm + chi2 * (bIm * aRe - bRe * aIm));
      term[j + 1] = scale * (aKerr * aRe + chi2 * (bRe * aRe + bIm * aIm));
      term[j + 2] = -scale * (bKerr * bIm + chi2 * 2 * aRe * aIm);
      term[j + 3] = scale * (bKerr * bRe + chi2 * (aRe * aRe - aIm * aIm));
    }
    transform(term, FORWARD)[PUMP] += drive;
  }

  function takeStep(spectra) {
    combine(stage, zero, halfPropagator, spectra, zero);
    combine(stage, stage, halfPhi1, start, zero);
    evaluate(stage, trial);
    combine(stage, stage, halfPhi2, trial, start);
    evaluate(stage, middle);
    combine(spectra, zero, propagator, spectra, zero);
    combine(spectra, spectra, phi1, start, zero);
    combine(spectra, spectra, twicePhi2, middle, start);
    evaluate(spectra, end);
    combine(spectra, spectra, curvature, start, middle);
    combine(spectra, spectra, curvature, end, trial);
    combine(spectra, spectra, phi2, trial, middle);
    evaluate(spectra, start);
  }

  /** Compare the term at the predicted end and at the result, for the signal and for both fields. */
  function relativeMismatch(spectra) {
    let miss = 0, size = 1e-200, worst = 0;
    for (const field of [SIGNAL, PUMP]) {
      for (let j = field; j < spectra.length; j += 4) {
        miss += (end[j] - start[j]) ** 2 + (end[j + 1] - start[j + 1]) ** 2;
        size += spectra[j] ** 2 + spectra[j + 1] ** 2;
      }
      worst = Math.max(worst, Math.sqrt(miss / size));
    }
    return worst;
  }

  /** Take some steps in place. Return the largest relative error of one; NaN after an overflow. */
  function advance(spectra, h, steps) {
    if (Math.abs(h - weightsFor) > 1e-12 * h) buildWeights(h);
    evaluate(spectra, start);
    let error = 0;
    for (let n = 0; n < steps; n++) {
      takeStep(spectra);
      error = Math.max(error, (h / 6) * relativeMismatch(spectra)); // Simpson's weight of the end
    }
    return error;
  }

  return { tune, longestSafeStep, advance, transform };
}
