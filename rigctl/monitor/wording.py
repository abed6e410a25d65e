"""Statuses, estimates and events in words, for a terminal."""

from typing import Any

from rigctl.base.quantities import show_duration
from rigctl.control.precheck import name_units
from rigctl.journal import events
from rigctl.journal.state import State
from rigctl.monitor.estimate_text import estimate_lines

Document = dict[str, Any]

REASONS = {
    "sprt": "the sequential test decided",
    "failures": "the planned number of failures was reached",
    "max_time": "the time limit was reached",
    "all_failed": "every unit has failed",
    "operator": "stopped by an operator",
    "interlock": "stopped by an interlock",
    "signal": "stopped by a signal",
    "crash": "the controller failed",
}
_MODES = {"live": "", "sim": " (simulated rig)", "emulate": " (emulated rig)"}
_LISTED_FAILURES = 20


def status_text(status: Document) -> str:
    lines = [status["name"] + _MODES[status["mode"]], "", *_headline(status), *_rig(status)]
    if sprt := status["sprt"]:
        lines.append(sprt_text(sprt["log_ratio"], sprt["accept_at"], sprt["reject_at"]).capitalize())
        if sprt["true_alpha"] is not None:
            lines.append(f"True risks: {risks_text(sprt['true_alpha'], sprt['true_beta'])}")
    lines += forecast_lines(status)
    for cell in status["cells"]:
        failures = cell["failures"]
        lines += [
            "",
            f"{cell['name']}: {len(failures)} of {cell['units']} units failed in "
            f"{show_duration(cell['hours'] * 3600)} on stress",
        ]
        if len(failures) > _LISTED_FAILURES:
            lines.append(f"  ({len(failures) - _LISTED_FAILURES} earlier failures are listed by --json)")
        for failure in failures[-_LISTED_FAILURES:]:
            lower = failure["hours_lower"]
            lines.append(f"  unit {failure['unit']} failed {_when(failure['hours'] * 3600, lower and lower * 3600)}")
        lines += [f"  {key.upper()}: {name_units(cell[key])}" for key in ("suspect", "unwatched") if cell[key]]
        lines += [f"  {line}" for line in estimate_lines(cell["estimate"])]
    if status["estimate"]:
        lines += [
            "",
            "Across all cells, at the use stress",
            *(f"  {x}" for x in estimate_lines(status["estimate"])),
        ]
    return "\n".join(lines)


def sprt_text(ratio: float | None, accept_at: float, reject_at: float) -> str:
    shown = "infinite" if ratio is None else f"{ratio:+.2f}"
    return f"log ratio {shown} (accept at {accept_at:+.2f}, reject at {reject_at:+.2f})"


def percent(chance: float) -> str:
    return f"{100 * chance:.{1 if chance >= 0.01 or chance == 0 else 2 if chance >= 0.001 else 4}f}%"


def risks_text(alpha: float, beta: float) -> str:
    return f"{percent(alpha)} of rejecting a good lot, {percent(beta)} of accepting a bad one"


def forecast_lines(status: Document) -> list[str]:
    """The forecast in plain words."""
    forecast, lines = status["forecast"], []
    if forecast and status["sprt"]:
        hours, more = forecast["accept_in_hours"], forecast["failures_to_reject"]
        lines.append(
            "It cannot accept without more failures."
            if hours is None
            else f"If nothing more fails, it accepts after {show_duration(hours * 3600)} more on stress."
        )
        if more is not None:
            lines.append(f"{more} more failure{'s' * (more != 1)} now would reject.")
    for cell in forecast["cells"] if forecast else ():
        if span := cell["last_failure_in_hours"]:
            where = f" of {cell['name']}" if len(forecast["cells"]) > 1 else ""
            low, high = (show_duration(span[end] * 3600) for end in ("lower", "upper"))
            lines.append(f"Failure {cell['last_failure']}{where}, the last, is {low} to {high} away (9 times in 10).")
    return lines


def _headline(status: Document) -> list[str]:
    word = status["verdict"] or ("continue" if status["state"] == "running" else status["state"])
    cause = REASONS.get(status["reason"]) or ("the test is running" if word == "continue" else "stress is off")
    return [f"{word.upper()}: {cause}", *([f"  {status['detail']}"] if status["detail"] else [])]


def _rig(status: Document) -> list[str]:
    sources = {name: found for name, found in status["instruments"].items() if found["safe"] is not None}
    if status["state"] in ("running", "paused"):
        return ["Rig is under control, and may be hot and pressurised"]
    return safety_lines(
        status["safe"], {name: found["read_back"] or "not read back" for name, found in sources.items()}
    )


def safety_lines(safe: bool, findings: dict[str, str]) -> list[str]:
    headline = "Rig is safe" if safe else "RIG NOT CONFIRMED SAFE: go and check it"
    return [headline, *(f"  {name}: {finding}" for name, finding in findings.items())]


def _when(age_s: float, lower_s: float | None) -> str:
    if lower_s is None:
        return f"at {show_duration(age_s)}"
    return f"between {show_duration(lower_s)} and {show_duration(age_s)}"


def event_text(event: events.Event, state: State) -> str | None:
    """`state` is as the event left it."""
    match event:
        case events.Resumed():
            return f"resumed after {show_duration(event.gap_s)}, which earns no time on stress"
        case events.Identified():
            return f"{event.instrument} is {event.identity}"
        case events.Prechecked():
            return "pre-check passed"
        case events.Command():
            stress = state.plan.stresses[event.instrument]
            off = "stop" if stress.vented is None else "vent"
            action = off if event.setpoint is None else f"go to {stress.unit.show(event.setpoint)}"
            return f"{event.instrument}: {action}" + (f" FAILED: {event.error}" if event.error else "")
        case events.OnStress():
            return f"{event.cell} is on stress"
        case events.OffStress():
            return f"{event.cell} is off stress at {show_duration(event.exposure_s)}: {event.cause}"
        case events.Suspect() if state.cell_of[event.unit].cell.failure.hold_s:
            return f"unit {event.unit} reads {event.value}; waiting to see if that holds"
        case events.Cleared():
            return f"unit {event.unit} reads sound again"
        case events.Failure():
            cell = state.cell_of[event.unit]
            failure = cell.failures[cell.name_at(event.unit)]
            return f"unit {failure.unit} FAILED {_when(failure.age_s, failure.lower_s)}"
        case events.Replaced():
            return f"{event.who} fitted unit {event.name} in the place of unit {event.unit}: {event.why}"
        case events.Unwatched():
            return f"UNWATCHED, and earning no survival time: {name_units(event.units)}"
        case events.Watched():
            return f"watched again: {name_units(event.units)}"
        case events.Paused():
            return f"PAUSED, and taking the stress off: {event.cause}"
        case events.Continued():
            return "the fault has passed; continuing"
        case events.Notice():
            return event.text
        case events.CellEnded():
            return f"{event.cell} has ended: {REASONS[event.reason]}"
        case events.Decision():
            return f"{event.verdict.upper()}: {REASONS[event.reason]}"
        case events.Interrupted():
            return f"INTERRUPTED: {event.detail}"
        case events.SafetyChecked():
            problems = "; ".join(f"{name}: {finding}" for name, finding in event.unconfirmed.items())
            return f"RIG NOT CONFIRMED SAFE: {problems}" if problems else "rig is safe"
    return None
