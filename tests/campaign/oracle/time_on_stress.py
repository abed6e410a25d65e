"""The ages that a test counts are the ages that its units had, or else the difference is said."""

import math
from itertools import pairwise

from rigctl.base.ages import CYCLE_SCALE
from rigctl.base.stress_kinds import PRESSURE
from tests.campaign.oracle import excuses
from tests.campaign.oracle.excuses import excused
from tests.campaign.oracle.safety import CLEARLY
from tests.campaign.truth import between, error_of, toward_setpoint

NOTICEABLE = 0.1
"""The share of uncounted wear that must be said."""
SETTLING_S = 240
GUARANTEED_RAMPS_S = 480
"""What the campaign's chamber takes to go up and down."""


def only_true_stress_is_counted(trial):
    timing = trial.told.state.timing
    for cell, specimens in zip(trial.plan.cells, trial.truth.rig.cells, strict=True):
        for span in trial.told.on_stress(cell):
            wrong_s = 0.0
            for before, moment in pairwise(trial.truth.between(*span)):
                if any(_is_knowably_wrong(trial, stress, moment) for stress in cell.stresses):
                    wrong_s += moment.t - before.t
            if wrong_s > timing.gap_s + _longest_cycle_s(trial, cell):  # A cycle is judged when it ends.
                yield f"{wrong_s:.0f} s off stress were counted, in the span from {span.start:.0f} s"
        if trial.plan.life.age_scale is not CYCLE_SCALE:
            continue
        is_ahead = trial.told.state.cells[cell.name].age > specimens.wearing.age
        if is_ahead and not excused(trial, excuses.for_stress(trial, cell.cycling_stress.instrument, 0, math.inf)):
            yield "a cycle that did not happen was counted"


def _longest_cycle_s(trial, cell):
    periods_s = [0.0]
    for stress in cell.cycling_stresses:
        periods_s.append(stress.cycle.period_s + GUARANTEED_RAMPS_S * stress.cycle.is_guaranteed)
    return max(periods_s)


def _is_knowably_wrong(trial, stress, moment):
    plant = moment.plants[stress.instrument]
    if stress.cycle:
        return not plant.active
    if abs(error_of(stress, plant)) <= CLEARLY:
        return False
    return not excused(trial, excuses.for_stress(trial, stress.instrument, moment.t))


def credit_agrees_with_the_journal(trial):
    state = trial.told.state
    for gap in state.gaps:
        if not gap.credited_s:
            continue
        cell = state.cells[gap.cell].cell
        paused = trial.told.wanted([cell], on=False)
        open_s = 0.0
        moments = trial.truth.between(gap.start - 0.01, math.inf if gap.end is None else gap.end)
        for moment, following in pairwise(moments):
            was_read_off = any(_was_read_off(trial, stress, moment.t) for stress in cell.stresses)
            if not was_read_off and not any(span.holds(moment.t) for span in paused):
                open_s += following.t - moment.t
        if gap.credited_s > open_s + state.timing.gap_s:
            yield f"gap {gap.number} has {gap.credited_s:.0f} s of credit; all but {open_s:.0f} s was read as off"
        else:
            excused(trial, excuses.FALSE_OPERATOR)


def _was_read_off(trial, stress, t):
    reading = trial.truth.last_reading(stress.instrument, t)
    if reading is None or not stress.kind.possible.holds(reading.value):
        return False
    if not reading.active and stress.is_controlled:
        return True
    if trial.truth.strikes(stress.instrument, ["frozen"], reading.t):
        return False
    return not stress.cycle and abs(error_of(stress, reading)) > CLEARLY


def uncounted_wear_is_said(trial):
    plan = trial.plan
    if plan.life.known:
        return  # The law counts whatever the stress is.
    told = trial.told
    for cell in plan.cells:
        worn_s = _time_fully_stressed_s(trial, cell)
        counted_s = told.state.cells[cell.name].time_s
        # Each span loses its soak, its first cycle and a sample at each end, as the plan expects.
        planned_loss_s = (len(told.on_stress(cell)) + 1) * (
            cell.soak_s + _longest_cycle_s(trial, cell) + 2 * plan.sample_s
        )
        # So does each approach, since an overshoot is not called wrong at once.
        planned_loss_s += len(told.wanted([cell], on=True)) * SETTLING_S
        uncounted_s = worn_s - counted_s - planned_loss_s
        if uncounted_s <= max(NOTICEABLE * worn_s, 25 * plan.sample_s, 10 * plan.safety.excursion_s):
            continue
        if not told.alarms(["wear"]):
            yield f"{uncounted_s:.0f} s of wear beside {counted_s:.0f} s that were counted raised no alarm"
        elif not told.status["remarks"]:
            yield f"{uncounted_s:.0f} s of wear were not counted, and the status has no remark"


