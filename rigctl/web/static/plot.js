// A chart that can be pointed at and zoomed, by pointer or by keyboard.

import { el } from "./dom.js";
import { draw, legend } from "./drawing.js";
import { label } from "./scales.js";

const LEAST_DRAG = 8;
const NARROWEST = 1e-5;
const NEAR = 6;
const HINT = "Drag to zoom. Keys: ← → to point, + to zoom in, − to zoom out.";

// The value that is nearest to a pixel, and whatever is marked there.
function valuesAt(chart, atX, pixel) {
  let nearest = null;
  const roles = chart.id === "probability" ? ["points"] : ["samples", "line"];
  for (const series of chart.series.filter(({ role }) => roles.includes(role))) {
    series.x.forEach((x, i) => {
      const distance = series.y[i] === null ? Infinity : Math.abs(atX(x) - pixel);
      if (distance < (nearest?.distance ?? Infinity)) nearest = { distance, series, i };
    });
  }
  const parts = [];
  if (nearest) {
    const { series, i } = nearest;
    const spread = series.role === "line" && chart.series.find(({ role }) => role === "spread");
    const range = spread && spread.y[i] !== spread.y2[i] ? ` (${label(spread.y[i], 5)} to ${label(spread.y2[i], 5)})` : "";
    parts.push(`${chart.x.label}: ${label(series.x[i], 6)}`, `${chart.y.label}: ${label((series.shown ?? series.y)[i], 5)}${range}`);
  }
  const marks = (chart.marks ?? []).filter(({ start, end }) => atX(start) - NEAR <= pixel && pixel <= atX(end) + NEAR);
  return [...parts, ...marks.slice(0, 2).map(({ text }) => text)].join(" · ");
}

export class Plot {
  // `onZoom` gets the new range across, or null for the whole.
  constructor(place, height, onZoom) {
    Object.assign(this, { height, onZoom, pixel: null, dragFrom: null });
    this.frame = el("div", { className: "frame", tabIndex: 0, role: "group" });
    this.values = el("span", { className: "values", ariaLive: "polite" }, HINT);
    this.whole = el("button", { type: "button", hidden: true, onclick: () => this.unzoom() }, "Show all");
    this.keys = el("div");
    place.replaceChildren(this.frame, el("div", { className: "under" }, this.values, this.whole), this.keys);
    const pixelOf = (event) => event.clientX - this.frame.getBoundingClientRect().left;
    this.frame.onpointerdown = (event) => {
      this.frame.setPointerCapture(event.pointerId);
      this.point(pixelOf(event));
      this.dragFrom = this.pixel;
    };
    this.frame.onpointermove = (event) => this.point(pixelOf(event));
    this.frame.onpointerup = () => this.endDrag();
    this.frame.onpointercancel = () => (this.dragFrom = null);
    this.frame.onkeydown = (event) => this.press(event);
    new ResizeObserver(() => this.frame.clientWidth !== this.width && this.redraw()).observe(this.frame);
  }

  show(chart, range) {
    this.chart = range ? { ...chart, x: { ...chart.x, range } } : chart;
    this.whole.hidden = !range;
    this.frame.ariaLabel = `${chart.title}. ${HINT}`;
    this.keys.replaceChildren(...legend(chart));
    this.redraw();
  }

  redraw() {
    if (!this.chart) return;
    this.width = this.frame.clientWidth;
    const { picture, atX } = draw(this.chart, Math.max(this.width, 200), this.height);
    this.atX = atX;
    this.frame.replaceChildren(picture);
    if (this.pixel !== null) this.point(this.pixel);
  }

  point(pixel) {
    this.pixel = Math.min(Math.max(pixel, this.atX.from), this.atX.to);
    const from = this.dragFrom ?? this.pixel;
    const cursor = this.frame.querySelector(".cursor");
    cursor.setAttribute("x", Math.min(from, this.pixel));
    cursor.setAttribute("width", Math.max(Math.abs(this.pixel - from), 1.5));
    const text = valuesAt(this.chart, this.atX, this.pixel) || HINT;
    if (this.values.textContent !== text) this.values.textContent = text;
  }

  endDrag() {
    const from = this.dragFrom;
    this.dragFrom = null;
    if (from !== null && Math.abs(this.pixel - from) >= LEAST_DRAG) this.zoomTo(Math.min(from, this.pixel), Math.max(from, this.pixel));
  }

  zoomTo(left, right) {
    const [start, end] = [Math.max(this.atX.valueAt(left), 0), this.atX.valueAt(right)];
    this.pixel = null;
    if (end - start > NARROWEST) this.onZoom([start, end]);
  }

  unzoom() {
    this.frame.focus();
    this.onZoom(null);
  }

  press(event) {
    const { from, to } = this.atX;
    const pixel = this.pixel ?? (from + to) / 2;
    const step = (to - from) / 50;
    if (event.ctrlKey || event.metaKey) return;
    if (event.key === "ArrowLeft") this.point(pixel - step);
    else if (event.key === "ArrowRight") this.point(pixel + step);
    else if (["+", "="].includes(event.key)) this.zoomTo(Math.max(pixel - (to - from) / 4, from), Math.min(pixel + (to - from) / 4, to));
    else if (["-", "0"].includes(event.key)) this.unzoom();
    else return;
    event.preventDefault();
  }
}
