// A button over each pulse. It shows the pulse's glow, sign and gap, and takes taps, drags and keys.

import { element, ringPoint } from "./pictures.js";

const KEY_HOLD_MS = 900; // a pulse is let go this long after the last arrow key
const TAP_PIXELS = 6; // a press that moves further is a drag
const LEAST_GAP = 0.07; // a shorter one has no room for its label
const WAYS = { ArrowLeft: -1, ArrowRight: 1 };

/** Lay the buttons on their pulses. They are reused, so that the keyboard's focus stays put. */
export function showHandles(ring, action) {
  const { children } = element("handles"), pulses = ring.distinctPulses;
  while (children.length < pulses.length) addHandle(ring, children.length, action);
  [...children].forEach((handle, index) => {
    handle.toggleAttribute("hidden", index >= pulses.length);
    if (handle.hidden) return;
    const { place, gap, isPlus } = pulses[index], [x, y] = ringPoint(place, 1000), [u, v] = ringPoint(place + gap / 2, 875);
    const attributes = {
      class: `${isPlus ? "plus" : "minus"}${index === ring.held ? " held" : ""}`,
      style: `--x: ${x}; --y: ${y}; --gap-x: ${u}; --gap-y: ${v}; --count: ${pulses.length}`,
      "aria-label": `Pulse ${index + 1}, phase ${isPlus ? "plus" : "minus"}`,
      "data-gap": gap > LEAST_GAP && pulses.length > 1 ? `${Math.round(100 * gap)}%` : "",
    };
    for (const [name, value] of Object.entries(attributes)) {
      if (handle.getAttribute(name) !== value) handle.setAttribute(name, value);
    }
  });
}

function placeOf({ clientX, clientY }) {
  const { x, y, width, height } = element("handles").getBoundingClientRect();
  return Math.atan2(clientX - x - width / 2, y + height / 2 - clientY) / (2 * Math.PI);
}

function addHandle(ring, index, action) {
  const handle = element("handles").appendChild(document.createElement("button"));
  // A pulse may have died since its button was last drawn.
  const onPulse = (change) => action((event) => index < ring.pulses.length && change(event));
  const drag = onPulse((event) => ring.drag(index, placeOf(event)));
  const nudge = onPulse((event) => ring.nudge(index, WAYS[event.key]));
  const release = action(() => ring.release());
  let press = null, wasDragged = false, timer = 0;
  handle.title = "Press to flip its phase. Drag it, or use the arrow keys, to move it.";
  // A drag ends in a click too. The keyboard's click has no detail.
  handle.onclick = onPulse((event) => (wasDragged && event.detail) || ring.flip(index));
  handle.onpointerdown = (event) => {
    [press, wasDragged] = [event, false];
    handle.setPointerCapture(event.pointerId);
  };
  handle.onpointermove = (event) => {
    if (!press || (wasDragged && ring.held !== index)) return;
    wasDragged ||= Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > TAP_PIXELS;
    if (wasDragged) drag(event);
  };
  handle.onlostpointercapture = () => {
    press = null;
    release();
  };
  handle.onkeydown = (event) => {
    if (!(event.key in WAYS) || event.altKey) return;
    event.preventDefault();
    nudge(event);
    clearTimeout(timer);
    timer = setTimeout(release, KEY_HOLD_MS);
  };
}
