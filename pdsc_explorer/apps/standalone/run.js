// A run: it controls its step, rides along with the pulses, adds faint noise and watches its grid.

import { amplitudes, BACKWARD, delayed, FORWARD, largest, PUMP, SIGNAL } from "./fourier.js";
import { makeStepper } from "./stepper.js";

const STEPS_PER_SPAN = 8; // a millisecond or two of work, so that a frame can stop in time
const RUNG = Math.SQRT1_2; // from one length of step to the next; the error falls about threefold
const BASELINE = 0.5, FRAME_GAIN = 0.3; // the frame takes this share of the drift seen in this T
const NOISE_PEAK = 10; // no line of white noise is this many times its rms
// The noise moves a steady crystal by a tenth of this share of its height, in this T.
const STILL = 2e-5;
const STILL_TIME = 400;

export class Run {
  /** The arguments are as document.py wrote them. */
  constructor({ cavity, numerics }, rates) {
    Object.assign(this, { cavity, numerics, points: rates.length / 2 });
    this.stepper = makeStepper(cavity, rates);
  }

  /** Begin at T = 0. */
  restart(fields, sliders) {
    Object.assign(this, { time: 0, frameShift: 0, frameDelay: this.numerics.frame_delay, level: 0 });
    this.change(sliders);
    this.load(fields);
  }

  /** Move some sliders. A problem is reported again if it lasts. */
  change(sliders) {
    this.sliders = { ...this.sliders, ...sliders };
    this.isProblemOld = true;
    this.stillSince = this.time;
  }

  /** Carry on from other fields. */
  load(fields) {
    this.fields = Float64Array.from(fields);
    this.spectra = this.stepper.transform(this.fields.map((x) => x / this.points), FORWARD);
    // Noise in a start, or the seam of an edit, may reach the edge. It must then die away.
    this.inherited = Math.max(this.edge(SIGNAL).height, this.edge(PUMP).height);
    Object.assign(this, { problem: "", looked: null, still: this.fields, stillSince: this.time });
  }

  get step() {
    return this.numerics.longest_step * RUNG ** this.level;
  }

  get isStuck() {
    return this.problem === "step" && !this.isProblemOld;
  }

  get isSettled() {
    return this.time - this.stillSince >= STILL_TIME;
  }

  /** Advance by one span, or by `limit` if that is less. Return the T covered: 0 if no step will do. */
  advance(limit) {
    const { shortest_step: shortest, tolerance } = this.numerics;
    if (this.isProblemOld) [this.problem, this.isProblemOld] = ["", false];
    this.stepper.tune(this.sliders, this.frameDelay);
    const safe = this.stepper.longestSafeStep(this.spectra);
    for (; this.step >= shortest; this.level++) {
      const { step } = this;
      if (step > safe) continue;
      const span = Math.min(limit, STEPS_PER_SPAN * step), steps = Math.ceil(span / step - 1e-9) || 1;
      const spectra = this.spectra.slice(), error = this.stepper.advance(spectra, span / steps, steps);
      if (!(error <= tolerance)) continue;
      if (error < tolerance / 4 && this.level > 0 && step / RUNG <= safe) this.level--;
      this.accept(spectra, span);
      return span;
    }
    Object.assign(this, { problem: "step", level: 0 });
    return 0;
  }

  accept(spectra, span) {
    // White noise, since a signal of exactly 0 would stay 0. A uniform number's variance is 1/12.
    const spread = this.numerics.noise_floor * Math.sqrt(12 * span);
    for (let j = SIGNAL; j < spectra.length; j += 4) {
      spectra[j] += spread * (Math.random() - 0.5);
      spectra[j + 1] += spread * (Math.random() - 0.5);
    }
    this.spectra = spectra;
    this.fields = this.stepper.transform(spectra.slice(), BACKWARD);
    this.time += span;
    this.frameShift += this.frameDelay * span;
    this.inherited *= Math.exp(-span * Math.min(1, this.cavity.loss_ratio));
    const height = amplitudes(this.fields, SIGNAL);
    this.watchEdge(largest(height));
    this.followDrift(height);
    const visible = STILL * Math.max(largest(height), this.numerics.signal_scale);
    const { fields, still } = this;
    if (fields.some((x, j) => Math.abs(x - still[j]) > visible)) [this.still, this.stillSince] = [fields, this.time];
  }

  /** Return the tallest line of a field's spectrum, and the tallest in its outermost band. */
  edge(field) {
    const lines = amplitudes(this.spectra, field);
    return { top: largest(lines), height: largest(lines.subarray(...this.numerics.edge_modes)) };
  }

  watchEdge(peak) {
    const noise = NOISE_PEAK * (this.inherited + this.numerics.noise_floor);
    const passedOn = 1 + (2 * Math.abs(this.cavity.chi2) * peak) / this.cavity.loss_ratio;
    for (const [field, excused] of [[SIGNAL, noise], [PUMP, noise * passedOn]]) {
      const { top, height } = this.edge(field);
      if (height > Math.max(excused, this.numerics.resolved_edge * top)) this.problem = "grid";
    }
  }

  /** Correct d_c by the shift that best explains how |A| has changed. */
  followDrift(height) {
    const { looked, points } = this;
    if (looked && this.time - looked.time < BASELINE) return;
    this.looked = { time: this.time, height };
    if (!looked || largest(height) - Math.min(...height) < this.numerics.signal_scale / 4) return;
    let overlap = 0, steepness = 0;
    for (let j = 0; j < points; j++) {
      const slope = (height[(j + 1) % points] - height.at(j - 1)) / 2;
      overlap += slope * (height[j] - looked.height[j]);
      steepness += slope * slope;
    }
    const drift = (-overlap / steepness) * (this.cavity.round_trip / points) / (this.time - looked.time);
    // Smaller corrections are not worth new weights.
    if (Math.abs(drift) > STILL / STILL_TIME) this.frameDelay -= FRAME_GAIN * drift;
  }

  /** Return A in the frame that stands still, d_c = 0. */
  signal() {
    const spectra = delayed(this.spectra, -this.frameShift / this.cavity.round_trip);
    const fields = Array.from(this.stepper.transform(spectra, BACKWARD));
    return { re: fields.filter((_, j) => j % 4 === 0), im: fields.filter((_, j) => j % 4 === 1) };
  }
}
