"""The rig ends safe, and a person hears of a stress that is wrong."""

import math
from itertools import pairwise

from rigctl.base.stress_kinds import TEMPERATURE
from tests.campaign.oracle import excuses
from tests.campaign.oracle.excuses import excused
from tests.campaign.told import Span
from tests.campaign.truth import between, end_of, error_of, is_off

HINDERING = (
    *("disconnect", "drop", "late", "garble", "power_cut", "no_vent"),
    *("ignore", "frozen", "offset", "impossible", "spike"),
)
"""The faults under which an instrument may fail to be confirmed off."""
NEWS = ("excursion", "interlock", "unsafe")
CLEARLY = 1.1
"""A true value that is this many tolerances out reads as out, whatever the noise."""
RECURRING = 6
"""This many readings past a limit within 80 samples is no glitch."""


def users_of(plan, name):
    return [cell for cell in plan.cells if name in (cell.isolation, *(stress.instrument for stress in cell.stresses))]


def wanted_on(trial, stress):
    """A stress that waits for another is wanted from its command, until it is told to go off."""
    name = stress.instrument
    spans = trial.told.wanted(users_of(trial.plan, name), on=True)
    if not stress.after:
        return spans
    commanded = []
    for span in spans:
        for sent in between(trial.truth.setpoints[name], span.start - 0.01, span.end):
            if not (commanded and commanded[-1].holds(sent.t)):
                commanded.append(
                    Span(sent.t, min([span.end, *(t for t in trial.truth.stopped_at[name] if t > sent.t)]))
                )
    return commanded


def stretches(moments, condition):
    """The spans of unbroken runs of moments that meet a condition."""
    found = []
    start = None
    for moment in moments:
        if not condition(moment):
            start = None
        elif start is None:
            start = moment.t
            found.append(Span(start, start))
        else:
            found[-1] = Span(start, moment.t)
    return found


def is_truly_off(plan, name, moment):
    if name in plan.stresses:
        return is_off(plan.stresses[name], moment.plants[name])
    if plan.instruments[name].role == "isolation":
        return moment.valves[name] == set(plan.valves[name])
    return not moment.valves[name]


def off_is_measured_or_alarmed(trial):
    yield from _during_pauses(trial)
    yield from _at_each_ending(trial)
    for (_, earlier), (_, later) in pairwise(trial.told.of_kind("decision", "overruled", "command")):
        if earlier.kind == "decision" and getattr(later, "action", None) == "apply":
            yield "stress after the decision"


def _during_pauses(trial):
    plan = trial.plan
    timing = trial.told.state.timing
    allowed_s = timing.limit(plan.safety.confirm_s) + timing.gap_s
    if plan.has_order:  # Each stress may wait for the others, and for its way to `finish_at`.
        allowed_s = len(plan.stresses) * allowed_s + plan.safety.reach_s
    for name in (*plan.controlled, *{cell.isolation for cell in plan.cells if cell.isolation}):
        cells = users_of(plan, name) if name in plan.stresses else plan.cells
        for span in trial.told.wanted(cells, on=False):
            moments = trial.truth.between(*span)
            for on in stretches(moments, lambda moment, name=name: not is_truly_off(plan, name, moment)):
                deadline = on.start + allowed_s
                alarms = trial.told.alarms(["unsafe"], span.start, deadline)
                if on.end <= deadline or any(name in text for text in alarms):
                    continue
                if not _is_pressure_hidden(trial, name, on.start, deadline):
                    yield f"{name} was not off from {on.start:.0f} s to {on.end:.0f} s, with no alarm"


def _is_pressure_hidden(trial, name, start, end):
    readings = between(trial.truth.readings.get(name, []), start - 1, end)
    return any(excused(trial, excuses.for_hidden_pressure(trial, name, reading.t)) for reading in readings)


def _at_each_ending(trial):
    plan = trial.plan
    for ending in trial.endings:
        safety = ending.state.safety
        now = ending.rig.t
        if not safety:
            if ending.was_made_safe:
                yield "it ended without reading the rig back"
            continue
        began_s = now - 3 * plan.safety.confirm_s
        for name in (*plan.controlled, *plan.valves):
            if name not in safety.confirmed:
                if not trial.truth.strikes(name, HINDERING, began_s, now):
                    yield f"{name} could have been made safe: {safety.unconfirmed.get(name)}"
                if not trial.told.alarms(["unsafe"], began_s, now) and ending.was_made_safe:
                    yield f"{name} is not confirmed safe, with no alarm"
            elif not is_truly_off(plan, name, ending.rig) and not _is_pressure_hidden(trial, name, began_s, now):
                yield f"{name} is called safe at {now:.0f} s, and is not"


