// The tiles of the units, trouble first, and the close view of one unit.

import { askOfUnit } from "./actions.js";
import { $, el, eventItems, fetchJson, fill, lines } from "./dom.js";
import { Plot } from "./plot.js";

const SIGNS = { running: "●", survived: "✓", suspect: "?", failed: "✕", unwatched: "!", withdrawn: "–" };
const MOST_SOUND = 24;
const REST_MS = 2000;
const expanded = new Set();
let shown = null;

export function showUnits(test, cells, isUndecided) {
  shown = [test, cells, isUndecided];
  const wanted = $("find").value.trim().toLowerCase();
  $("find").hidden = cells.reduce((sum, cell) => sum + cell.units.length, 0) <= MOST_SOUND;
  const tile = (unit) =>
    el(
      "button",
      { className: `unit ${unit.state}`, onclick: () => openUnit(test, unit, isUndecided) },
      el("b", {}, unit.name),
      el("span", {}, `${SIGNS[unit.state]} ${unit.state}`),
      unit.note && el("small", {}, unit.note),
    );
  const group = ({ name, units }) => {
    const found = units.filter((unit) => unit.name.toLowerCase().includes(wanted));
    const few = found.filter((unit, i) => expanded.has(name) || i < MOST_SOUND / cells.length || !unit.is_sound);
    const more = few.length < found.length && el("button", { onclick: () => expand(name) }, `${found.length - few.length} more`);
    return [el("h3", {}, name), el("div", { className: "grid" }, ...few.map(tile), more)];
  };
  fill("units", [cells, isUndecided, wanted, [...expanded]], () => cells.flatMap(group));
}

function expand(name) {
  expanded.add(name);
  showUnits(...shown);
}

// Whatever opens the dialog next stops this one's requests.
let opened = null;

function openUnit(test, unit, isUndecided) {
  const plots = new Map();
  const view = (opened = { range: null });
  const isOpen = () => opened === view && $("dialog").open && !$("unit-view").hidden;

  async function load() {
    const range = view.range;
    const found = await fetchJson("page/unit", { test, position: unit.position, start: range?.[0], end: range?.[1] });
    if (!found || !isOpen() || range !== view.range) return;
    $("unit-facts").replaceChildren(...lines([`${SIGNS[unit.state]} ${unit.state} ${unit.note}`, ...found.facts]));
    $("unit-events").replaceChildren(...eventItems(found.events));
    $("unit-events").hidden = found.events.length === 0;
    for (const chart of found.charts) {
      if (!plots.has(chart.id)) {
        const place = el("div", { id: `${chart.id}-chart` });
        $("unit-charts").append(el("h3", {}, chart.title), place);
        plots.set(chart.id, new Plot(place, 190, zoom));
      }
      plots.get(chart.id).show(chart, range);
    }
  }

  function zoom(range) {
    view.range = range;
    load();
  }

  async function follow() {
    await load();
    setTimeout(() => isOpen() && follow(), REST_MS);
  }

  for (const id of ["unit-facts", "unit-charts", "unit-events"]) $(id).replaceChildren();
  askOfUnit(test, unit, isUndecided);
  follow();
}

$("find").addEventListener("input", () => showUnits(...shown));
