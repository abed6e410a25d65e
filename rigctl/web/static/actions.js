// The dialog through which every action goes.

import { $, el, setText } from "./dom.js";

const ACTIONS = {
  pause: ["Pause", "Vents and stops the rig until someone continues the test. Check the readings before you open it."],
  continue: ["Continue", "Puts the stress back on. Make sure that nobody is working on the rig."],
  abort: ["Abort", "Makes the rig safe and ends the run, with no verdict. It can be resumed at the rig's PC."],
  acknowledge: ["Acknowledge", "Marks it as seen. This changes nothing on the rig."],
  note: ["Add the note", "It goes into the journal and the report. This changes nothing on the rig."],
  fail: ["Record a failure", "You have seen that this unit has failed. Its valve closes, if it has one. If that ends the test, the stress goes off."],
  withdraw: ["Withdraw", "It leaves the test as a survivor, at its last sound reading. If it was unwatched, it stays in doubt. The stress stays on: pause before you open the rig."],
  inspected: ["Withdraw as inspected", "You have inspected this unit and found it sound. It leaves the test as a survivor, in no doubt. If that ends the test, the stress goes off."],
  replace: ["Replace", "A new unit is in its place, and starts at age 0 once its sensor reads sound. Its valve opens, if it has one."],
  overrule: ["Overrule the failure", "You vouch that the failure was false. The unit earns time again once its sensor reads sound. Its valve opens, if it has one. A cell that had ended goes back on stress. Any verdict becomes void."],
  readout: ["Record the read-out", "Every unit that is not ticked is recorded as sound. Unless the test ends, the stress goes back on: close the rig first."],
  credit: ["Credit", "You vouch that the units were on stress for this much of the gap. It cannot be taken back. If that ends the test, the stress goes off."],
};
const NEED_NO_REASON = ["pause", "continue", "abort", "acknowledge", "readout"];
const FOR_UNITS = { failed: ["overrule", "replace"], withdrawn: ["replace", "inspected"], suspect: ["fail", "overrule", "inspected"] };

const fields = $("form").elements;
let request = null;

// The part after # never reaches a server or its log. It leaves the address bar too.
const given = new URLSearchParams(location.hash.slice(1)).get("token");
if (given) {
  sessionStorage.setItem("token", given);
  history.replaceState(null, "", location.pathname + location.search);
}

function choose(action) {
  request.action = action;
  setText("confirm", ACTIONS[action][0]);
  setText("form-effect", `If you confirm “${ACTIONS[action][0]}”: ${ACTIONS[action][1]}`);
  fields.why.required = !NEED_NO_REASON.includes(action);
  setText("why-label", action === "note" ? "Note" : fields.why.required ? "Why" : "Why (optional)");
  $("name-row").hidden = action !== "replace";
  $("duration-row").hidden = action !== "credit";
  $("failed-row").hidden = action !== "readout";
}

function open(title, actions, details) {
  request = details;
  $("form").reset();
  setText("form-title", title);
  setText("form-error", "");
  $("choice").replaceChildren(...actions.map((value) => el("option", { value }, ACTIONS[value][0])));
  $("choice-row").hidden = actions.length === 1;
  $("token-row").hidden = Boolean(sessionStorage.getItem("token"));
  fields.who.value = localStorage.getItem("who") ?? "";
  $("unit-view").hidden = !details.unit;
  $("action-rows").hidden = $("confirm").hidden = actions.length === 0;
  setText("cancel", details.unit ? "Close" : "Cancel");
  if (actions.length) choose(actions[0]);
  $("dialog").showModal();
  if (details.unit) $("unit-facts").focus();
}

export const ask = (test, action, details = {}) => open(ACTIONS[action][0], [action], { test, ...details });

export function askOfUnit(test, unit, isUndecided) {
  const afterTheVerdict = unit.state === "failed" ? ["overrule"] : [];
  const actions = isUndecided ? (FOR_UNITS[unit.state] ?? ["fail", "withdraw", "inspected", "replace"]) : afterTheVerdict;
  open(`Unit ${unit.name}`, actions, { test, unit: unit.name });
}

export function askOfReadout(test, units) {
  const row = (unit) =>
    el(
      "div",
      { className: "finding" },
      el("label", {}, el("input", { type: "checkbox", value: unit }), unit),
      el("input", { placeholder: "mode (optional)", maxLength: 100, autocomplete: "off", ariaLabel: `Mode of ${unit}` }),
    );
  $("failed-units").replaceChildren(...units.map(row));
  ask(test, "readout");
}

function tickedUnits() {
  const ticked = [];
  for (const row of $("failed-units").children) {
    const [box, mode] = row.querySelectorAll("input");
    if (box.checked) ticked.push(mode.value.trim() ? `${box.value}=${mode.value.trim()}` : box.value);
  }
  return ticked;
}

async function submit(event) {
  event.preventDefault();
  const token = fields.token.value.trim() || sessionStorage.getItem("token") || "";
  const body = { ...request, who: fields.who.value, why: fields.why.value };
  if (body.action === "inspected") Object.assign(body, { action: "withdraw", inspected: true });
  if (body.action === "readout") body.failed = tickedUnits();
  for (const key of ["name", "duration"]) if (!$(`${key}-row`).hidden && fields[key].value) body[key] = fields[key].value;
  $("confirm").disabled = true;
  try {
    const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
    const reply = await fetch("api/actions", { method: "POST", headers, body: JSON.stringify(body) });
    const { detail } = await reply.json();
    sessionStorage.setItem("token", reply.status === 401 ? "" : token);
    localStorage.setItem("who", body.who);
    $("token-row").hidden = reply.status !== 401;
    if (reply.ok) $("dialog").close();
    else setText("form-error", `Not done: ${typeof detail === "string" ? detail : reply.statusText}.`);
  } catch {
    setText("form-error", "The server did not answer. Look at the rig before you take this as done.");
  }
  $("confirm").disabled = false;
}

$("form").addEventListener("submit", submit);
$("choice").addEventListener("change", () => choose($("choice").value));
$("cancel").addEventListener("click", () => $("dialog").close());
