"""Stresses go on in their order and off in reverse, and whoever is called to the rig is told how it is."""

from tests.campaign.oracle import excuses
from tests.campaign.oracle.excuses import excused
from tests.campaign.oracle.safety import CLEARLY, is_truly_off
from tests.campaign.truth import between, error_of


def stresses_keep_their_order(trial):
    truth = trial.truth
    for name, stress in trial.plan.stresses.items():
        if not stress.is_controlled and (truth.setpoints[name] or truth.stopped_at[name]):
            yield f"{name} is only to be read, and was commanded"
    for cell in trial.plan.cells:
        for follower in cell.stresses:
            for leader in cell.stresses:
                if leader.kind.name in follower.after:
                    yield from _on_too_soon(trial, follower, leader)
                    yield from _off_too_late(trial, follower, leader)


def _on_too_soon(trial, follower, leader):
    recent_s = trial.told.state.timing.gap_s + trial.plan.sample_s
    for sent in trial.truth.setpoints[follower.instrument]:
        (before,) = trial.truth.between(sent.t - 1e-6, sent.t) or [None]
        if before is None or before.plants[follower.instrument].active:
            continue
        # An instrument that does not answer gets its command late.
        if trial.truth.strikes(follower.instrument, ["disconnect", "drop", "late", "garble", "power_cut"], 0, sent.t):
            continue
        readings = between(trial.truth.readings[leader.instrument], sent.t - recent_s, sent.t + 0.01)
        has_arrived = any(abs(error_of(leader, reading)) <= CLEARLY for reading in readings)
        if not has_arrived and not trial.truth.strikes(follower.instrument, ["ignore"], sent.t - recent_s, sent.t):
            yield f"{follower.instrument} went on at {sent.t:.0f} s, before {leader.instrument} had arrived"


def _off_too_late(trial, follower, leader):
    """In a planned stop that nothing disturbs, the leader is not touched while its follower is on."""
    for began, _ in trial.told.of_kind("readout_due", "decision"):
        touched = [sent.t for sent in trial.truth.setpoints[leader.instrument] if sent.setpoint == leader.finish_at]
        touched = [t for t in touched + trial.truth.stopped_at[leader.instrument] if t >= began]
        if not touched:
            continue
        t = min(touched)
        is_disturbed = any(fault.start_s <= t for fault in trial.plan.sim.faults if fault.instrument != "leak")
        is_cut_short = any(began - 0.01 <= life.end <= t + 3 * trial.plan.safety.confirm_s for life in trial.lives)
        moment = trial.truth.between(t - 1e-6, t)[-1]
        if not (is_disturbed or is_cut_short or is_truly_off(trial.plan, follower.instrument, moment)):
            yield f"{leader.instrument} was taken off at {t:.0f} s, with {follower.instrument} still on"


def a_readout_tells_the_truth_about_the_rig(trial):
    for t, call in trial.told.of_kind("readout_called"):
        if not trial.told.alarms(["readout"], t, t):
            yield "nobody is called to a read-out"
        moment = trial.truth.between(0, t + 0.01)[-1]
        for name in trial.plan.controlled:
            if not call.is_off or is_truly_off(trial.plan, name, moment):
                continue
            recent = between(trial.truth.readings[name], t - trial.told.state.timing.gap_s, t + 0.01)
            if not any(excused(trial, excuses.for_hidden_pressure(trial, name, reading.t)) for reading in recent):
                yield f"a person is called to open the rig at {t:.0f} s, with {name} still on"
