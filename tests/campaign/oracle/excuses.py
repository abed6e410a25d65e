"""The cases in which no controller could know the truth. Each has a name, and the campaign counts its uses."""

from tests.campaign.truth import end_of, toward_setpoint

OFFSET_STRESS = "a stress that reads with an offset"
FROZEN_STRESS = "a frozen stress without must_vary"
NEWLY_FROZEN = "a frozen stress, until it is stale"
FROZEN_AT_ZERO = "a pressure that froze while it was vented"
SPIKE = "a spike that reads as a milder stress"
OFFSET_SENSOR = "a sensor that reads with an offset"
STUCK_SENSOR = "a stuck sensor without must_vary"
NO_VALID_RANGE = "an impossible sensor without valid"
NOISE_ON_STRESS = "noise on the sensors while the stress is on"
NOISE_AS_LAST_WORD = "noise in a pause, from a sensor that then says nothing usable"
LOST_SUPPLY = "a stress that is lost, or reads so, with its unit whole"
PART_OF_A_ROUND = "noise that fails no more than three quarters of the units in one round"
FALSE_BASELINE = "a first reading that was false"
EARLY_CHANGE = "a unit that had drifted or broken by its first reading"
FALSE_OPERATOR = "an operator's word that nothing contradicts"


def excused(trial, name):
    """Whether there is an excuse. `name` is None if there is none."""
    if name:
        trial.excuses.add(name)
    return bool(name)


def for_stress(trial, instrument, start, end=None):
    """Why the reading of a stress may have been false, with no way to tell, at some time from `start` to `end`."""
    truth = trial.truth
    if truth.strikes(instrument, ["offset"], start, end):
        return OFFSET_STRESS
    if trial.plan.stresses[instrument].measured_by and truth.strikes("probe", ["offset", "stuck"], start, end):
        return OFFSET_SENSOR
    timing = trial.told.state.timing
    for fault in truth.faults(instrument, ["frozen"], start, end):
        if not trial.plan.instruments[instrument].must_vary:
            return FROZEN_STRESS
        # A new controller has not seen the reading stand still yet.
        watched_since = max(fault.start_s, *(life.start for life in trial.lives if life.start <= (end or start)))
        if start <= min(watched_since + timing.patience_s(instrument) + timing.gap_s, end_of(fault)):
            return NEWLY_FROZEN
    return None


def for_hidden_pressure(trial, instrument, t):
    """Why a pressure that is not vented may have read as vented."""
    stress = trial.plan.stresses[instrument]
    reading = trial.truth.last_reading(instrument, t)
    if stress.off_level is None or reading is None or reading.active:
        return None
    if not stress.kind.possible.holds(reading.value) or toward_setpoint(stress, reading.value) > stress.off_level:
        return None
    if trial.truth.strikes(instrument, ["offset"], reading.t):
        return OFFSET_STRESS
    if trial.truth.strikes(instrument, ["frozen"], reading.t):
        return FROZEN_AT_ZERO
    return None


def for_sensor(trial, position, start, end):
    """Why a unit's sensor may have given false readings that look true, at some time from `start` to `end`."""
    spec = trial.plan.instruments["leak"]
    for fault in trial.truth.faults("leak", ["offset", "stuck", "impossible"], start, end):
        if position not in fault.units:
            continue
        if fault.kind == "offset":
            return OFFSET_SENSOR
        if fault.kind == "stuck" and not spec.must_vary:
            return STUCK_SENSOR
        if fault.kind == "impossible" and spec.valid.holds(fault.value):
            return NO_VALID_RANGE
    return None


def for_baseline(trial, position):
    """A percentage of a false first reading is false from then on."""
    for t, taken in trial.told.of_kind("baselines"):
        if position in taken.readings and (
            trial.truth.strikes("leak", ["noise"], t) or for_sensor(trial, position, t, t)
        ):
            return FALSE_BASELINE
        changed_at = trial.truth.unit_at[position].changed_at
        if position in taken.readings and changed_at is not None and changed_at <= t:
            return EARLY_CHANGE
    return None