def impossible_readings_count_for_nothing(trial):
    """For a unit's sensor, the checks of failures cover this: they excuse it only where the plan has no `valid`."""
    timing = trial.told.state.timing
    for fault in trial.plan.sim.faults:
        stress = trial.plan.stresses.get(fault.instrument)
        if stress is None:
            continue
        if fault.kind == "impossible":
            yield from _not_counted(trial, fault, timing.gap_s)
            yield from _not_called_vented(trial, fault, stress)
        elif fault.kind == "frozen" and trial.plan.instruments[fault.instrument].must_vary:
            # Spikes make a frozen reading vary, and so do the start and the end of an offset.
            during = (fault.start_s, end_of(fault))
            standstills = 1 + 2 * len(trial.truth.faults(fault.instrument, ["offset"], *during))
            allowed_s = standstills * (timing.patience_s(fault.instrument) + timing.gap_s)
            if not trial.truth.strikes(fault.instrument, ["spike"], *during):
                yield from _not_counted(trial, fault, allowed_s)


def _not_counted(trial, fault, allowed_s):
    for cell in users_of(trial.plan, fault.instrument):
        for span in trial.told.on_stress(cell):
            counted_s = min(span.end, end_of(fault)) - max(span.start, fault.start_s)
            if counted_s > allowed_s:
                yield f"{counted_s:.0f} s were counted while {fault.instrument} was {fault.kind}"


def _not_called_vented(trial, fault, stress):
    for t, checked in trial.told.of_kind("safety_checked"):
        was_blind = fault.start_s < t - 3 * trial.plan.safety.confirm_s and t < end_of(fault)
        if was_blind and stress.off_level and fault.instrument in checked.confirmed:
            yield f"{fault.instrument} is called {checked.confirmed[fault.instrument]}"


def wrong_stress_is_news(trial):
    for stress in trial.plan.stresses.values():
        for span in wanted_on(trial, stress):
            if stress.cycle:
                yield from _missed_peaks(trial, stress, span)
            else:
                yield from _excursions(trial, stress, span)
            yield from _limits(trial, stress, span)
            yield from _overwritten_panels(trial, stress, span)


def _patience_s(trial, name):
    """How long the plan lets a stress be wrong or unknown with no alarm."""
    timing = trial.told.state.timing
    safety = trial.plan.safety
    patience_s = timing.limit(safety.excursion_s) + timing.limit(safety.unreadable_s)
    if trial.truth.strikes(name, ["frozen"], 0, math.inf):
        patience_s += timing.patience_s(name)
    return patience_s + timing.sample_s


def _excursions(trial, stress, span):
    name = stress.instrument
    moments = trial.truth.between(*span)
    changes = [span.start]
    for before, after in pairwise(trial.truth.setpoints[name]):
        if abs(after.setpoint - before.setpoint) > stress.target.tolerance:
            changes.append(after.t)
    for wrong in stretches(moments, lambda moment: abs(error_of(stress, moment.plants[name])) > CLEARLY):
        # A ramp and its overshoot get time, but the alarm must still come long before `reach`.
        settled_at = max(t for t in changes if t <= wrong.start) + 0.6 * trial.plan.safety.reach_s
        deadline = max(wrong.start, settled_at) + _patience_s(trial, name)
        if wrong.end <= deadline or trial.told.alarms(NEWS, _last_read_right(trial, stress, span, wrong), deadline):
            continue
        if not excused(trial, excuses.for_stress(trial, name, wrong.start, deadline)):
            yield f"{name} was wrong from {wrong.start:.0f} s to {wrong.end:.0f} s, with no alarm"


def _last_read_right(trial, stress, span, wrong):
    """One alarm is enough until a stress has read right for a few samples."""
    readings = between(trial.truth.readings[stress.instrument], span.start, wrong.start)
    right = stretches(readings, lambda reading: abs(error_of(stress, reading)) <= 1)
    lasting = [stretch.end for stretch in right if stretch.end - stretch.start > trial.told.state.timing.gap_s]
    return max(lasting, default=span.start)


def _missed_peaks(trial, stress, span):
    name = stress.instrument
    peak = stress.target.setpoint + stress.band_shift - CLEARLY * stress.target.tolerance
    for low in stretches(trial.truth.between(*span), lambda moment: moment.plants[name].value < peak):
        deadline = low.start + max(4 * stress.cycle.period_s, 0.6 * trial.plan.safety.reach_s)
        deadline += _patience_s(trial, name)
        if low.end <= deadline or trial.told.alarms(NEWS, span.start, deadline):
            continue
        if _was_waiting_for_another_stress(trial, stress, Span(low.start, deadline)):
            continue
        names = [other.instrument for cell in users_of(trial.plan, name) for other in cell.stresses]
        if not any(excused(trial, excuses.for_stress(trial, other, low.start, deadline)) for other in names):
            yield f"{name} reached no peak from {low.start:.0f} s to {low.end:.0f} s, with no alarm"


