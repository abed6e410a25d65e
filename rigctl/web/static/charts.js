// Keeps the page's charts up to date. The traces zoom together, and the server then sends finer readings.

import { $, el, fetchJson } from "./dom.js";
import { Plot } from "./plot.js";

const REST_MS = 1500;
const plots = new Map();
const closeUp = new Set();
// By a chart's id. The traces share the key "traces".
const ranges = new Map();
let test = null;
let whole = [];
let zoomed = [];
let busy = false;
let drawnText = "";

const isTrace = (chart) => !["sprt", "probability"].includes(chart.id);
const keyOf = (chart) => (isTrace(chart) ? "traces" : chart.id);

function addCard(chart) {
  const box = el("input", { type: "checkbox" });
  box.onchange = () => {
    closeUp[box.checked ? "add" : "delete"](chart.id);
    showAll();
  };
  const title = el("div", { className: "under" }, el("h2", {}, chart.title), chart.y.zoom && el("label", {}, box, " Close to the setpoint"));
  $("stress-charts").append(el("section", { className: "card" }, title, el("div", { id: `${chart.id}-chart` })));
}

function plotOf(chart) {
  if (!plots.has(chart.id)) {
    if (isTrace(chart)) addCard(chart);
    plots.set(chart.id, new Plot($(`${chart.id}-chart`), isTrace(chart) ? 200 : 250, (range) => zoom(keyOf(chart), range)));
  }
  return plots.get(chart.id);
}

function showAll() {
  $("probability-chart").hidden = !whole.some(({ id }) => id === "probability"); // its only failure may have been overruled
  for (const coarse of whole) {
    const chart = zoomed.find(({ id }) => id === coarse.id) ?? coarse;
    const y = closeUp.has(chart.id) ? { ...chart.y, range: chart.y.zoom } : chart.y;
    plotOf(chart).show({ ...chart, y }, ranges.get(keyOf(chart)));
  }
}

async function zoom(key, range) {
  ranges.set(key, range);
  if (key === "traces") zoomed = [];
  showAll();
  await loadZoomed();
  showAll();
}

async function loadZoomed() {
  const range = ranges.get("traces");
  const found = range && (await fetchJson("page/charts", { test, start: range[0], end: range[1] }));
  if (found && range === ranges.get("traces")) zoomed = found.charts;
}

export async function followCharts(id) {
  if (busy) return;
  busy = true;
  test = id;
  whole = (await fetchJson("page/charts", { test }))?.charts ?? whole;
  await loadZoomed();
  const text = JSON.stringify([whole, zoomed]);
  if (text !== drawnText) showAll();
  drawnText = text;
  setTimeout(() => (busy = false), REST_MS);
}
