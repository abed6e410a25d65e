// Draws one of the server's charts as SVG. A charting library would take several times as long to load as the whole page.
// Colours are in page.css, by class.

import { el } from "./dom.js";
import { scale } from "./scales.js";

const SIGNS = ["●", "■", "▲", "◆", "▼", "★"];
const LINES = ["line", "accept", "reject", "limit", "baseline", "samples"];
const MARGIN = { left: 62, right: 24, top: 8, bottom: 42 };

export function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// The indices of each unbroken stretch, so that a gap stays empty.
function stretches(values) {
  const found = [[]];
  values.forEach((value, i) => (value === null ? found.push([]) : found.at(-1).push(i)));
  return found.filter((stretch) => stretch.length);
}

const groupClass = (group = 0) => `group-${group % SIGNS.length}`;

function shapes({ role, x, y, y2, group = 0 }, atX, atY) {
  const through = (indices, heights) => indices.map((i) => `${atX(x[i])} ${atY(heights[i])}`).join("L");
  const classes = `${groupClass(group)} is-${role}`;
  const drawn = [];
  if (y2) {
    const d = stretches(y).map((run) => `M${through(run, y)}L${through([...run].reverse(), y2)}Z`);
    drawn.push(svg("path", { d: d.join(""), class: `band ${classes}` }));
  }
  if (LINES.includes(role)) {
    // With a round cap, "h0" makes a dot of a reading that stands alone.
    const d = stretches(y).map((run) => `M${through(run, y)}h0`);
    drawn.push(svg("path", { d: d.join(""), class: `stroke ${classes}` }));
  }
  const sign = { failure: "✕", now: "●", points: SIGNS[group % SIGNS.length] }[role];
  if (sign) drawn.push(...x.map((_, i) => svg("text", { x: atX(x[i]), y: atY(y[i]), class: `mark ${classes}` }, sign)));
  return drawn;
}

function markShape({ kind, start, end }, atX, top, bottom) {
  if (kind === "failure") return svg("text", { x: atX(start), y: top + 9, class: "mark is-failure" }, "✕");
  const [left, right] = [Math.max(atX(start), atX.from), Math.min(atX(end), atX.to)];
  return svg("rect", { x: left, y: top, width: Math.max(right - left, 2), height: bottom - top, class: `span is-${kind}` });
}

export function legend(chart) {
  const keys = new Map();
  for (const { role, name, group = 0, y2 } of chart.series) {
    const sign = { points: SIGNS[group % SIGNS.length], failure: "✕" }[role] ?? (y2 ? "█" : "╍");
    if (name) keys.set(name, [sign, `${groupClass(group)} is-${role}${y2 ? " faint" : ""}`]);
  }
  for (const { kind } of chart.marks ?? []) keys.set(kind, kind === "failure" ? ["✕", "is-failure"] : ["█", `is-${kind} faint`]);
  return [...keys].map(([name, [sign, className]]) => el("span", { className: "key" }, el("span", { className, ariaHidden: true }, `${sign} `), name));
}

// Returns the picture, and the scale across it.
export function draw(chart, width, height) {
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const all = (...keys) => chart.series.flatMap((series) => keys.flatMap((key) => series[key] ?? []));
  const atX = scale(chart.x, all("x"), left, right, 80);
  const atY = scale(chart.y, all("y", "y2"), bottom, top, 36);
  const text = (x, y, words, more = {}) => svg("text", { x, y, "text-anchor": "middle", ...more }, words);
  const rule = (d) => svg("path", { d, class: "rule" });
  const region = (y, role) => text(left + 8, y, role.toUpperCase(), { "text-anchor": "start", class: `region is-${role}` });
  const inside = { x: left, y: top, width: right - left, height: bottom - top };
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": chart.title, class: "chart" },
    ...atX.ticks.flatMap(([x, words]) => [rule(`M${atX(x)} ${top}V${bottom}`), text(atX(x), bottom + 16, words)]),
    ...atY.ticks.flatMap(([y, words]) => [rule(`M${left} ${atY(y)}H${right}`), text(left - 6, atY(y), words, { "text-anchor": "end", dy: 4 })]),
    text((left + right) / 2, height - 6, chart.x.label),
    text(-(top + bottom) / 2, 13, chart.y.label, { transform: "rotate(-90)" }),
    svg(
      "svg",
      { ...inside, viewBox: Object.values(inside).join(" ") },
      ...(chart.marks ?? []).map((mark) => markShape(mark, atX, top, bottom)),
      ...chart.series.flatMap((series) => shapes(series, atX, atY)),
    ),
    ...(chart.id === "sprt" ? [region(top + 20, "reject"), region(bottom - 8, "accept")] : []),
    svg("rect", { class: "cursor", y: top, height: bottom - top, width: 0 }),
  );
  return { picture, atX };
}
