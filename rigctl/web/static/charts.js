// Draws the server's series with Plotly, which loads after the verdict is on the screen.

import { $, el } from "./dom.js";

const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"];
const SYMBOLS = ["circle", "square", "triangle-up", "diamond", "cross", "x"];
const [BLUE, RED, GREEN] = COLOURS;
const FILLS = { accept: `${GREEN}22`, reject: `${RED}22`, tolerance: `${GREEN}33`, spread: `${BLUE}55` };

// Plotly reads some HTML in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function band({ role, x, y, y2 }) {
  // Each unbroken stretch is an outline of its own, so that a gap stays empty.
  const [xs, ys] = [[], []];
  let start = 0;
  for (let end = 0; end <= x.length; end++) {
    if (end < x.length && y[end] !== null) continue;
    xs.push(...x.slice(start, end), ...x.slice(start, end).reverse(), null);
    ys.push(...y.slice(start, end), ...y2.slice(start, end).reverse(), null);
    start = end + 1;
  }
  const line = { width: role === "spread" ? 1 : 0, color: FILLS[role] };
  return { x: xs, y: ys, mode: "lines", line, fill: "toself", fillcolor: FILLS[role], hoverinfo: "skip", showlegend: false };
}

function traces(series) {
  const { role, x, y, name, group = 0 } = series;
  const color = COLOURS[group % COLOURS.length];
  const look = {
    accept: { mode: "lines", line: { color: GREEN, dash: "dash" } },
    reject: { mode: "lines", line: { color: RED, dash: "dash" } },
    line: { mode: "lines", line: { color, width: 2 } },
    failure: { mode: "markers", marker: { symbol: "x", size: 9, color: "#111" } },
    now: { mode: "markers", marker: { size: 13, color } },
    points: { mode: "markers", marker: { size: 8, color, symbol: SYMBOLS[group % SYMBOLS.length] } },
  }[role];
  const drawn = look && { x, y, name: plain(name), showlegend: role === "points", hoverinfo: role === "points" ? "x" : "x+y", ...look };
  return [FILLS[role] && band(series), drawn].filter(Boolean);
}

const zoomed = new Set();

function axis({ label, range, log, ticks }) {
  return {
    title: { text: plain(label) },
    type: log ? "log" : "linear",
    automargin: true,
    zeroline: false,
    fixedrange: true,
    ...(log && { minorloglabels: "complete" }),
    ...(range && { range }),
    ...(ticks && { tickvals: ticks.map((tick) => tick[0]), ticktext: ticks.map((tick) => tick[1]) }),
  };
}

function placeOf(chart) {
  if (!$(`${chart.id}-chart`)) {
    const box = el("input", { type: "checkbox" });
    box.onchange = () => {
      zoomed[box.checked ? "add" : "delete"](chart.id);
      latest.forEach(draw);
    };
    const title = el("h2", {}, chart.title, el("label", {}, box, " Close up"));
    $("stress-charts").append(el("section", { className: "card" }, title, el("div", { id: `${chart.id}-chart` })));
  }
  return $(`${chart.id}-chart`);
}

function draw(chart) {
  const word = (text, y, color) => ({ text, x: 0.01, y, xref: "paper", yref: "paper", showarrow: false, font: { color, size: 16 } });
  placeOf(chart).style.height = chart.y.zoom ? "220px" : "300px";
  const layout = {
    margin: { l: 10, r: 10, t: 10, b: 10 },
    font: { family: "system-ui, sans-serif" },
    xaxis: axis(chart.x),
    yaxis: axis(zoomed.has(chart.id) ? { ...chart.y, range: chart.y.zoom } : chart.y),
    legend: { x: 0.01, y: 0.99 },
    annotations: chart.id === "sprt" ? [word("<b>REJECT</b>", 0.99, RED), word("<b>ACCEPT</b>", 0.01, GREEN)] : [],
  };
  Plotly.react(placeOf(chart), chart.series.flatMap(traces), layout, { responsive: true, displayModeBar: false });
}

let latest = [];
let busy = false;
let drawnText = "";
let loading = null;

function loadPlotly() {
  loading ??= new Promise((onload, reject) => {
    const onerror = () => reject((loading = null));
    document.head.append(el("script", { src: "page/plotly.js", onload, onerror }));
  });
  return loading;
}

export async function followCharts(query) {
  if (busy) return;
  busy = true;
  try {
    const [reply] = await Promise.all([fetch(`page/charts${query}`, { signal: AbortSignal.timeout(20000) }), loadPlotly()]);
    const text = await reply.text();
    if (reply.ok && text !== drawnText) {
      latest = JSON.parse(text).charts;
      latest.forEach(draw);
      drawnText = text;
    }
  } catch {
    // The next poll tries again, and the banner says if the server has gone.
  }
  setTimeout(() => (busy = false), 1500);
}
