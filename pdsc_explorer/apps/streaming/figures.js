// Shows bokeh figures built in Python, and applies the changes that figure_view.py streams.

const pause = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));
const nextPaint = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
const copyOf = (view) => view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength);
const ARRAYS = { float32: Float32Array, float64: Float64Array, uint32: Uint32Array };

function isInSight(element) {
  const { top, bottom } = element.getBoundingClientRect(), middle = (top + bottom) / 2;
  return middle > 0 && middle < innerHeight;
}

function tell(model, message) {
  try {
    model.send(message);
  } catch {
    // The kernel is gone, as it is while a page unloads, or is a new one that has no such figures.
  }
}

// Unless the page has it, BokehJS comes from the kernel, once, whichever view asks first.
async function loadBokeh(model, isClosed) {
  const version = model.get("bokeh_version");
  const asking = (window.pdscAskedForBokeh ??= { at: -Infinity, patience: 3000 });
  while (!window.Bokeh?.[version] && !isClosed()) {
    if (performance.now() - asking.at > asking.patience) {
      Object.assign(asking, { at: performance.now(), patience: 2 * asking.patience });
      tell(model, { type: "library" });
    }
    await pause(20);
  }
  return window.Bokeh?.[version];
}

// At every paint BokehJS rewrites its style sheets, moves an empty element over each glyph, and
// reads styles that our figures never set. The restyling takes half of a frame. Should these
// internals ever be gone, drawing is merely slower.
function skipIdleStyling(Bokeh) {
  try {
    if (Bokeh.pdscSkipsStyling) return;
    Bokeh.pdscSkipsStyling = true;
    const isOurs = (view) => view.root?.el.parentElement?.parentElement?.pdsc;
    const glyphs = Bokeh.require("models/renderers/glyph_renderer").GlyphRendererView.prototype;
    const plots = Bokeh.require("models/plots/plot_canvas").PlotView.prototype;
    const place = glyphs.update_position, fontSize = Object.getOwnPropertyDescriptor(plots, "base_font_size").get;
    glyphs.update_position = function () {
      if (!isOurs(this)) place.call(this);
    };
    Object.defineProperty(plots, "base_font_size", {
      get() {
        return isOurs(this) ? (this.pdscFontSize ??= fontSize.call(this)) : fontSize.call(this);
      },
    });
    const sheets = Bokeh.require("core/dom").InlineStyleSheet.prototype;
    const visuals = Bokeh.require("core/visuals/visual").VisualProperties.prototype;
    const [update, lookUp] = [sheets._update, visuals._get_css_value];
    sheets._update = function (css) {
      if (this.el.textContent !== css) update.call(this, css);
    };
    visuals._get_css_value = function (name) {
      return isOurs(this.obj) ? "" : lookUp.call(this, name);
    };
  } catch {}
}

// A range follows Python unless the user has zoomed; a zoom into a scrolling axis scrolls along.
function moveRange(range, [start, end, meaning]) {
  const [homeStart, homeEnd] = [range.reset_start, range.reset_end];
  const near = (a, b) => Math.abs(a - b) <= 1e-6 * Math.abs(homeEnd - homeStart);
  const zoomed = !near(range.start, homeStart) || !near(range.end, homeEnd);
  let shown = { start, end };
  if (zoomed && range.tags[0] === meaning) {
    const shift = near(end - start, homeEnd - homeStart) ? start - homeStart : 0;
    shown = { start: range.start + shift, end: range.end + shift };
  }
  range.tags[0] = meaning;
  range.setv({ reset_start: start, reset_end: end }, { silent: true });
  range.setv(shown);
}

// Columns are changed in place, since assigning `source.data` compares every value.
function fillSource(Bokeh, source, columns, buffers) {
  for (const [name, column] of Object.entries(columns)) {
    const values = column.list ?? new ARRAYS[column.dtype](copyOf(buffers[column.buffer]));
    if (name !== "image") {
      source.data[name] = name === "colour" ? dressedColumn(source, values) : values;
    } else if (values.length < column.shape[0] * column.shape[1]) {
      const image = source.data.image[0];
      Uint32Array.prototype.copyWithin.call(image, 0, values.length);
      image.set(values, image.length - values.length);
    } else {
      const Picture = source.data.image[0].constructor;
      source.data.image = [new Picture(values, column.shape)];
    }
  }
  source.change.emit();
}

// Each figure is a document of its own, so a range that figures share arrives as several copies.
function link(copies) {
  let busy = false;
  for (const range of copies) {
    range.change.connect(() => {
      if (busy) return;
      busy = true;
      for (const other of copies) other.setv({ start: range.start, end: range.end });
      busy = false;
    });
  }
}

