// Draws the charts that smdb/web/charts.py describes.
import { Stage, legend, nearest, roundSteps, symbol } from "./canvas.js";
import { element } from "./common.js";

const MARGIN = { left: 64, right: 12, top: 8, bottom: 36 };
const MOST_DECADES = 6;
const STROKES = {
  line: { width: 1.6 }, bold: { width: 2.4 }, trace: { width: 1 },
  faint: { width: 1, alpha: 0.4 }, dashed: { width: 1.1, dash: [5, 4], alpha: 0.8 }, dotted: { width: 1.3, dash: [1.5, 3] },
};
const ASIDES = ["faint", "dashed", "dotted"]; // they come last in a legend
const short = (value, digits = 3) => String(Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits)));
const titled = ({ name, unit }) => (unit ? `${name} (${unit})` : name);

function stroke(pen, { style, colour }, trace) {
  const { width, dash = [], alpha = 1 } = STROKES[style];
  pen.save();
  Object.assign(pen, { strokeStyle: colour, lineWidth: width, globalAlpha: alpha }).setLineDash(dash);
  pen.beginPath();
  trace();
  pen.stroke();
  pen.restore();
}

function scale([low, high], log, from, to) {
  const warp = log ? Math.log10 : (value) => value;
  const place = (value) => from + ((warp(value) - warp(low)) / (warp(high) - warp(low))) * (to - from);
  return Object.assign(place, { low, high, log, from, to, valueAt: (pixel) => low + ((pixel - from) / (to - from)) * (high - low) });
}

function ticks({ low, high, log, from, to }, spacing) {
  const room = Math.abs(to - from) / spacing;
  if (!log) return roundSteps(low, high, room).map((value) => [value, true]);
  const labelled = Math.log10(high / low) * 3 <= room ? [1, 2, 5] : [1];
  const found = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high * 1.001; power++) {
    for (let n = 1; n < 10; n++) found.push([Number(`${n}e${power}`), labelled.includes(n)]);
  }
  return found.filter(([value]) => value >= low * 0.999 && value <= high * 1.001);
}

// Draws the grid and the labels, clips to what lies between them, and gives the two scales.
function frame(pen, stage, chart, xRange, yRange) {
  const x = scale(xRange, chart.x.log, MARGIN.left, stage.width - MARGIN.right);
  const y = scale(yRange, chart.y.log, stage.height - MARGIN.bottom, MARGIN.top);
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  for (const [value, major] of ticks(x, chart.x.log ? 42 : 70)) {
    Object.assign(pen, { fillStyle: major ? "#dbe1e6" : "#f1f4f6" }).fillRect(Math.round(x(value)), y.to, 1, y.from - y.to);
    if (major) Object.assign(pen, { fillStyle: "#5b6975" }).fillText(value, Math.min(x(value), x.to), y.from + 11);
  }
  pen.fillStyle = "#1d2730";
  pen.fillText(titled(chart.x), (x.from + x.to) / 2, y.from + 27);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(titled(chart.y), -(y.from + y.to) / 2, 8, stage.height);
  pen.restore();
  pen.textAlign = "right";
  for (const [value, major] of ticks(y, chart.y.log ? 22 : 18)) {
    Object.assign(pen, { fillStyle: major ? "#dbe1e6" : "#f1f4f6" }).fillRect(x.from, Math.round(y(value)), x.to - x.from, 1);
    const text = value && Math.abs(value) < 1e-3 ? value.toExponential() : value;
    if (major) Object.assign(pen, { fillStyle: "#5b6975" }).fillText(text, x.from - 5, y(value));
  }
  Object.assign(pen, { strokeStyle: "#b9c4cd" }).beginPath();
  pen.rect(x.from + 0.5, y.to + 0.5, x.to - x.from, y.from - y.to);
  pen.stroke();
  pen.clip();
  return [x, y];
}

