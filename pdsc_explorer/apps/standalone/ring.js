// The ring as a reader meets it: its pulses, what can be done to them, and what has been seen.

import { amplitudes, largest, SIGNAL } from "./fourier.js";
import { findPulses, flipped, moved, nearest, wrap } from "./pulses.js";

// These are shares of an even gap, as in apps/explorer/grip.py.
const NEAREST = 0.25, NUDGE = 0.08, SLIP = 0.004, EVEN = 0.01, PULLED = 0.03;
// Pursuing and breathing pulses can be evenly spaced too, but their peaks do not stay equal and steady.
const EQUAL_PEAKS = 0.02, STEADY_PEAK = 0.005, STAY = 60, BREATH = 10, LONGEST_WAIT = 4000;
const CHAOS = { changes: 4, time: 40 }; // the count of pulses has changed so often in so long
const CHANGED_LINE = 0.1; // a comb has changed if a line has, by this share of the tallest

export class Ring {
  constructor(run, rules) {
    Object.assign(this, { run, rules });
  }

  /** Forget what was seen and done, since the fields are new. */
  reset() {
    Object.assign(this, { pulses: [], changes: [], held: null, pull: null, before: null, remark: "" });
    this.orderedSince = this.run.time;
    this.look();
    [this.changes, this.unsteadyAt] = [[], -Infinity];
  }

  get isChaotic() {
    return this.changes.at(-CHAOS.changes) > this.run.time - CHAOS.time;
  }

  /** Those that last long enough to be named and touched. */
  get distinctPulses() {
    return this.isChaotic ? [] : this.pulses;
  }

  get isCrystal() {
    return this.pulses.length > 1 && this.run.time - this.orderedSince >= STAY;
  }

  /** Find the pulses. They keep their order when one crosses the end of the window. */
  look() {
    const { run } = this, earlier = this.pulses, found = findPulses(run.fields, this.rules);
    const first = earlier.length && found.length ? nearest(found, earlier[0].place) : 0;
    this.pulses = [...found.slice(first), ...found.slice(0, first)];
    this.unevenness = largest(found.map(({ gap }) => Math.abs(gap * found.length - 1)));
    const peaks = found.map(({ peak }) => peak);
    this.isEqual = largest(peaks) - Math.min(...peaks) < EQUAL_PEAKS * largest(peaks);
    this.isEven = this.unevenness < EVEN;
    this.isLit = largest(amplitudes(run.fields, SIGNAL)) > this.rules.floor / 4;
    const isSameCount = found.length === earlier.length;
    const isSteady = Math.abs(largest(peaks) - this.peak) < STEADY_PEAK * this.peak;
    if (!(isSameCount && this.isEven && this.isEqual && isSteady) || this.held !== null) {
      [this.orderedSince, this.peak] = [run.time, largest(peaks)];
    }
    if (!isSteady) this.unsteadyAt = run.time;
    if (!isSameCount) {
      const news = found.length < earlier.length ? "died" : "born";
      this.remark = this.pull ? news : "";
      this.changes = [...this.changes.slice(-CHAOS.changes), run.time];
      this.held = this.pull = this.before = null;
    }
  }

  /** Look, after the run has advanced; put a held pulse back, or see whether a freed one returns. */
  follow() {
    this.look();
    const { pull, run } = this;
    if (this.held !== null) this.hold();
    else if (pull && this.isCrystal) [this.remark, this.pull] = ["sprang", null];
    else if (pull && (run.isSettled || run.time > pull.freedAt + LONGEST_WAIT)) [this.remark, this.pull] = ["unsettled", null];
    else if (this.remark === "sprang" && !this.isCrystal) this.remark = "";
  }

  /** Hold a pulse at a place, but not on a neighbour. */
  drag(index, place) {
    const { pulses } = this, here = pulses[index].place, room = NEAREST / pulses.length;
    const [back, ahead] = [pulses.at(index - 1), pulses[index]].map(({ gap }) => Math.max(gap - room, 0));
    const target = here + Math.min(Math.max(wrap(place - here), -back), ahead);
    Object.assign(this, { held: index, pull: { target }, before: null });
    this.remark = pulses.length > 1 ? "held" : "lone";
    this.hold();
  }

  nudge(index, way) {
    this.drag(index, this.pulses[index].place + (way * NUDGE) / this.pulses.length);
  }

  hold() {
    const { run, pulses, held } = this, shift = wrap(this.pull.target - pulses[held].place);
    if (Math.abs(shift) < SLIP / pulses.length) return;
    run.load(moved(run.fields, pulses, held, shift, run.stepper.transform));
    pulses[held].place += shift;
    this.look();
  }

  release() {
    if (this.held === null) return;
    this.held = null;
    this.pull = this.unevenness > PULLED ? { freedAt: this.run.time } : null;
    if (this.pulses.length > 1) this.remark = this.pull ? "freed" : "further";
  }

  flip(index) {
    const { run } = this;
    this.release();
    this.before = run.spectra;
    run.load(flipped(run.fields, this.pulses, index));
    const [then, now] = [this.before, run.spectra].map((spectra) => amplitudes(spectra, SIGNAL));
    const change = largest(now.map((line, k) => Math.abs(line - then[k]))) / largest(then);
    this.remark = change > CHANGED_LINE ? "flipped" : "same";
    this.look();
  }

  /** Move some sliders. What was said of the pulses no longer holds. */
  change(sliders) {
    this.run.change(sliders);
    Object.assign(this, { held: null, pull: null, before: null, remark: "", orderedSince: this.run.time });
  }

  /** Return one sentence that claims no more than has been seen. */
  headline() {
    const count = this.pulses.length, { run } = this;
    if (!this.isLit) return run.sliders.drive ? "The pump is on, and the signal is dark" : "The laser is off";
    if (this.isChaotic) return "Pulses keep appearing and dying";
    if (!count) return "The signal is lit; no solitons are seen";
    if (count === 1) return "One pulse circles the ring";
    if (this.isCrystal) return `${count} pulses, evenly spaced: a crystal`;
    if (this.isEven && this.isEqual && run.time - this.unsteadyAt < BREATH) return `${count} pulses, changing in height`;
    return `${count} ${this.isEqual ? "" : "unequal "}pulses, ${this.isEven ? "evenly" : "unevenly"} spaced`;
  }
}
