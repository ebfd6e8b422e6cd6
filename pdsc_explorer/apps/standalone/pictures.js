// The ring, the combs and the build-up, drawn into the elements of page.html.

import { amplitudes, largest, PUMP, SIGNAL } from "./fourier.js";
import { phaseSigns } from "./pulses.js";

// Lengths are in thousandths of the ring's radius, and are those of plots/ring.py.
const THICKEST = 170, PUMP_BASE = 500, PUMP_HEIGHT = 300;
const SAMPLES = 256; // round the ring, in every picture
const COMB_DEPTH = 60, LOWEST_TOP = -60; // in dB
// A map's rows are first this far apart in T. When it is full they are thinned, and at last it scrolls.
const ROWS = 200, FIRST_INTERVAL = 0.5, LAST_INTERVAL = 8;
const FIELDS = { signal: SIGNAL, pump: PUMP };

export const unpack = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer;
export const element = (id) => document.getElementById(id);

/** Set an element's text only if it is new, so that a screen reader hears it once. */
export function say(target, value) {
  const text = String(value).replace(/^-/, "−");
  if (target.textContent !== text) target.textContent = text;
}

/** Return x and y at a place on the ring: 0 is the top, and later is clockwise. */
export function ringPoint(place, radius) {
  const angle = 2 * Math.PI * place;
  return [Math.round(radius * Math.sin(angle)), Math.round(-radius * Math.cos(angle))];
}

/** Return the index of the tallest in each of SAMPLES stretches, so that no pulse is lost. */
function tallestOfEach(values) {
  const stretch = values.length / SAMPLES;
  return Array.from({ length: SAMPLES }, (_, n) => {
    let best = n * stretch;
    for (let j = best + 1; j < (n + 1) * stretch; j++) if (values[j] > values[best]) best = j;
    return best;
  });
}

const roundUp = (value) => [1, 1.5, 2, 3, 4, 6, 8, 10]
  .map((x) => Number((x * 10 ** Math.floor(Math.log10(value))).toPrecision(2)))
  .find((x) => x >= value * 0.999);

function label(figure, axis, values) {
  figure.querySelectorAll(`.${axis} span`).forEach((span, n) => {
    say(span, values[n]);
  });
}

export class Pictures {
  constructor(look) {
    this.look = look;
    this.palettes = look.palettes.map((text) => new Uint32Array(unpack(text)));
  }

  reset() {
    Object.assign(this, { rows: [], begin: 0, interval: FIRST_INTERVAL, scales: [0, 0], reaches: {} });
  }

  drawRing(run) {
    const [signal, pump] = [SIGNAL, PUMP].map((field, n) => {
      const values = amplitudes(run.fields, field), top = Math.max(largest(values), this.look.bright[n]);
      // The scales fall slowly, so that a pulse is seen to breathe.
      this.scales[n] = Math.min(Math.max(0.99 * this.scales[n], top), 1.3 * top);
      return values.map((value) => value / this.scales[n]);
    });
    const outline = (points, radius) => `M${points.map((j) => ringPoint(j / run.points - 0.5, radius(j))).join(" ")}Z`;
    const isPlus = phaseSigns(run.fields), points = tallestOfEach(signal);
    for (const [id, sign] of [["plus", true], ["minus", false]]) {
      const reach = (j) => (isPlus(j) === sign && signal[j] > 0.01 ? THICKEST * signal[j] : 0);
      const lit = points.filter((j, n) => reach(j) || reach(points.at(n - 1)) || reach(points[(n + 1) % SAMPLES]));
      const edges = lit.length ? [1, -1].map((side) => outline(lit, (j) => 1000 + side * reach(j))) : [];
      element(id).setAttribute("d", edges.join(""));
    }
    element("band").setAttribute("d", outline(tallestOfEach(pump), (j) => PUMP_BASE + PUMP_HEIGHT * pump[j]));
    element("ring").classList.toggle("laser", run.sliders.drive > 0);
    element("ring").classList.toggle("output", largest(signal) > 0.1);
  }