function logRange(all, name, pad) {
  const values = all.flatMap((one) => one[name].filter((_, n) => one.x[n] > 0 && one.y[n] > 0));
  const high = values.reduce((a, b) => Math.max(a, b));
  // A filter's tail may run off the chart, but a point never does.
  const floor = all.every((one) => one.style in STROKES) ? high / 10 ** MOST_DECADES : 0;
  const low = Math.max(values.reduce((a, b) => Math.min(a, b)), floor);
  return high / low < 10 ? [low / 1.7, high * 1.7] : [low / pad, high * pad];
}

export function drawChart(figure, chart) {
  figure.classList.remove("waiting", "stale");
  const all = chart.series.filter((one) => one.x.some((x, n) => x > 0 && one.y[n] > 0));
  if (!all.length) {
    figure.replaceChildren(element("p", { className: "empty" }, [figure.dataset.empty ?? "", ...(chart.notes ?? [])].join(" ")));
    return;
  }
  const hidden = (figure.hiddenLabels ??= new Set());
  let drawn = [];
  const stage = new Stage("", `${titled(chart.y)} against ${titled(chart.x)}`, (pen) => {
    const hasPoints = all.some((one) => !(one.style in STROKES));
    const [x, y] = frame(pen, stage, chart, logRange(all, "x", hasPoints ? 1.1 : 1), logRange(all, "y", 1.4));
    drawn = [];
    for (const one of all.filter(({ label }) => !hidden.has(label))) {
      const points = one.x.map((value, n) => (value > 0 && one.y[n] > 0 ? { x: x(value), y: y(one.y[n]), one, n } : null));
      if (one.style in STROKES) stroke(pen, one, () => points.forEach((at, n) => at && pen[points[n - 1] ? "lineTo" : "moveTo"](at.x, at.y)));
      else points.forEach((at) => at && symbol(pen, one.style, one.colour, at.x, at.y, 4));
      drawn = drawn.concat(points.filter(Boolean));
    }
    for (const mark of chart.marks ?? []) Object.assign(pen, { fillStyle: "#1d2730" }).fillRect(Math.round(x(mark)), y.to, 1, y.from - y.to);
  });
  stage.canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    const { one, n, x, y } = nearest(drawn, offsetX, offsetY) ?? {};
    stage.canvas.style.cursor = one?.links ? "pointer" : "";
    stage.say(one && `${one.titles?.[n] ?? one.label}: ${short(one.y[n])} ${chart.y.unit} at ${short(one.x[n])} ${chart.x.unit}`, x, y);
  });
  stage.canvas.addEventListener("click", ({ offsetX, offsetY }) => {
    const { one, n } = nearest(drawn, offsetX, offsetY) ?? {};
    if (one?.links) location.assign(one.links[n]);
  });
  const labels = [...new Set([...all.filter(({ style }) => !ASIDES.includes(style)), ...all].map(({ label }) => label))];
  const entries = labels.map((label) => {
    const own = all.filter((one) => one.label === label);
    const one = { ...own[0], colour: own.every(({ colour }) => colour === own[0].colour) ? own[0].colour : "#444" };
    const line = (pen) => stroke(pen, one, () => [0, 22].forEach((x) => pen.lineTo(x, 7)));
    return { label, draw: one.style in STROKES ? line : (pen) => symbol(pen, one.style, one.colour, 11, 7, 4) };
  });
  figure.replaceChildren(stage.box, legend(entries, chart.notes, hidden, () => stage.redraw()));
}

// Traces on one time axis, which zoom together. The zoom outlives a change of the traces.
export class Waveforms {
  constructor(place, onZoom) {
    Object.assign(this, { place, onZoom, stages: [], window: null });
  }