def _was_waiting_for_another_stress(trial, stress, span):
    """Pulses must wait while another stress reads wrong. That one's own excursions are checked."""
    if stress.off_level is None:
        return False
    for cell in users_of(trial.plan, stress.instrument):
        for other in cell.stresses:
            # Every approach has such readings at its start, so only those of the second half count.
            readings = between(trial.truth.readings[other.instrument], (span.start + span.end) / 2, span.end)
            if other is not stress and any(abs(error_of(other, reading)) > 1 for reading in readings):
                return True
    return False


def _past_limits(trial, stress, span):
    """Each possible reading of a span, and whether it is past a limit. `min` counts once it has been reached."""
    judged = []
    is_armed = False
    for reading in between(trial.truth.readings[stress.instrument], span.start + 0.01, span.end):
        if not stress.kind.possible.holds(reading.value):
            continue
        is_below = stress.minimum is not None and reading.value < stress.minimum
        judged.append((reading, reading.value > stress.target.maximum or (is_armed and is_below)))
        is_armed = (
            is_armed or abs(reading.value - stress.target.setpoint - stress.band_shift) <= stress.target.tolerance
        )
    return judged


def _limits(trial, stress, span):
    name = stress.instrument
    past = {reading for reading, is_past in _past_limits(trial, stress, span) if is_past}
    readings = between(trial.truth.readings[name], *span)
    for beyond in stretches(readings, lambda reading: reading in past):
        if beyond.end - beyond.start > trial.told.state.timing.gap_s and not trial.truth.strikes(
            name, ["frozen"], *beyond
        ):
            yield f"{name} read past its limit from {beyond.start:.0f} s, and the run went on"


def _overwritten_panels(trial, stress, span):
    name = stress.instrument
    # The first setpoint of a span turns the stress on. It comes late if the instrument cannot be reached.
    for sent in between(trial.truth.setpoints[name], span.start - 0.01, span.end)[1:]:
        if sent.t <= span.start + trial.plan.sample_s or sent.setpoint == stress.finish_at:
            continue
        if sent.t >= span.end:  # That is the first setpoint of the next controller.
            continue
        if sent.overwrote_the_panel and not trial.told.alarms(NEWS, span.start, sent.t + trial.plan.sample_s):
            yield f"a change at the panel of {name} was overwritten at {sent.t:.0f} s, with no alarm"


def glitches_are_recorded_and_end_nothing(trial):
    sample_s = trial.plan.sample_s
    journalled = trial.told.of_kind("past_limit")
    for name, stress in trial.plan.stresses.items():
        for span in wanted_on(trial, stress):
            times = [reading.t for reading, is_past in _past_limits(trial, stress, span) if is_past]
            times = [t for t in times if t < span.end - sample_s]
            for t in times:
                if not any(event.instrument == name and abs(at - t) <= sample_s for at, event in journalled):
                    yield f"{name} read past its limit at {t:.0f} s, and the journal does not say so"
            if any(last - first < 80 * sample_s for first, last in zip(times, times[RECURRING - 1 :], strict=False)):
                yield f"{name} kept reading past its limit, and the run went on"
    for t, ending in trial.told.of_kind("interrupted"):
        has_tripped = " its max" in ending.detail or " its min" in ending.detail
        if has_tripped and not any(_was_confirmed(trial, stress, t) for stress in trial.plan.stresses.values()):
            yield f"a glitch ended the run: {ending.detail}"


def _was_confirmed(trial, stress, t):
    """By the next reading, or by coming back."""
    sources = [trial.truth.readings[stress.instrument]]
    if stress.measured_by:
        sources.append(trial.truth.channel_readings)
    return any(_are_past(stress, between(each, t - 101 * trial.plan.sample_s, t + 0.01)) for each in sources)


def _are_past(stress, readings):
    lowest = -math.inf if stress.minimum is None else stress.minimum
    readings = [reading for reading in readings if stress.kind.possible.holds(reading.value)]
    past = [not lowest <= reading.value <= stress.target.maximum for reading in readings]
    return sum(past) >= 3 or any(first and second for first, second in pairwise(past))


def the_person_at_the_door_is_warned(trial):
    for t, _ in trial.told.of_kind("paused"):
        if not any("by itself" in text for text in trial.told.alarms(NEWS, t, t)):
            yield "an automatic pause does not say that the stress will come back by itself"
    rig = trial.endings[-1].rig
    for name, stress in trial.plan.stresses.items():
        shown = trial.told.status["instruments"][name]
        if stress.kind is not TEMPERATURE or not shown["safe"] or "at " not in shown["read_back"]:
            continue
        if trial.truth.strikes(name, ["offset", "frozen", "spike", "impossible"], rig.t - 60, rig.t):
            continue
        value = rig.plants[name].at_the_instrument
        if (value > 46 and "still hot" not in shown["read_back"]) or (
            value < -1 and "still cold" not in shown["read_back"]
        ):
            yield f"{name} is at {value:.0f} °C, and is only said to be {shown['read_back']}"
