// Fits figures to the page's theme and size of text. Python's own stay light, for saving.

const USUAL_FONT_SIZE = 13;
const DARK_PAPER = [20, 22, 27];
const SIZES = /(_font_size|^line_width|^min_border_.*|^(label|glyph)_(height|width)|^[xy]_offset)$/;

// JupyterLab and voila mark their theme on the body; the apps under voila follow the system's.
const isDark = (el) =>
  document.body.dataset.jpThemeLight === "false" ||
  ("pdscDark" in document.body.dataset && el.closest(".pdsc-app") !== null);

function onLookChanged(follow) {
  const themes = new MutationObserver(follow);
  themes.observe(document.body, { attributeFilter: ["data-jp-theme-light", "data-pdsc-dark"] });
  addEventListener("resize", follow);
  return () => {
    themes.disconnect();
    removeEventListener("resize", follow);
  };
}

// Greys swap light for dark, and colours too deep to see on dark paper are lifted.
const palette = document.createElement("canvas").getContext("2d");
function darkened(colour) {
  palette.fillStyle = colour;
  const rgb = /^#(..)(..)(..)$/.exec(palette.fillStyle)?.slice(1).map((x) => parseInt(x, 16));
  if (!rgb) return colour;
  const light = (0.3 * rgb[0] + 0.6 * rgb[1] + 0.1 * rgb[2]) / 255;
  const isGrey = Math.max(...rgb) - Math.min(...rgb) < 24;
  if (light < 0.08 && rgb[2] > rgb[0]) return colour; // the night behind a map
  const [base, share] = isGrey ? [DARK_PAPER, 1 - light] : [rgb, Math.max(0, 0.62 - light)];
  return `rgb(${base.map((x) => Math.round(x + (255 - x) * share))})`;
}

function dressedColumn(source, colours) {
  source.pdscColours = colours;
  return source.pdscDark ? colours.map(darkened) : colours;
}

function dress(plot, dark, scale) {
  if (`${dark} ${scale}` === (plot.pdscLook ?? "false 1")) return;
  plot.pdscLook = `${dark} ${scale}`;
  plot.pdscAtNight ??= /^#0/.test(plot.border_fill_color);
  const recolours = dark && !plot.pdscAtNight;
  for (const model of plot.references()) {
    const own = (model.pdscOwn ??= {}), changes = {};
    for (const { attr } of model) {
      const isColour = attr.endsWith("_color");
      if (!isColour && !SIZES.test(attr) && !(attr === "size" && "marker" in model)) continue;
      if (!(attr in own)) own[attr] = model.properties[attr].is_unset ? null : model[attr];
      const value = own[attr]?.value ?? own[attr];
      let now;
      if (isColour && model.tags.includes("fixed colours")) continue;
      if (isColour && typeof value === "string") now = recolours ? darkened(value) : value;
      else if (typeof value === "number" && !isColour) now = attr === "line_width" ? value * scale : Math.round(value * scale);
      else if (/^[\d.]+px$/.test(value)) now = `${parseFloat(value) * scale}px`;
      else continue;
      changes[attr] = value === own[attr] ? now : { ...own[attr], value: now };
    }
    model.setv(changes);
    if (model.data?.colour) {
      model.pdscDark = recolours;
      model.data.colour = dressedColumn(model, model.pdscColours ?? model.data.colour);
      model.change.emit();
    }
  }
}

// Otherwise a finger on any figure zooms it, and a phone cannot scroll past them.
function leaveSwipesToThePage(plot) {
  plot.canvas_view?.events_el?.style.setProperty("touch-action", "pan-y pinch-zoom", "important");
}