  show(charts) {
    const traces = charts.map(({ series: [one] }) => {
      one.samples ??= unpack(one.packed);
      return one;
    });
    this.whole = [Math.min(...traces.map((one) => one.start)), Math.max(...traces.map((one) => one.start + (one.samples.length - 1) * one.step))];
    this.stages = charts.map((chart) => this.#stage(chart));
    this.place.classList.remove("waiting");
    this.place.replaceChildren(...this.stages.map(({ box }) => box));
  }

  zoom(window) {
    this.window = window;
    this.stages.forEach((stage) => stage.redraw());
    this.onZoom(window);
  }

  #stage(chart) {
    const [one] = chart.series;
    const indexAt = (time) => Math.max(0, Math.min(one.samples.length - 1, Math.round((time - one.start) / one.step)));
    let x, drag;
    const stage = new Stage("trace", `${titled(chart.y)} against time, ${chart.caption}`, (pen) => {
      const window = this.window ?? this.whole;
      const [first, last] = [indexAt(window[0] - one.step), indexAt(window[1] + one.step)];
      const reach = 1.1 * (one.samples.subarray(first, last + 1).reduce((most, value) => Math.max(most, Math.abs(value)), 0) || 1);
      let y;
      [x, y] = frame(pen, stage, chart, window, [-reach, reach]);
      drawMarks(pen, chart, x, y);
      stroke(pen, one, () => extremes(one.samples, first, last, stage.width * 2).forEach((n) => pen.lineTo(x(one.start + n * one.step), y(one.samples[n]))));
      Object.assign(pen, { fillStyle: "#1d2730" }).fillText(chart.caption, x.to - 6, y.to + 11);
      if (drag) Object.assign(pen, { fillStyle: "#0b5c8e30" }).fillRect(drag[0], 0, drag[1] - drag[0], stage.height);
    });
    const on = (name, act) => stage.canvas.addEventListener(name, act);
    on("pointerdown", ({ offsetX, pointerId }) => {
      drag = [offsetX, offsetX];
      stage.canvas.setPointerCapture(pointerId);
    });
    on("pointermove", ({ offsetX, offsetY }) => {
      const n = indexAt(x.valueAt(offsetX));
      stage.say(`${short(one.samples[n])} ${chart.y.unit} at ${(one.start + n * one.step).toFixed(3)} s`, offsetX, offsetY);
      if (!drag) return;
      drag[1] = offsetX;
      stage.redraw();
    });
    on("pointercancel", () => {
      drag = null;
      stage.redraw();
    });
    on("pointerup", () => {
      if (!drag) return;
      const [from, to] = drag.map((pixel) => x.valueAt(Math.max(x.from, Math.min(x.to, pixel)))).sort((a, b) => a - b);
      const isMeant = Math.abs(drag[1] - drag[0]) > 5 && to - from > 4 * one.step;
      drag = null;
      this.zoom(isMeant ? [from, to] : this.window);
    });
    on("dblclick", () => this.zoom(null));
    return stage;
  }
}

// The noise and signal windows as tints, and the arrivals as upright lines.
function drawMarks(pen, { windows = {}, arrivals = {} }, x, y) {
  pen.save();
  for (const [name, [from, to]] of Object.entries(windows)) {
    Object.assign(pen, { fillStyle: name.startsWith("noise") ? "#70707026" : "#e69f001c" }).fillRect(x(from), y.to, x(to) - x(from), y.from - y.to);
  }
  Object.entries(arrivals).forEach(([name, time]) => {
    const predicted = name.startsWith("predicted");
    const colour = predicted ? "#a8478a" : "#1d2730";
    stroke(pen, { style: predicted ? "dashed" : "trace", colour }, () => [y.from, y.to].forEach((end) => pen.lineTo(x(time), end)));
    const after = name === "predicted S";
    Object.assign(pen, { fillStyle: colour, textAlign: after ? "left" : "right" }).fillText(name, x(time) + (after ? 4 : -4), predicted ? y.from - 9 : y.to + 11);
  });
  pen.restore();
}

function unpack(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let n = 0; n < text.length; n++) bytes[n] = text.charCodeAt(n);
  return new Float32Array(bytes.buffer);
}

// The indices of the least and greatest sample in each of so many columns, so that no peak is lost to thinning.
function extremes(samples, first, last, columns) {
  const size = Math.ceil((last - first + 1) / columns);
  const kept = [];
  for (let start = first; start <= last; start += size) {
    let [least, most] = [start, start];
    for (let n = start; n < Math.min(start + size, last + 1); n++) {
      if (samples[n] < samples[least]) least = n;
      if (samples[n] > samples[most]) most = n;
    }
    kept.push(Math.min(least, most), Math.max(least, most));
  }
  return kept;
}
