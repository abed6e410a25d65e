"""The stop rules, as pure functions of the state. The run, `status` and `verify` all ask these."""

import math

from rigctl.journal import events
from rigctl.journal.state import CellState, State
from rigctl.life.sequential import add

_SLACK_S = 1e-3


def log_ratio(state: State, doubt_fails: bool = False) -> float:
    """Bad against good, over all units at use conditions. `doubt_fails` counts units in doubt as failed."""
    sprt, total = state.plan.stop.sprt, 0.0
    assert sprt
    survived_s = state.progress.survived_s
    for cell in state.cells.values():
        factor, living = cell.cell.acceleration, cell.living
        total = add(total, sprt.failure_terms(cell.failure_spans, factor))
        if doubt_fails:
            doubted = {unit: survived_s[living[unit]] for unit in _in_doubt(cell)}
            spans = tuple((age, max(cell.exposure_s, age + state.timing.sample_s)) for age in doubted.values())
            total = add(total, sprt.failure_terms(spans, factor))
            living = {unit: i for unit, i in living.items() if unit not in doubted}
        total = add(total, sprt.survivor_terms([survived_s[i] for i in living.values()], factor))
    return total


def cell_end(state: State, cell: CellState) -> str | None:
    """The reason to end this cell now, if there is one."""
    stop = state.plan.stop
    if stop.failures and len(cell.failures) >= stop.failures:
        reason, limit_s = "failures", sorted(f.age_s for f in cell.failures.values())[stop.failures - 1]
    elif len(cell.failures) == len(cell.cell.units):
        return "all_failed"
    elif stop.max_time_s and cell.exposure_s >= stop.max_time_s - _SLACK_S:
        reason, limit_s = "max_time", stop.max_time_s
        doubted = _in_doubt(cell)
        if any(age_s < limit_s - _SLACK_S and unit not in doubted for unit, age_s in state.survivors(cell).items()):
            return None  # its sensor is about to report, or about to be called silent
    else:
        return None
    # Failures tied with the last are kept. The wait is bounded, whatever a sensor does.
    grace_s = state.timing.grace_s(cell.cell)
    for suspect, since in cell.suspects.values():
        if suspect.age_s <= limit_s + grace_s and state.t - since <= grace_s:
            return None
    return reason


def decide(state: State) -> events.Decision | None:
    """The decision that is due, if one is."""
    ended = state.ended
    accept_at, reject_at = state.started.accept_at, state.started.reject_at
    if accept_at is None or reject_at is None:
        return events.Decision("complete", ended, None) if ended else None
    ratio = log_ratio(state)
    shown = ratio if math.isfinite(ratio) else None
    if ratio >= reject_at:
        detail = None if shown is not None else "A unit failed at an age that is impossible for a good lot."
        return events.Decision("reject", "sprt", shown, detail)
    if ratio <= accept_at and not any(cell.suspects for cell in state.cells.values()):
        return events.Decision("accept", "sprt", shown)
    if not ended:
        return None
    if ratio > 0:
        return events.Decision("reject", ended, shown)
    if log_ratio(state, doubt_fails=True) <= 0:
        return events.Decision("accept", ended, shown)
    doubted = ", ".join(unit for cell in state.cells.values() for unit in _in_doubt(cell))
    detail = f"Rejected for want of evidence: acceptance would rest on units that no sensor vouched for ({doubted})."
    return events.Decision("reject", ended, shown, detail)


def _in_doubt(cell: CellState) -> list[str]:
    return sorted(cell.unwatched | cell.suspects.keys())
