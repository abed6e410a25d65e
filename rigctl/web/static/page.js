// Keeps the page up to date, and says so loudly when it is not.

import { ask, askOfReadout, askOfUnit } from "./actions.js";
import { followCharts } from "./charts.js";
import { $, el, fill, setText } from "./dom.js";

const STALE_MS = 5000;
const SIGNS = { ACCEPT: "✓", COMPLETE: "✓", REJECT: "✕", CONTINUE: "▶", PAUSED: "❚❚", INTERRUPTED: "■" };
const UNIT_SIGNS = { running: "●", suspect: "?", failed: "✕", unwatched: "!", withdrawn: "–" };
const RIG_WORDS = { safe: "Rig is safe", controlled: "Rig may be hot and pressurised", unsafe: "RIG NOT CONFIRMED SAFE" };
const rigWords = (view) => RIG_WORDS[view.rig_state] ?? view.rig;

const test = new URLSearchParams(location.search).get("test");
const query = test === null ? "" : `?test=${encodeURIComponent(test)}`;
// By the wall clock, which runs on while a laptop sleeps.
let askedAt = Date.now();
let last = null;

const lines = (texts) => texts.map((text) => el("div", {}, text));
const button = (label, onclick, className = "") => el("button", { onclick, className }, label);

function showStaleness() {
  const age = Date.now() - askedAt;
  const cutOff = Math.abs(age) > STALE_MS;
  const final = last?.view?.final;
  const since = new Date(askedAt).toLocaleString();
  const problem = last && (last.problem ?? last.view?.stale);
  const warning = cutOff && !final ? `No answer from the server since ${since}. Nothing here is live.` : problem;
  $("stale").hidden = !warning;
  setText("stale", warning ? `⚠ STALE. ${warning}` : "");
  document.body.classList.toggle("cut-off", Boolean((cutOff && !final) || (last && !last.fleet && !last.view)));
  setText("updated", cutOff ? (final ? "The test is over, and the server has closed" : "") : `Updated ${new Date(askedAt).toLocaleTimeString()}`);
  const word = last?.view && (document.body.classList.contains("cut-off") ? "UNKNOWN" : last.view.word);
  if (word || document.body.classList.contains("cut-off")) showWord(word ?? "UNKNOWN");
  document.title = [last?.view?.danger.length && "NOT SAFE", warning && "STALE", word, last?.view?.name ?? "rigctl"].filter(Boolean).join(" · ");
}

function showWord(word) {
  $("verdict").dataset.word = word;
  setText("word", `${SIGNS[word] ?? "?"} ${word}`);
  if (word === "UNKNOWN") setText("cause", last?.view ? `When last heard from: ${last.view.word}` : "");
}

function showTest({ view, local, one, id }) {
  $("back").hidden = one;
  if (!view) return;
  $("test").hidden = false;
  for (const key of ["name", "cause", "detail", "time"]) setText(key, view[key]);
  $("danger").hidden = view.danger.length === 0;
  fill("danger", view.danger, lines);
  fill("remarks", view.remarks, lines);
  $("rig").dataset.state = view.rig_state;
  setText("rig-text", rigWords(view));
  const reading = (s) => `${s.name}: ${s.value}${s.within ? "" : ` (set to ${s.setpoint})`}`;
  fill("readings", view.rig_state === "controlled" ? (view.stresses ?? []).map(reading) : view.read_back, lines);
  setText("ageing", ["on stress", view.age, !view.ageing && !view.final && "not ageing now"].filter(Boolean).join("; "));
  setText("failed", `${view.failed} of ${view.units}`);
  setText("failed-label", view.unwatched ? `failed; ${view.unwatched} UNWATCHED` : "failed");
  fill("forecast", view.forecast, lines);
  fill("sprt", view.sprt, lines);
  fill("estimates", view.estimates, (all) => all.flatMap((e) => [el("h3", {}, e.title), el("pre", {}, e.lines.join("\n"))]));
  const open = local && !view.decided;
  fill("buttons", [local, open, view.held, view.to_inspect], () => [
    ...(open && view.to_inspect ? [button("Record the read-out", () => askOfReadout(id, view.to_inspect), "main")] : []),
    ...(open ? [view.held ? button("Continue", () => ask(id, "continue")) : button("Pause", () => ask(id, "pause"))] : []),
    ...(local ? [button("Add a note", () => ask(id, "note"))] : []),
    ...(open ? [button("Abort", () => ask(id, "abort"), "danger")] : []),
  ]);
  setText("alarm-title", `${view.open_alarms} alarm${view.open_alarms === 1 ? "" : "s"} to acknowledge`);
  fill("alarms", view.alarms, (alarms) => [
    ...(local && alarms.length > 1 ? [el("li", {}, el("span"), button("Acknowledge all", () => ask(id, "acknowledge")))] : []),
    ...alarms.map(({ number, text }) =>
      el("li", {}, el("span", {}, text), local && button("Acknowledge", () => ask(id, "acknowledge", { alarm: number }))),
    ),
  ]);
  fill("gaps", [view.gaps, open], ([gaps]) =>
    gaps.map(({ number, text, creditable }) =>
      el("li", {}, el("span", {}, `${number}: ${text}`), open && creditable && button("Credit", () => ask(id, "credit", { gap: number }))),
    ),
  );
  const present = { alarm: view.alarms.length, gap: view.gaps.length, sprt: view.sprt.length, unit: local, event: local };
  for (const [card, shown] of Object.entries(present)) $(`${card}-card`).hidden = !shown;
  if (!local) return;
  fill("units", [view.cells, open], ([cells]) => cells.flatMap((cell) => [el("h3", {}, cell.name), unitGrid(id, cell.units, open)]));
  fill("events", view.events, (events) => events.map((e) => el("li", {}, el("time", {}, e.when), el("span", {}, e.text))));
  followCharts(query);
}

