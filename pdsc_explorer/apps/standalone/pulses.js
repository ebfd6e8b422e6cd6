// Find, flip and move pulses, by the rules of analysis/solitons.py and dynamics/editing.py.
// A place is a share of the round trip, from −1/2 to 1/2.

import { amplitudes, BACKWARD, delayed, FORWARD, largest, put, SIGNAL } from "./fourier.js";

export const wrap = (share) => share - Math.round(share);

/** Return whether the signal at each point has the phase +. A² gives the axis that both share. */
export function phaseSigns(fields) {
  let re = 0, im = 0;
  for (let j = SIGNAL; j < fields.length; j += 4) {
    re += fields[j] ** 2 - fields[j + 1] ** 2;
    im += 2 * fields[j] * fields[j + 1];
  }
  const axis = Math.atan2(-re, im) / 2 + Math.PI / 4, cos = Math.cos(axis), sin = Math.sin(axis);
  return (point) => fields[4 * point] * cos + fields[4 * point + 1] * sin > 0;
}

/** Return each pulse's place, peak, sign and gap to the next; none for ripples or flat domains. */
export function findPulses(fields, rules) {
  const height = amplitudes(fields, SIGNAL), points = height.length, tallest = largest(height);
  const at = (j) => height[(j + points) % points], isPlus = phaseSigns(fields);
  // How far a top stays above a share of its height, on one side; ∞ if it rises again first.
  function reach(top, share, side) {
    let j = top + side;
    while (at(j) >= share * at(top) && at(j) < at(top)) j += side;
    if (at(j) >= at(top) && j !== top + side) return Infinity;
    return Math.abs(j - top) - (share * at(top) - at(j)) / (at(j - side) - at(j) || 1);
  }
  const width = (top, share) => reach(top, share, -1) + reach(top, share, 1);
  const pulses = [];
  for (let j = 0; j < points; j++) {
    const isTop = at(j) > at(j - 1) && at(j) > at(j + 1);
    if (!isTop || at(j) < Math.max(rules.floor, rules.share_of_tallest * tallest)) continue;
    if (width(j, 0.5) === Infinity) continue;
    // The parabola through three points puts the top between them.
    const slope = (at(j + 1) - at(j - 1)) / 2, offset = slope / (2 * at(j) - at(j - 1) - at(j + 1));
    const isFlat = width(j, 0.5) < rules.least_taper * width(j, rules.near_top);
    const place = (j + offset) / points - 0.5, peak = at(j) + (slope * offset) / 2;
    pulses.push({ place, peak, isPlus: isPlus(j), isFlat, width: width(j, 0.5) / points });
  }
  pulses.forEach((pulse, n) => {
    pulse.gap = (pulses[n + 1]?.place ?? pulses[0].place + 1) - pulse.place;
  });
  const isCrowded = (pulse, n) => 2 * pulse.width > rules.duty * (pulse.gap + pulses.at(n - 1).gap);
  const doubtful = pulses.filter((pulse, n) => pulse.isFlat || isCrowded(pulse, n)).length;
  const lit = height.filter((value) => value > tallest / 2).length / points;
  return 2 * doubtful <= pulses.length && lit < rules.duty ? pulses : [];
}

export function nearest(pulses, place) {
  const distances = pulses.map((pulse) => Math.abs(wrap(pulse.place - place)));
  return distances.indexOf(Math.min(...distances));
}

/** Return the signal where one pulse is the nearest, with smooth borders, and no pump. */
function alone(fields, pulses, index) {
  const before = pulses.at(index - 1).gap / 2, after = pulses[index].gap / 2;
  const centre = pulses[index].place + (after - before) / 2, softness = Math.min(before, after) / 8;
  const result = new Float64Array(fields.length);
  for (let j = SIGNAL; j < fields.length; j += 4) {
    const outside = Math.abs(wrap(j / fields.length - 0.5 - centre)) - (before + after) / 2;
    const inside = pulses.length === 1 ? 1 : (1 - Math.tanh(outside / softness)) / 2;
    put(result, j, inside * fields[j], inside * fields[j + 1]);
  }
  return result;
}

export function flipped(fields, pulses, index) {
  return alone(fields, pulses, index).map((value, j) => fields[j] - 2 * value);
}

export function moved(fields, pulses, index, share, transform) {
  const pulse = alone(fields, pulses, index), points = fields.length / 4;
  const later = transform(delayed(transform(pulse.slice(), FORWARD), share), BACKWARD);
  return fields.map((value, j) => value - pulse[j] + later[j] / points);
}