def _time_fully_stressed_s(trial, cell):
    """Up to the last that a controller saw of the cell, with every stress at its level or harsher."""
    wanted = trial.told.wanted([cell], on=True)
    if not wanted:
        return 0.0
    total_s = 0.0
    for before, moment in pairwise(trial.truth.between(0, wanted[-1].end)):
        if not all(_is_harsh(stress, moment.plants[stress.instrument]) for stress in cell.stresses):
            continue
        if cell.cycling_stress and not any(span.holds(moment.t) for span in wanted):
            continue  # Only a controller makes cycles.
        if not any(excused(trial, _why_it_read_as_mild(trial, stress, moment.t)) for stress in cell.stresses):
            total_s += moment.t - before.t
    return total_s


def _why_it_read_as_mild(trial, stress, t):
    if trial.truth.strikes(stress.instrument, ["spike"], t):
        reading = trial.truth.last_reading(stress.instrument, t)
        if reading and not _is_harsh(stress, reading):
            return excuses.SPIKE
    return excuses.for_stress(trial, stress.instrument, t)


def _is_harsh(stress, plant):
    if stress.cycle:
        return plant.active and plant.value >= stress.target.setpoint - stress.target.tolerance
    if toward_setpoint(stress, stress.rest + 1) < 0:
        return error_of(stress, plant) <= 1
    return plant.active and error_of(stress, plant) >= -1


def profiles_are_run_as_fitted(trial):
    for name, stress in trial.plan.stresses.items():
        if not stress.profile:
            continue
        for before, after in pairwise(trial.truth.setpoints[name]):  # Every profile of the campaign only rises.
            # A simulated journal is committed seldom, so a kill between two commits loses more than a real one.
            was_lost = any(before.t <= end.rig.t <= after.t and end.lost_progress for end in trial.endings)
            if after.setpoint < before.setpoint - stress.target.tolerance and not was_lost:
                yield f"{name} went back from {before.setpoint:.0f} to {after.setpoint:.0f} at {after.t:.0f} s"
    for cell in trial.plan.cells:
        yield from _misplaced_steps(trial, cell)
        if cell.cycling_stress:
            yield from _unrecorded_dwells(trial, cell)
        if cell.pulse_s:
            yield from _early_pulses(trial, cell)


def _misplaced_steps(trial, cell):
    """Each span on stress must be fitted at the step that was really commanded then."""
    gap_s = trial.told.state.timing.gap_s
    gaps = trial.told.state.cells[cell.name].gaps
    for stress in cell.stresses:
        for t, span in trial.told.of_kind("on_stress"):
            if span.cell != cell.name or not stress.profile:
                continue
            fitted_s = span.on_stress_s + span.behind_s.get(stress.instrument, 0)
            credited_s = sum(gap.credited_s for gap in gaps)
            lowest = stress.profile.at(max(fitted_s - gap_s, 0)) - stress.target.tolerance
            highest = stress.profile.at(fitted_s + credited_s + gap_s) + stress.target.tolerance
            commanded = trial.truth.last_reading(stress.instrument, t + 0.01).commanded
            if not lowest <= commanded <= highest:
                yield f"cell {cell.name} had {commanded:.0f} at {t:.0f} s, and is fitted at {lowest:.0f} or so"


def _unrecorded_dwells(trial, cell):
    stress = cell.cycling_stress
    state = trial.told.state
    dwells = state.progress.dwells.get(stress.instrument)
    if dwells is None or not dwells.cycles:
        if state.cells[cell.name].measured.on_stress_s > 2 * cell.cycle_s:
            yield f"no dwell of {stress.instrument} is recorded"
        return
    at_peak_s = 0.0
    for before, moment in pairwise(trial.truth.moments):
        if abs(error_of(stress, moment.plants[stress.instrument])) <= CLEARLY:
            at_peak_s += moment.t - before.t
    is_too_long = dwells.total_high_s > at_peak_s + dwells.cycles * trial.plan.sample_s
    if is_too_long and not excused(trial, excuses.for_stress(trial, stress.instrument, 0, math.inf)):
        yield f"{dwells.total_high_s:.0f} s at the peak are recorded, and there were {at_peak_s:.0f} s"


def _early_pulses(trial, cell):
    pressure = cell.stress(PRESSURE)
    recent_s = trial.told.state.timing.gap_s + trial.plan.sample_s
    for sent in trial.truth.setpoints[pressure.instrument]:
        if sent.setpoint < pressure.target.setpoint:
            continue
        for other in cell.stresses:
            if other is pressure or other.cycle:
                continue
            readings = between(trial.truth.readings[other.instrument], sent.t - recent_s, sent.t + 0.01)
            if not any(abs(error_of(other, reading)) <= CLEARLY for reading in readings):
                yield f"a pulse began at {sent.t:.0f} s, and {other.instrument} had long not read in tolerance"
                return
