// The wall of many rigs. The server lists those that need a person first.

import { $, SIGNS, el, fill, setText } from "./dom.js";

const MOST_TROUBLES = 2;

function card({ id, where, view, problem }) {
  const word = view?.word ?? "NO DATA";
  const troubles = view ? [view.stale, ...view.troubles].filter(Boolean) : [problem];
  const head = el("div", { className: "word" }, `${SIGNS[word] ?? "⚠"} ${word}`);
  head.dataset.word = word;
  const facts = view
    ? [
        el("div", { className: view.rig_state }, view.rig),
        el("div", {}, `${view.time} on stress, ${view.failed} of ${view.units} failed`),
        view.qualified && el("b", {}, "The verdict has remarks"),
        el("div", {}, view.end),
      ]
    : [];
  return el(
    "a",
    { className: troubles.length ? "card needs-person" : "card", href: `?test=${encodeURIComponent(id)}` },
    head,
    view && el("h2", {}, view.name),
    ...troubles.slice(0, MOST_TROUBLES).map((trouble) => el("b", { className: "trouble" }, `⚠ ${trouble}`)),
    ...facts,
    el("small", {}, where),
  );
}

export function showWall({ fleet }) {
  $("fleet").hidden = false;
  document.body.classList.add("wall");
  document.body.classList.toggle("crowded", fleet.length > 24);
  const needing = fleet.filter(({ view }) => !view || view.troubles.length).length;
  const tests = `${fleet.length} test${fleet.length === 1 ? "" : "s"}`;
  setText("name", needing ? `${tests}: ${needing} ${needing === 1 ? "needs" : "need"} a person` : tests);
  fill("fleet", fleet, () => fleet.map(card));
}
