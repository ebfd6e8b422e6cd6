// The page: it paces the run, draws it, and hands it what the reader does.

import { showHandles } from "./handles.js";
import { element, Pictures, say, unpack } from "./pictures.js";
import { Ring } from "./ring.js";
import { Run } from "./run.js";
import { Story } from "./story.js";

const SPEEDS = { usual: 100, held: 5, freed: 300 }; // in T a second
const STEPPING_MS = 12; // the rest of a frame of 16.7 ms is for drawing
const LONGEST_FRAME_MS = 50;

const setup = JSON.parse(element("setup").textContent);
const [start, rates] = [setup.start, setup.rates].map((text) => new Float32Array(unpack(text)));
const run = new Run(setup, rates), ring = new Ring(run, setup.pulses), pictures = new Pictures(setup.look);
const story = setup.story && new Story(setup, ring, start);
const sliders = [...document.querySelectorAll("[type=range]")];
// The ring is drawn in every frame, and these take turns.
const turns = [
  ...["signal", "pump"].flatMap((field) => [() => pictures.drawComb(ring, field), () => pictures.drawMap(field)]),
  showControls,
];

let isPlaying = !matchMedia("(prefers-reduced-motion: reduce)").matches, isInView = true;
let isFrameDue = false, lastFrame = 0, owed = 0, turn = 0;
const isRunning = () => isPlaying && isInView && !document.hidden && !run.isSettled && !run.isStuck;

function restart() {
  run.restart(story ? start.map(() => 0) : start, { ...setup.sliders, ...setup.story?.opening });
  ring.reset();
  pictures.reset();
  pictures.record(run);
  story?.open(0);
}

function play() {
  isPlaying = true;
  run.change({}); // which wakes a run that is at rest
}

function pause() {
  isPlaying = false;
}

function advance(limit) {
  const covered = run.advance(limit);
  pictures.record(run);
  ring.follow();
  story?.follow();
  return covered;
}

function frame(now) {
  const begin = performance.now();
  let speed = story?.speed ?? SPEEDS.usual;
  if (ring.pull) speed = ring.held === null ? SPEEDS.freed : SPEEDS.held;
  // One frame's arrears are made up and the rest dropped, so a slow computer stays fluid at a lower pace.
  const due = (speed * Math.min(now - lastFrame, LONGEST_FRAME_MS)) / 1000;
  owed = Math.min(owed, due) + due;
  for (let spans = 1; owed > 0 && isRunning(); spans++) {
    owed -= advance(Math.ceil(owed / run.step) * run.step); // whole steps need no new weights
    if ((performance.now() - begin) * (1 + 1 / spans) > STEPPING_MS) break; // another would not fit
  }
  [isFrameDue, lastFrame] = [false, now];
  show(isRunning() ? [turns[turn++ % turns.length]] : turns);
}

/** Draw the ring and what else is due, and ask for another frame if there is to be one. */
function show(due) {
  pictures.drawRing(run);
  showHandles(ring, action);
  for (const draw of due) draw();
  if (isRunning() && !isFrameDue) requestAnimationFrame(frame);
  isFrameDue ||= isRunning();
}

/** Return a listener that does something, and then shows all that has come of it. */
function action(change = () => {}) {
  return (given) => {
    try {
      change(given);
    } finally {
      story?.follow();
      show(turns);
    }
  };
}

function showControls() {
  const words = (id) => element("words").content.getElementById(id)?.textContent ?? "";
  const pattern = ring.distinctPulses.map(({ isPlus }) => (isPlus ? "P" : "N")).join("");
  story?.show();
  for (const slider of sliders) {
    const value = run.sliders[slider.name];
    if (Math.abs(slider.value - value) > slider.step / 2) slider.value = value;
    say(slider.parentElement.querySelector(".value"), Number(value.toPrecision(4)));
  }
  const state = run.isSettled ? " · at rest, since nothing moves" : "";
  say(element("clock"), `T = ${run.time.toFixed(run.time < 10 ? 2 : 0)} lifetimes${state}`);
  say(element("headline"), ring.headline());
  const standing = pattern ? "hint" : pictures.isTooFine && "fine";
  say(element("remark"), words(ring.pull && !isPlaying ? "paused" : ring.remark || standing));
  say(element("problem"), words(run.problem));
  say(element("play"), isPlaying && !run.isSettled ? "Pause" : "Play");
  element("ring").classList.toggle("running", isRunning());
  element("ring").dataset.stream = Math.sign(run.sliders.walk_off);

  const { address, query, is_nested: isNested, longest_pattern: longest } = setup.link;
  const own = new URLSearchParams({ ...run.sliders, start: (pattern.length <= longest && pattern) || "noise" });
  element("explorer").href = address + (isNested ? encodeURIComponent : String)(`?${query}&${own}`);
}

const buttons = {
  play: () => (isPlaying && !run.isSettled ? pause() : play()),
  restart: () => (story ? story.placeCrystal() : restart()),
  "switch-on": () => story.switchOn(),
  tune: () => story.tune(),
  place: () => story.placeCrystal(),
  next: () => story.turnTo(story.index + 1),
  skip: () => story.turnTo(story.steps.length - 1),
  again: restart,
};
for (const [id, press] of Object.entries(buttons)) element(id)?.addEventListener("click", action(press));
// These ask for something to happen, even of a page that is paused.
for (const id of ["switch-on", "tune"]) element(id)?.addEventListener("click", action(play));
for (const slider of sliders) {
  slider.oninput = action(() => {
    story?.endScan();
    ring.change({ [slider.name]: Number(slider.value) });
  });
}

const dark = matchMedia("(prefers-color-scheme: dark)");
dark.onchange = () => document.body.toggleAttribute("data-pdsc-dark", dark.matches);
dark.onchange();
document.addEventListener("visibilitychange", action());
new IntersectionObserver(action((entries) => { isInView = entries.at(-1).isIntersecting; })).observe(element("app"));
// A page that embeds this one can fit its frame to it.
const tellHeight = () => parent.postMessage({ pdscHeight: element("app").offsetHeight }, "*");
new ResizeObserver(tellHeight).observe(element("app"));

window.pdsc = {
  pause: action(pause),
  play: action(play),
  restart: action(restart),
  advance: action((duration) => {
    if (!(Number.isFinite(duration) && duration >= 0)) throw new RangeError("duration must be a number from 0 up");
    const end = run.time + duration;
    while (end - run.time > 1e-9) if (!advance(end - run.time)) throw new Error("no step is short enough");
  }),
  signal: () => run.signal(),
};
window.pdsc.restart();