  drawComb({ run, before }, name) {
    const figure = element(`${name}-comb`), usual = this.look.usual_tops;
    const lines = amplitudes(run.spectra, FIELDS[name]);
    let top = Math.max(10 * Math.ceil(2 * Math.log10(largest(lines))), LOWEST_TOP);
    if (top < usual[name] && top >= usual[name] - 20) top = usual[name]; // so that usual combs compare
    const reach = this.fitReach(name, lines, 10 ** ((top - COMB_DEPTH) / 20));
    const modes = Array.from({ length: 2 * reach + 1 }, (_, n) => n - reach);
    const draw = (kind, values, chosen) => {
      const depths = chosen.map((k) => [k, Math.min((top - 20 * Math.log10(values.at(k))) / COMB_DEPTH, 1)]);
      const strokes = depths.map(([k, depth]) => `M${k} 1V${depth.toFixed(3)}`);
      figure.querySelector(kind).setAttribute("d", strokes.join(""));
    };
    draw(".even", lines, modes.filter((k) => k % 2 === 0));
    draw(".odd", lines, modes.filter((k) => k % 2 !== 0));
    draw(".before", before && amplitudes(before, FIELDS[name]), before ? modes : []);
    label(figure, "y", [top, top - COMB_DEPTH / 2, top - COMB_DEPTH]);
    label(figure, "x", [-reach, reach]);
    figure.style.strokeWidth = Math.max(0.45, reach / 100); // so that a lone line stays visible
    figure.querySelector("svg").setAttribute("viewBox", `${-reach - 0.5} 0 ${2 * reach + 1} 1`);
  }

  /** Return how many lines to show on each side, to hold most of the visible sidebands' power. */
  fitReach(name, lines, faintest) {
    const half = lines.length / 2, powers = lines.map((line, k) => (k && line > faintest ? line * line : 0));
    const beyond = (reach) => powers.subarray(reach + 1, lines.length - reach).reduce((sum, x) => sum + x, 0);
    let reach = this.look.reach;
    // It narrows less readily than it widens, so that it does not flicker.
    while (beyond(reach) > (reach < this.reaches[name] ? 0.03 : 0.1) * beyond(0)) reach = Math.min(2 * reach, half);
    this.reaches[name] = reach;
    return reach;
  }

  /** Whether the light has ripples that SAMPLES points cannot draw. */
  get isTooFine() {
    return Math.max(this.reaches.signal, this.reaches.pump) > SAMPLES / 4;
  }

  /** Add a row to the maps for each of their times that the run has reached. */
  record(run) {
    while (run.time >= this.begin + this.rows.length * this.interval) {
      const heights = [SIGNAL, PUMP].map((field) => amplitudes(run.fields, field));
      this.rows.push(heights.map((values) => Float32Array.from(tallestOfEach(values), (j) => values[j])));
      if (this.rows.length <= ROWS) continue;
      if (this.interval < LAST_INTERVAL) {
        this.rows = this.rows.filter((_, n) => n % 2 === 0);
        this.interval *= 2;
      } else {
        this.rows.shift();
        this.begin += this.interval;
      }
    }
  }

  drawMap(name) {
    const figure = element(`${name}-map`), n = FIELDS[name] / 2, palette = this.palettes[n];
    // The scale suits most of the rows, so that one flash does not darken the rest.
    const tops = Float32Array.from(this.rows, (row) => (row[n].top ??= largest(row[n]))).sort();
    const top = roundUp(Math.max(tops[Math.floor(0.95 * tops.length)], this.look.bright[n] / 2));
    const image = new ImageData(SAMPLES, ROWS), pixels = new Uint32Array(image.data.buffer);
    this.rows.forEach((row, age) => {
      const values = row[n], first = (ROWS - 1 - age) * SAMPLES, shades = 255 / top;
      for (let j = 0; j < SAMPLES; j++) pixels[first + j] = palette[Math.min(255, (values[j] * shades) | 0)];
    });
    const canvas = figure.querySelector("canvas");
    if (canvas.width !== SAMPLES) Object.assign(canvas, { width: SAMPLES, height: ROWS });
    canvas.getContext("2d").putImageData(image, 0, 0);
    label(figure, "y", [1, 0.5, 0].map((share) => this.begin + share * ROWS * this.interval));
    label(figure, "scale", [0, top]);
  }
}
