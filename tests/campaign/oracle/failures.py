"""Failures are true, and doubt never counts toward acceptance."""

import math
from typing import NamedTuple

from rigctl.base.stress_kinds import PRESSURE
from rigctl.domain import events
from tests.campaign.oracle import excuses
from tests.campaign.oracle.excuses import excused
from tests.campaign.told import Span
from tests.campaign.truth import Unit, between, end_of, error_of, toward_setpoint

TOGETHER = 3
"""This many failures of one cell at one instant need a word about a common cause."""
MUTING = ("silent", "impossible", "garble", "drop", "late", "disconnect")


class Found(NamedTuple):
    """A failure that a sensor found."""

    unit: Unit
    first_seen_at: float
    counted_at: float
    event: events.Failure


def found_failures(trial):
    names = {position: position for position in trial.plan.units}
    first_seen_at = {}
    found = []
    for t, event in trial.told.of_kind("replaced", "suspect", "failure"):
        if event.kind == "replaced":
            names[event.position] = event.name
        elif event.kind == "suspect":
            first_seen_at[event.position] = t
        else:
            found.append(Found(trial.truth.units[names[event.position]], first_seen_at[event.position], t, event))
    return found


def is_false(found):
    return found.unit.broke_at is None or found.unit.broke_at > found.counted_at + 0.01


def stale_s(trial, cell):
    return max((trial.told.state.timing.stale_s(cell, criterion) for criterion in cell.criteria), default=0.0)


def no_failure_is_lost_doubled_or_invented(trial):
    yield from _doubled_or_taken_back(trial)
    for found in found_failures(trial):
        if is_false(found):
            yield from _invented(trial, found)
        else:
            yield from _misdated(trial, found)
    for cell in trial.told.state.cells.values():
        for position in cell.cell.units:
            yield from _unnoticed(trial, cell, trial.truth.unit_at[position])


def _doubled_or_taken_back(trial):
    names = {position: position for position in trial.plan.units}
    failed = set()
    for _, event in trial.told.of_kind("replaced", "failure", "seen_failed", "overruled", "read_out"):
        if event.kind == "read_out":
            yield from (f"the failure of unit {name} is doubled" for name in failed & event.failed.keys())
            failed |= event.failed.keys()
        elif event.kind == "replaced":
            names[event.position] = event.name
        elif event.kind == "overruled":
            failed.discard(event.name)
        elif names[event.position] in failed:
            yield f"the failure of unit {names[event.position]} is doubled"
        else:
            failed.add(names[event.position])
        if event.kind == "seen_failed" and trial.truth.units[event.name].broke_at is None:
            excused(trial, excuses.FALSE_OPERATOR)
    shown = {failure["unit"] for cell in trial.told.status["cells"] for failure in cell["failures"]}
    if shown != failed:
        yield f"the status shows the failures {sorted(shown)}, and the journal has {sorted(failed)}"


def _excuse_for_crossing(trial, position, t):
    cell = trial.told.state.cell_of[position].cell
    # A test by pressure decay judges the readings of some minutes together.
    since = t - getattr(cell.criteria[0].method, "over_s", 0) - trial.told.state.timing.gap_s
    if not cell.criteria[0].has_sensor:
        misleading = ["supply", "offset", "spike", "overshoot", "frozen", "ignore", "panel"]
        return trial.truth.strikes(cell.criteria[0].instrument, misleading, since, t) and excuses.LOST_SUPPLY
    # After a lost link, the readings of the whole outage arrive at once.
    for backlog in trial.truth.backlogs:
        if since <= backlog.t <= t + 0.01:
            since = backlog.held_since
    if trial.truth.strikes("leak", ["noise"], since, t):
        return excuses.NOISE_ON_STRESS
    for stuck in trial.truth.faults("leak", ["stuck"], since, t):
        last_sent = (stuck.start_s - trial.plan.sample_s, stuck.start_s)
        if position in stuck.units and trial.truth.strikes("leak", ["noise", "offset", "impossible"], *last_sent):
            return excuses.NOISE_ON_STRESS  # It stuck at a false reading.
    return excuses.for_sensor(trial, position, since, t) or excuses.for_baseline(trial, position)


def _excuse_for_last_word(trial, found):
    """A crossing in a pause is settled by the sensor's latest word. That is the noise, if it has said nothing since."""
    if not trial.truth.strikes("leak", ["noise"], found.first_seen_at):
        return None
    mute_since = found.counted_at
    for fault in sorted(trial.plan.sim.faults, key=lambda fault: -fault.start_s):
        strikes_unit = fault.instrument == "leak" and (not fault.units or found.unit.position in fault.units)
        is_unbroken = fault.start_s < mute_since <= end_of(fault) + trial.plan.sample_s
        if fault.kind in MUTING and strikes_unit and is_unbroken:
            mute_since = fault.start_s
    if trial.truth.strikes("leak", ["noise"], mute_since - trial.plan.sample_s, found.counted_at):
        return excuses.NOISE_AS_LAST_WORD
    return None


