"""Success runs, read-outs and amendments claim no more than the units showed."""

import math

from scipy import stats

from tests.campaign.oracle.excuses import excused
from tests.campaign.oracle.failures import excuse_for_hiding


def a_success_run_shows_no_more_than_is_true(trial):
    status = trial.told.status
    run = trial.plan.stop.success_run
    if run is None or status["verdict"] is None:
        return
    (cell,) = trial.told.state.cells.values()
    if (status["reason"] == "allowed_failures") != (len(cell.failures) > run.allowed_failures):
        yield f"the verdict is {status['verdict']}, with {len(cell.failures)} failures"
    if status["verdict"] != "accept":
        return
    limit_s = trial.plan.stop.limit.time_s - cell.credited_s - trial.told.state.timing.gap_s
    broken = 0
    passed = 0
    for unit in trial.truth.units.values():
        is_broken = unit.broke_at is not None and unit.most_s < limit_s
        if is_broken and unit.removed_at is None and unit is trial.truth.unit_at[unit.position]:
            is_broken = unit.name in cell.failures or not excused(trial, excuse_for_hiding(trial, unit, math.inf))
            broken += is_broken
        passed += not is_broken
    if broken > run.allowed_failures:
        yield f"it is accepted with {broken} broken units"
    best = stats.beta.ppf(1 - run.confidence, passed, broken + 1)
    if status["demonstrated"]["reliability"] > best + 1e-9:
        yield f"it claims {status['demonstrated']['reliability']:.3f}, and the units allow {best:.3f}"


def readouts_come_first_and_date_failures_rightly(trial):
    state = trial.told.state
    gap_s = state.timing.gap_s
    for cell in state.cells.values():
        if cell.cell.readouts is None:
            continue
        for _, readout in trial.told.of_kind("read_out"):
            for name in readout.failed.keys() & cell.failures.keys():
                yield from _misdated(trial, cell, cell.failures[name], gap_s)
        if trial.told.status["verdict"] not in ("accept", "complete") or trial.told.of_kind("overruled"):
            continue
        for position in cell.living:
            if trial.truth.unit_at[position].broke_at is not None and not _broke_after_the_last_readout(
                trial, position
            ):
                yield f"the verdict came with unit {position} broken, and no read-out to find it"


def _broke_after_the_last_readout(trial, position):
    """A rig that would not go off, or that was cooling down, may have broken it."""
    readouts = trial.told.of_kind("read_out")
    spans = trial.told.on_stress(trial.told.state.cell_of[position].cell)
    if not readouts or any(span.end > readouts[-1][0] + 0.01 and span.end > span.start for span in spans):
        return False
    return trial.truth.unit_at[position].broke_at > readouts[-1][0]


def _misdated(trial, cell, failure, gap_s):
    unit = trial.truth.units[failure.unit]
    earliest_s = failure.lower_on_stress_s
    if earliest_s is None or cell.credited_s or failure.start:
        return
    if earliest_s > unit.most_s + gap_s and not excused(trial, excuse_for_hiding(trial, unit, math.inf)):
        yield f"unit {unit.name} broke before the interval that its read-out gives"


def amended_rules_void_the_risks(trial):
    status = trial.told.status
    for t, amended in trial.told.of_kind("amended"):
        has_seen_data = any(span.start + 200 < min(t, span.end) for span in trial.told.on_stress(trial.plan.cells[0]))
        if status["sprt"] and has_seen_data and amended.why != "a port" and status["sprt"]["risks_hold"]:
            yield f"the risks are said to hold after an amendment of {amended.why}"
