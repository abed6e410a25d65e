// Draws the server's series as SVG. A charting library would take several times as long to load as the whole page.

import { $, el } from "./dom.js";

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const MARKS = ["●", "■", "▲", "◆", "▼", "★"];
const [BLUE, RED, GREEN] = COLOURS;
const FILLS = { accept: `${GREEN}22`, reject: `${RED}22`, tolerance: `${GREEN}44`, spread: `${BLUE}55` };
const MARGIN = { left: 62, right: 12, top: 8, bottom: 42 };

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const label = (value) => Number(value.toPrecision(10)).toLocaleString("en", { maximumSignificantDigits: 10 });

function evenTicks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step + 0);
}

function logTicks(low, high, most) {
  const decades = Math.log10(high / low);
  if (decades < 0.7) return evenTicks(low, high, most);
  const powers = evenTicks(Math.floor(Math.log10(low)), Math.ceil(Math.log10(high)), 2 * most).filter(Number.isInteger);
  const ticks = powers.flatMap((power) => (3 * decades < most ? [1, 2, 5] : [1]).map((factor) => factor * 10 ** power));
  return ticks.filter((tick) => low <= tick && tick <= high);
}

// From values to pixels, with the ticks.
function scale({ range, log, ticks }, values, from, to, pixelsEach) {
  const [warp, unwarp] = log ? [Math.log10, (x) => 10 ** x] : [Number, Number];
  const known = values.filter((value) => value !== null).map(warp);
  let [low, high] = range ?? [Math.min(...known), Math.max(...known)];
  const pad = range ? 0 : (high - low || 1) * 0.05;
  [low, high] = [low - pad, high + pad];
  const at = (value) => (from + ((warp(value) - low) / (high - low)) * (to - from)).toFixed(1);
  const most = Math.max(Math.abs(to - from) / pixelsEach, 3);
  const placed = ticks ?? (log ? logTicks : evenTicks)(unwarp(low), unwarp(high), most).map((tick) => [tick, label(tick)]);
  return Object.assign(at, { ticks: placed });
}

// The indices of each unbroken stretch, so that a gap stays empty.
function stretches(values) {
  const found = [[]];
  values.forEach((value, i) => (value === null ? found.push([]) : found.at(-1).push(i)));
  return found.filter((stretch) => stretch.length);
}

function shapes({ role, x, y, y2, group = 0 }, atX, atY) {
  const colour = { accept: GREEN, reject: RED, limit: RED, failure: "#111" }[role] ?? COLOURS[group % COLOURS.length];
  const through = (indices, heights) => indices.map((i) => `${atX(x[i])} ${atY(heights[i])}`).join("L");
  const drawn = [];
  if (y2) {
    const d = stretches(y).map((run) => `M${through(run, y)}L${through([...run].reverse(), y2)}Z`).join("");
    drawn.push(svg("path", { d, fill: FILLS[role], stroke: role === "spread" ? FILLS[role] : "none" }));
  }
  if (["line", "accept", "reject", "limit"].includes(role)) {
    const d = stretches(y).map((run) => `M${through(run, y)}`).join("");
    drawn.push(svg("path", { d, fill: "none", stroke: colour, "stroke-width": 2, "stroke-dasharray": role === "line" ? "" : "8 5" }));
  }
  const mark = { failure: "✕", now: "●", points: MARKS[group % MARKS.length] }[role];
  if (mark) drawn.push(...x.map((_, i) => svg("text", { x: atX(x[i]), y: atY(y[i]), fill: colour, class: "mark" }, mark)));
  return drawn;
}

const zoomed = new Set();

function placeOf(chart) {
  if (!$(`${chart.id}-chart`)) {
    const box = el("input", { type: "checkbox" });
    box.onchange = () => {
      zoomed[box.checked ? "add" : "delete"](chart.id);
      latest.forEach(draw);
    };
    const title = el("h2", {}, chart.title);
    if (chart.y.zoom) title.append(el("label", {}, box, " Close up"));
    $("stress-charts").append(el("section", { className: "card" }, title, el("div", { id: `${chart.id}-chart` })));
  }
  return $(`${chart.id}-chart`);
}

function draw(chart) {
  const place = placeOf(chart);
  const [width, height] = [Math.max(place.clientWidth, 200), ["sprt", "probability"].includes(chart.id) ? 300 : 220];
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const all = (...keys) => chart.series.flatMap((series) => keys.flatMap((key) => series[key] ?? []));
  const atX = scale(chart.x, all("x"), left, right, 70);
  const atY = scale(zoomed.has(chart.id) ? { range: chart.y.zoom } : chart.y, all("y", "y2"), bottom, top, 36);
  const text = (x, y, words, more = {}) => svg("text", { x, y, "text-anchor": "middle", ...more }, words);
  const rule = (d) => svg("path", { d, stroke: "#e3e6e9" });
  const word = (y, words, fill) => text(left + 8, y, words, { "text-anchor": "start", fill, class: "region" });
  const inside = { x: left, y: top, width: right - left, height: bottom - top };
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": chart.title, class: "chart" },
    ...atX.ticks.flatMap(([x, words]) => [rule(`M${atX(x)} ${top}V${bottom}`), text(atX(x), bottom + 16, words)]),
    ...atY.ticks.flatMap(([y, words]) => [rule(`M${left} ${atY(y)}H${right}`), text(left - 6, atY(y), words, { "text-anchor": "end", dy: 4 })]),
    text((left + right) / 2, height - 6, chart.x.label),
    text(-(top + bottom) / 2, 13, chart.y.label, { transform: "rotate(-90)" }),
    svg("svg", { ...inside, viewBox: Object.values(inside).join(" ") }, ...chart.series.flatMap((series) => shapes(series, atX, atY))),
    ...(chart.id === "sprt" ? [word(top + 20, "REJECT", RED), word(bottom - 8, "ACCEPT", GREEN)] : []),
  );
  const key = ({ name, group }) => {
    const sign = el("span", {}, `${MARKS[group % MARKS.length]} `);
    sign.style.color = COLOURS[group % COLOURS.length];
    return el("span", { className: "key" }, sign, el("span", {}, name));
  };
  place.replaceChildren(picture, ...chart.series.filter((series) => series.role === "points").map(key));
}

let latest = [];
let busy = false;
let drawnText = "";

export async function followCharts(query) {
  if (busy) return;
  busy = true;
  try {
    const reply = await fetch(`page/charts${query}`, { signal: AbortSignal.timeout(20000) });
    const text = await reply.text();
    if (reply.ok && text !== drawnText) {
      latest = JSON.parse(text).charts;
      $("probability-chart").replaceChildren(); // its only failure may have been overruled
      latest.forEach(draw);
      drawnText = text;
    }
  } catch {
    // The next poll tries again, and the banner says if the server has gone.
  }
  setTimeout(() => (busy = false), 1500);
}

addEventListener("resize", () => latest.forEach(draw));