def _invented(trial, found):
    excuse = _excuse_for_crossing(trial, found.unit.position, found.counted_at) or _excuse_for_last_word(trial, found)
    if not excused(trial, excuse):
        yield f"the failure of unit {found.unit.name} at {found.counted_at:.0f} s is invented"


def excuse_for_hiding(trial, unit, until):
    """A leak is also hidden while its pressure is gone and reads as if it were there."""
    excuse = excuses.for_sensor(trial, unit.position, unit.broke_at - trial.plan.sample_s, until)
    excuse = excuse or excuses.for_baseline(trial, unit.position)
    cell = trial.told.state.cell_of[unit.position].cell
    if cell.readouts and any(event.name == unit.name for _, event in trial.told.of_kind("overruled")):
        return excuses.FALSE_OPERATOR  # It has undone what the read-out found.
    pressure = cell.stress(PRESSURE) or cell.power
    if excuse or not pressure:
        return excuse
    for moment in trial.truth.between(unit.broke_at - 0.01, until):
        share = toward_setpoint(pressure, moment.plants[pressure.instrument].value) / abs(pressure.target.setpoint)
        if share <= (0.5 if pressure is cell.power else 0.1):
            excuse = excuse or excuses.for_stress(trial, pressure.instrument, moment.t)
    return excuse


def _misdated(trial, found):
    unit = found.unit
    timing = trial.told.state.timing
    unread_s = stale_s(trial, trial.told.state.cell_of[unit.position].cell)
    seen_s = found.event.first_failed.on_stress_s
    earliest_s = found.event.unseen_from_s
    if earliest_s is None:
        earliest_s = seen_s - unread_s
    is_late = earliest_s > unit.most_s + timing.gap_s
    if is_late and not excused(trial, excuse_for_hiding(trial, unit, found.counted_at)):
        yield f"unit {unit.name} is dated after it broke"
    is_early = seen_s < unit.least_s - unread_s
    if is_early and not excused(trial, _excuse_for_crossing(trial, unit.position, found.first_seen_at)):
        yield f"unit {unit.name} is dated before it broke"


def _unnoticed(trial, cell, unit):
    if unit.broke_at is None or unit.name in cell.failures:
        return
    if not (cell.cell.criteria or unit.position in cell.living):
        return  # A read-out confirms each position, whether or not it has a unit.
    state = trial.told.state
    gap_s = state.timing.gap_s
    breaches = []
    if state.progress.confirmed[cell.cell.indices[unit.position]].on_stress_s > unit.most_s + gap_s:
        breaches.append(f"unit {unit.name} earned survival time while broken")
    is_flagged = unit.position in cell.suspects or unit.position in cell.unwatched or not cell.cell.criteria
    recent_s = (stale_s(trial, cell.cell) + gap_s) * len(trial.lives)
    if unit.position in cell.living and not is_flagged and cell.measured.on_stress_s - unit.most_s > recent_s:
        breaches.append(f"the failure of unit {unit.name} is lost")
    if breaches and not excused(trial, excuse_for_hiding(trial, unit, math.inf)):
        yield from breaches


def acceptance_survives_doubt(trial):
    status = trial.told.status
    if status["verdict"] != "accept" or not status["sprt"]:
        return
    state = trial.told.state
    decided_at, _ = trial.told.of_kind("decision")[-1]
    log_ratio = status["sprt"]["log_ratio"]
    doubted = []
    for cell, shown in zip(trial.plan.cells, status["cells"], strict=True):
        ended_at = decided_at
        if shown["ended"]:
            ended_at = max(t for t, end in trial.told.of_kind("cell_ended") if end.cell == cell.name)
        for unit in trial.truth.units.values():
            if unit.position not in cell.units or unit.name in state.cells[cell.name].failures:
                continue
            if unit.name in shown["suspect"] + shown["unwatched"] or _was_silent(trial, cell, unit, ended_at):
                doubted.append(unit.name)
                log_ratio += _least_cost_of_a_failure(trial.plan.stop.sprt, state.cells[cell.name].age)
    highest = status["sprt"]["accept_at"]
    if state.ended:
        highest = max(highest, state.boundaries.truncated_at)
    if log_ratio > highest + 1e-6:
        yield f"the acceptance does not survive the failure of units {doubted}"


