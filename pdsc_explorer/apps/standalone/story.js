// The guided story. Its words are in story.html; here is what each step does and waits for.

import { element } from "./pictures.js";

// The T that a step goes without a crystal, before one is offered ready-made.
const PATIENCE = { pulses: 1000, pull: 200, flip: 200 };
const SLOW = 30; // T a second while the light is first switched on

export class Story {
  /** `setup.story` is from story.py, and `crystal` holds the fields that it solved for. */
  constructor(setup, ring, crystal) {
    Object.assign(this, { plan: setup.story, sliders: setup.sliders, ring, crystal });
    this.steps = [...document.querySelectorAll("#story section")];
  }

  open(index) {
    Object.assign(this, { index, name: this.steps[index].id, isDone: false, isTried: false, scanBegin: null });
    this.waitingSince = this.name === "pulses" ? Infinity : this.ring.run.time;
    Object.assign(this.ring, { remark: "", before: null });
  }

  /** Open a step, and take a screen reader and the keyboard to it. */
  turnTo(index) {
    if (this.steps[index].id === "free" && !this.ring.isCrystal && this.name !== "flip") this.placeCrystal();
    this.open(index);
    this.show();
    this.steps[index].querySelector("h2").focus({ preventScroll: true });
  }

  placeCrystal() {
    this.endScan();
    this.ring.run.change(this.sliders);
    this.ring.run.load(this.crystal);
    this.ring.reset();
    this.waitingSince = this.ring.run.time;
  }

  endScan() {
    this.scanBegin = null;
  }

  get speed() {
    return this.name === "dark" || this.name === "threshold" ? SLOW : null;
  }

  switchOn() {
    this.ring.change({ drive: this.plan.weak_drive });
  }

  /** Start the scan that most dependably grows a crystal. */
  tune() {
    this.scanBegin = this.waitingSince = this.ring.run.time;
    this.ring.change({});
  }

  /** Move the scan on, and notice whether the step is done. */
  follow() {
    const { ring, plan } = this, { run } = ring;
    if (this.scanBegin !== null) {
      const elapsed = run.time - this.scanBegin, { times, values } = plan;
      const leg = times.findLastIndex((time) => time <= elapsed), isOver = leg === times.length - 1;
      const slope = isOver ? 0 : (values[leg + 1] - values[leg]) / (times[leg + 1] - times[leg]);
      const drive = leg ? this.sliders.drive : 0; // the first leg lets the old light die
      run.change({ drive, detuning: values[leg] + slope * (elapsed - times[leg]) });
      if (isOver) this.endScan();
    }
    if (ring.isCrystal || ring.pull) this.waitingSince = Math.max(this.waitingSince, run.time);
    this.isTried ||= ring.remark === "unsettled"; // shifted modes can pin a pulse where it was left
    this.isDone ||= {
      dark: run.sliders.drive > 0,
      threshold: ring.isLit && run.sliders.drive > plan.threshold,
      pulses: ring.isCrystal && this.scanBegin === null,
      pull: ring.remark === "sprang",
      flip: ring.remark === "flipped",
    }[this.name] ?? false;
  }

  /** Show the present step, and the controls that it and the earlier ones bring. */
  show() {
    const { ring, index, isDone } = this, { run } = ring;
    this.steps.forEach((step, n) => {
      step.hidden = n !== index;
      step.classList.toggle("done", isDone);
      for (const id of step.dataset.brings?.split(" ") ?? []) element(id).hidden = n > index;
    });
    if (ring.before) element("combs").hidden = false; // a flip that comes early
    // A run at rest will bring nothing new, however long the wait.
    const waited = run.time - this.waitingSince + (run.isSettled ? PATIENCE.pulses : 0);
    element("rescue").hidden = isDone || ring.isCrystal || !(waited > PATIENCE[this.name]);
    element("tuning").hidden = this.scanBegin === null;
    element("next").hidden = !isDone && !(this.isTried && this.name === "pull");
    element("skip").hidden = this.name === "free";
    element("again").hidden = this.name !== "free";
  }
}