function unitGrid(id, units, open) {
  const tile = (unit) =>
    el(
      "button",
      { className: `unit ${unit.state}`, disabled: !open && unit.state !== "failed", onclick: () => askOfUnit(id, unit, open) },
      el("b", {}, unit.name),
      el("span", {}, `${UNIT_SIGNS[unit.state]} ${unit.state}`),
      unit.note && el("small", {}, unit.note),
    );
  return el("div", { className: "grid" }, ...units.map(tile));
}

// Those that need someone come first.
function urgency({ view }) {
  if (!view || view.rig_state === "unsafe") return 0;
  return view.word === "INTERRUPTED" ? 1 : view.word === "PAUSED" || view.unwatched ? 2 : view.final ? 4 : 3;
}

function showFleet({ fleet }) {
  $("fleet").hidden = false;
  setText("name", `${fleet.length} test${fleet.length === 1 ? "" : "s"}`);
  const card = ({ id, where, view, problem }) => {
    const word = view ? (view.stale ? "NO CONTACT" : view.word) : "NO DATA";
    const head = el("div", { className: "word" }, `${SIGNS[word] ?? "⚠"} ${word}`);
    head.dataset.word = SIGNS[word] ? word : "INTERRUPTED";
    const facts = view
      ? [
          el("h2", {}, view.name),
          el("div", { className: view.rig_state }, rigWords(view)),
          el("div", {}, `${view.time} on stress, ${view.failed} of ${view.units} failed`),
          view.qualified && el("b", {}, "The verdict has remarks"),
          view.unwatched > 0 && el("b", {}, `${view.unwatched} UNWATCHED`),
          view.open_alarms > 0 && el("div", {}, `${view.open_alarms} to acknowledge`),
          el("div", {}, view.forecast[0] ?? ""),
        ]
      : [el("div", {}, problem)];
    return el("a", { className: "card", href: `?test=${encodeURIComponent(id)}` }, head, ...facts, el("small", {}, where));
  };
  fill("fleet", [...fleet].sort((a, b) => urgency(a) - urgency(b)), (tests) => tests.map(card));
}

async function poll() {
  const began = Date.now();
  try {
    const reply = await fetch(`page/view${query}`, { signal: AbortSignal.timeout(4 * STALE_MS) });
    if (!reply.ok) throw new Error(reply.statusText);
    const found = await reply.json();
    (found.fleet ? showFleet : showTest)(found);
    [last, askedAt] = [found, began];
  } catch {
    // Whatever went wrong, the data ages, and that is what the banner reports.
  }
  showStaleness();
  setTimeout(poll, 1000);
}

setInterval(showStaleness, 500);
document.addEventListener("visibilitychange", showStaleness);
poll();