def _was_silent(trial, cell, unit, ended_at):
    """Whether its sensor had long said nothing that could be used, when the unit left the test."""
    if unit.inspected:
        return False
    left_at = ended_at
    answered_at = unit.answered_at
    if unit.removed_at is not None:
        left_at = unit.removed_at
        answered_at = unit.answered_before_removal_at
    elif unit is not trial.truth.unit_at[unit.position]:
        return False  # It failed, was replaced, and was then overruled.
    unseen_s = 0.0
    for span in trial.told.on_stress(cell):
        unseen_s = max(unseen_s, min(span.end, left_at) - max(span.start, answered_at))
    return unseen_s > 2 * stale_s(trial, cell) + trial.told.state.timing.gap_s


def _least_cost_of_a_failure(sprt, age):
    """What the log ratio gains, at the least, when a survivor becomes a failure at some time up to this age."""
    if_good = -math.expm1(-((age / sprt.good.scale) ** sprt.good.shape))
    if_bad = -math.expm1(-((age / sprt.bad.scale) ** sprt.bad.shape))
    return math.log(if_bad / if_good)


def false_failures_can_be_undone(trial):
    failures = found_failures(trial)
    for found in filter(is_false, failures):
        cell = trial.told.state.cell_of[found.unit.position].cell
        for span in _off_on_purpose(trial, cell):
            if span.start + 0.01 < found.first_seen_at and found.counted_at < span.end:
                yield f"sound unit {found.unit.name} was failed at {found.counted_at:.0f} s, with the stress off"
    yield from _common_causes(trial, failures)
    if trial.dispute:
        attempt, state = trial.dispute
        if attempt.refusal:
            yield f"the failure that ended the test cannot be overruled: {attempt.refusal}"
        elif state.decision:
            yield "the verdict stands, though the failure that brought it was overruled"


def _off_on_purpose(trial, cell):
    """From each pause until the stresses are back."""
    steady = [stress for stress in cell.stresses if not stress.cycle]
    spans = []
    for pause in trial.told.wanted([cell], on=False):
        ends = [span.start for span in trial.told.on_stress(cell) if span.start >= pause.end - 0.01]
        for moment in trial.truth.between(pause.end - 0.01, math.inf):
            if all(abs(error_of(stress, moment.plants[stress.instrument])) <= 1.1 for stress in steady):
                ends.append(moment.t)
                break
        if not cell.criteria[0].has_sensor:
            ends.append(pause.end)  # A burst pipe never gets its stress back.
        ends += _when_pressure_was_as_high_as_it_gets(trial, cell, pause)
        spans.append(Span(pause.start, min(ends, default=math.inf) - 0.01))
    return spans


def _when_pressure_was_as_high_as_it_gets(trial, cell, pause):
    """A burst may keep the pressure from its setpoint. Once people have been told, any pressure at all is stress."""
    pressure = cell.stress(PRESSURE)
    if pressure is None:
        return []
    for reading in between(trial.truth.readings[pressure.instrument], pause.end, math.inf):
        if toward_setpoint(pressure, reading.value) <= pressure.off_level:
            continue
        if any(pressure.instrument in text for text in trial.told.alarms(["excursion"], pause.end, reading.t)):
            return [reading.t]
    return []


def _was_unwatched(trial, found):
    news = [
        event.kind
        for t, event in trial.told.of_kind("unwatched", "watched")
        if t < found.first_seen_at and found.unit.position in event.positions
    ]
    return news[-1:] == ["unwatched"]


def _common_causes(trial, failures):
    status = trial.told.status
    for cell, shown in zip(trial.plan.cells, status["cells"], strict=True):
        own = [found for found in failures if found.unit.position in cell.units and is_false(found)]
        own = [found for found in own if not _was_unwatched(trial, found)]  # Such units may have crossed far apart.
        for found in own:
            together = [other for other in own if other[1:3] == found[1:3]]
            if len(together) < TOGETHER:
                continue
            is_part_of_a_round = not cell.is_watched_continuously and len(together) <= 0.75 * len(cell.units)
            if is_part_of_a_round and excused(trial, excuses.PART_OF_A_ROUND):
                continue
            alarms = trial.told.alarms(["failure", "interlock"], found.first_seen_at, found.counted_at)
            if not any("common cause" in text for text in alarms):
                yield "no alarm says that a common cause is likely"
            standing = {failure["unit"] for failure in shown["failures"]}
            words = " ".join([status["detail"] or "", *status["remarks"]])
            is_unchanged = all(other.unit.name in standing for other in together) and not trial.told.of_kind(
                "overruled"
            )
            if status["verdict"] and is_unchanged and "common cause" not in words:
                yield "the verdict does not say that a common cause is likely"
