// Taps and drags on a figure, in the units of its data.

const GRAB_PIXELS = 30, DRAG_PIXELS = 6;

// Calls `send` at once, and then at most so often, always ending with the latest values.
function throttled(send, milliseconds) {
  let waiting = null, resting = false;
  return async (...values) => {
    waiting = values;
    while (waiting && !resting) {
      send(...waiting);
      [waiting, resting] = [null, true];
      await new Promise((done) => setTimeout(done, milliseconds));
      resting = false;
    }
  };
}

function dataAt(plot, cell, { clientX, clientY }) {
  const { left, top } = cell.getBoundingClientRect();
  return [plot.frame.x_scale.invert(clientX - left), plot.frame.y_scale.invert(clientY - top)];
}

function tapAlongDrags(plot, cell) {
  let held = false;
  cell.addEventListener("pointerdown", () => (held = true), { capture: true });
  cell.addEventListener("pointermove", (event) => {
    if ((held &&= event.buttons === 1)) plot.model.pdscTap(...dataAt(plot, cell, event));
  }, { capture: true });
}

// Lets the points of a source be dragged. A press that does not move is left to be a tap.
function pullHandles(plot, cell, handles, send) {
  function handleAt({ clientX, clientY }) {
    const { left, top } = cell.getBoundingClientRect(), { x, y } = handles.data;
    const distances = Array.from(x, (_, n) =>
      Math.hypot(left + plot.frame.x_scale.compute(x[n]) - clientX, top + plot.frame.y_scale.compute(y[n]) - clientY));
    const nearest = distances.indexOf(Math.min(...distances));
    return distances[nearest] < Math.max(GRAB_PIXELS, cell.clientWidth / 12) ? [x[nearest], y[nearest]] : null;
  }

  function follow(press, handle) {
    const ended = new AbortController(), until = { capture: true, signal: ended.signal };
    const pull = throttled((x, y) => ended.signal.aborted || send({ type: "pull", x, y }), 50);
    addEventListener("pointermove", (event) => {
      if (event.pointerId !== press.pointerId) return;
      if (!plot.model.pdscPulled) {
        if (Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) < DRAG_PIXELS) return;
        plot.model.pdscPulled = true;
        send({ type: "grab", x: handle[0], y: handle[1] });
      }
      pull(...dataAt(plot, cell, event));
    }, until);
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, (event) => {
        if (event.pointerId !== press.pointerId) return;
        ended.abort();
        if (!plot.model.pdscPulled) return;
        const [x, y] = dataAt(plot, cell, event);
        if (type === "pointerup") send({ type: "pull", x, y });
        send({ type: "release" });
      }, until);
    }
  }

  cell.addEventListener("pointerdown", (event) => {
    if (!event.isPrimary || event.button !== 0) return;
    plot.model.pdscPulled = false;
    const handle = handleAt(event);
    if (handle) follow(event, handle);
  }, { capture: true });
  // Anywhere else, a finger still scrolls the page.
  cell.addEventListener("touchstart", (event) => handleAt(event.touches[0]) && event.preventDefault(), { capture: true, passive: false });
  cell.addEventListener("pointermove", (event) => (cell.style.cursor = handleAt(event) ? "grab" : ""), { capture: true });
}