function render({ model, el }) {
  const viewId = Math.random().toString(36).slice(2);
  const grid = el.appendChild(document.createElement("div"));
  el.classList.add("pdsc-figures");
  grid.className = `pdsc-grid ${model.get("arrangement")}`;
  grid.style.setProperty("--columns", model.get("columns"));
  grid.style.setProperty("--row", `${model.get("row_height") / USUAL_FONT_SIZE}em`);
  const waiting = grid.appendChild(document.createElement("p"));
  waiting.className = "pdsc-waiting";
  waiting.textContent = "Waiting for the figures…";

  let Bokeh, closed = false, plots = [], copies = null;
  // For tests and benchmarks: what has been drawn, and a way to read it.
  const named = (name) => plots.map((plot) => plot.model.document.get_model_by_name(name));
  grid.pdsc = { frames: 0, bytes: 0, find: (name) => named(name).find(Boolean), plots: () => plots };

  // The served page keeps a still of the ring until it hears this.
  const tellDrawn = () => dispatchEvent(new Event(`pdsc-drawn-${model.get("arrangement")}`));

  function clear() {
    for (const plot of plots) plot.model.document?.clear();
    [plots, copies] = [[], null];
  }

  async function embed({ items, ids }) {
    clear();
    skipIdleStyling(Bokeh);
    const cells = items.map((item) => {
      const cell = document.createElement("div");
      cell.setAttribute("role", "img");
      cell.setAttribute("aria-label", item.label);
      cell.dataset.name = item.name ?? "";
      return cell;
    });
    grid.replaceChildren(...cells);
    const embedded = await Promise.all(items.map((item, i) => Bokeh.embed.embed_item(item, cells[i])));
    plots = embedded.map((views) => [...views][0]);
    plots.forEach((plot, figure) => {
      leaveSwipesToThePage(plot);
      plot.model.pdscTap = throttled((x, y) => {
        const [xSpan, ySpan] = [plot.model.x_range, plot.model.y_range].map((r) => r.end - r.start);
        tell(model, { type: "tap", figure, x, y, x_span: xSpan, y_span: ySpan });
      }, 70);
      for (const tag of plot.model.tags.filter((each) => typeof each === "string")) {
        if (tag === "drag") tapAlongDrags(plot, cells[figure]);
        // The figure beneath has the same axis. Python's keeps its own, for saving.
        if (tag === "stacked") for (const axis of plot.model.below) axis.visible = false;
        if (tag.startsWith("pull ")) pullHandles(plot, cells[figure], grid.pdsc.find(tag.slice(5)), (message) => tell(model, message));
      }
    });
    followPage();
    const find = (id) => plots.map((plot) => plot.model.document.get_model_by_id(id)).filter(Boolean);
    copies = new Map(ids.map((id) => [id, find(id)]));
    for (const found of copies.values()) if (found.length > 1 && "start" in found[0]) link(found);
    if (closed) clear();
  }

  function followPage() {
    if (!el.isConnected) return;
    const scale = parseFloat(getComputedStyle(grid).fontSize) / USUAL_FONT_SIZE;
    for (const plot of plots) dress(plot.model, isDark(el), Math.round(10 * scale) / 10);
  }

  function patch({ changes }, buffers) {
    for (const [id, attribute, value] of changes) {
      const found = copies.get(id) ?? [];
      for (const target of attribute === "range" ? found.toReversed() : found) {
        if (attribute === "data") fillSource(Bokeh, target, value, buffers);
        else if (attribute === "range") moveRange(target, value);
        else target[attribute] = attribute === "major_label_overrides" ? new Map(value) : value;
      }
    }
    grid.pdsc.bytes += JSON.stringify(changes).length + buffers.reduce((n, b) => n + b.byteLength, 0);
  }

  let painting = false, latest = 0;
  async function acknowledge(serial) {
    latest = serial;
    if (painting) return;
    painting = true;
    await nextPaint();
    while (model.get("rests_unseen") && !isInSight(grid.firstChild) && !closed) await pause(200);
    painting = false;
    if (++grid.pdsc.frames === 1) tellDrawn();
    if (!closed) tell(model, { type: "painted", serial: latest });
  }

  async function handle(message, buffers) {
    if (closed) return;
    if (message.type === "figures" && message.view === viewId) {
      Bokeh = await loading;
      // While a still stands in for the ring, the ring's own view goes first.
      while (model.get("arrangement") !== "live" && document.getElementById("pdsc-still") && !closed) await pause(50);
      if (closed) return;
      await embed(message);
      acknowledge(message.serial);
    } else if (message.type === "patch" && copies) {
      patch(message, buffers);
      acknowledge(message.serial);
    }
  }

  let queue = Promise.resolve(), answers = 0;
  function receive(message, buffers) {
    if (message.type === "figures" && message.view === viewId) answers += 1;
    if (message.type === "library") {
      if (window.Bokeh?.[model.get("bokeh_version")]) return;
      new Function(new TextDecoder().decode(buffers[0])).call(window);
    } else {
      queue = queue.then(() => handle(message, buffers ?? [])).catch((error) => {
        // bokeh refuses figures that have left the page while it drew them, which is no fault.
        if (el.isConnected) console.error(error);
        waiting.textContent = `A figure could not be drawn: ${error.message}`;
        grid.append(waiting);
        tellDrawn();
      });
    }
  }

  model.on("msg:custom", receive);
  const loading = loadBokeh(model, () => closed);
  const hello = () => tell(model, { type: "hello", view: viewId });
  hello();
  // Frames and their acknowledgements may have been lost with the connection, so start afresh.
  const kernel = model.widget_manager?.kernel;
  async function reconnected(_, status) {
    const before = answers, isUp = () => !closed && kernel.connectionStatus === "connected";
    if (status !== "connected") return;
    // A new connection can lose its first messages too, and nothing else would end that wait.
    for (let patience = 3000; answers === before && isUp() && patience < 60000; patience *= 2) {
      hello();
      await pause(patience);
    }
  }
  kernel?.connectionStatusChanged.connect(reconnected);
  const stopFollowing = onLookChanged(followPage);
  return () => {
    kernel?.connectionStatusChanged.disconnect(reconnected);
    stopFollowing();
    closed = true;
    model.off("msg:custom", receive);
    clear();
  };
}

export default { render };
