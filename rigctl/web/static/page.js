// Keeps the page up to date, and says so loudly when it is not.

import { ask, askOfReadout } from "./actions.js";
import { followCharts } from "./charts.js";
import { $, SIGNS, el, eventItems, fetchJson, fill, lines, setText } from "./dom.js";
import { showUnits } from "./units.js";
import { showWall } from "./wall.js";

const STALE_MS = 5000;
const MOST_FORECASTS = 4;
const WITH_ZONE = { timeZoneName: "short" };

const test = new URLSearchParams(location.search).get("test");
// By the wall clock, which runs on while a laptop sleeps.
let askedAt = Date.now();
let last = null;

const button = (label, onclick, className = "") => el("button", { onclick, className }, label);

function showStaleness() {
  const age = Date.now() - askedAt;
  const cutOff = Math.abs(age) > STALE_MS;
  const final = last?.view?.final;
  const since = new Date(askedAt).toLocaleString([], WITH_ZONE);
  const problem = last && (last.problem ?? last.view?.stale);
  const warning = cutOff && !final ? `No answer from the server since ${since}. Nothing here is live.` : problem;
  $("stale").hidden = !warning;
  setText("stale", warning ? `⚠ STALE. ${warning}` : "");
  document.body.classList.toggle("cut-off", Boolean((cutOff && !final) || (last && !last.fleet && !last.view)));
  setText("updated", cutOff ? (final ? "The test is over, and the server has closed" : "") : `Updated ${new Date(askedAt).toLocaleTimeString([], WITH_ZONE)}`);
  const word = last?.view && (document.body.classList.contains("cut-off") ? "UNKNOWN" : last.view.word);
  if (word || document.body.classList.contains("cut-off")) showWord(word ?? "UNKNOWN");
  document.title = [last?.view?.danger.length && "NOT SAFE", warning && "STALE", word, last?.view?.name ?? "rigctl"].filter(Boolean).join(" · ");
}

function showWord(word) {
  $("verdict").dataset.word = word;
  setText("word", `${SIGNS[word] ?? "?"} ${word}`);
  if (word !== "UNKNOWN") return;
  setText("cause", last?.view ? `When last heard from: ${last.view.word}` : "");
  showTroubles(["The rig cannot be seen from here"]);
  showDoor("keep_closed", "Do not trust this page to open the rig");
}

function showTroubles(troubles, isOver) {
  $("troubles").classList.toggle("some", troubles.length > 0);
  const allWell = isOver ? "✓ Nothing is wrong with the rig" : "✓ Nothing is wrong";
  fill("troubles", troubles.length ? troubles.map((trouble) => `⚠ ${trouble}`) : [allWell], lines);
}

function showDoor(door, text) {
  $("rig").dataset.door = door;
  setText("door", text);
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
  showTroubles(view.troubles, view.final);
  showDoor(view.door, view.door_text);
  setText("rig-text", view.rig);
  setText("end", view.end || (view.final ? "The test has ended" : "No end until it is resumed"));
  const reading = (s) => `${s.name}: ${s.value}${s.within ? "" : ` (set to ${s.setpoint})`}`;
  // A row of readings is a mean, which lags. What was read back as off is the better word then.
  fill("readings", view.rig_state === "controlled" && view.door === "keep_closed" ? (view.stresses ?? []).map(reading) : view.read_back, (texts) => lines([texts.join("; ")]));
  setText("ageing", ["on stress", view.age, !view.ageing && !view.final && "not ageing now"].filter(Boolean).join("; "));
  setText("failed", `${view.failed} of ${view.units}`);
  fill("forecast", view.forecast.slice(0, MOST_FORECASTS), lines);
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
  fill("amendments", view.amendments, (texts) => texts.map((text) => el("li", {}, text)));
  const present = { amendment: view.amendments.length, alarm: view.alarms.length, gap: view.gaps.length, sprt: view.sprt.length, unit: local, event: local };
  for (const [card, shown] of Object.entries(present)) $(`${card}-card`).hidden = !shown;
  if (!local) return;
  showUnits(id, view.cells, open);
  fill("events", view.events, eventItems);
  followCharts(id);
}

async function poll() {
  const began = Date.now();
  try {
    const found = await fetchJson("page/view", { test });
    (found.fleet ? showWall : showTest)(found);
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
