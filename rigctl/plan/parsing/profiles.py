"""A stress that changes: in steps and ramps, or in cycles."""

import math

from rigctl.base.settings import Settings
from rigctl.base.stress_kinds import StressKind
from rigctl.instruments import Target
from rigctl.plan.parsing.levels import parse_level
from rigctl.plan.stress import Corner, Cycle, Profile

MOST_STEPS = 1000


def parse_steps(table: Settings, kind: StressKind, first_setpoint: float) -> Profile | None:
    if "steps" not in table:
        return None
    if "cycle" in table:
        raise table.error("steps", "a stress has steps or a cycle, not both")
    steps = table.tables("steps")
    if not 0 < len(steps) <= MOST_STEPS:
        raise table.error("steps", f'needs 1 to {MOST_STEPS:,} entries, such as {{ at = "100 h", setpoint = "..." }}')
    corners = [Corner(0.0, first_setpoint)]
    for step in steps:
        step.only("at", "setpoint", "ramp")
        at_s = step.seconds("at")
        setpoint = parse_level(step, "setpoint", kind)
        before = corners[-1]
        if at_s <= before.on_stress_s:
            raise step.error("at", "must be later than the step before; it is the time on stress since the start")
        if not step.flag("ramp", False):
            corners.append(Corner(at_s, before.setpoint))
        corners.append(Corner(at_s, setpoint))
    return Profile(tuple(corners))


def parse_cycle(table: Settings, kind: StressKind, target: Target, sample_s: float) -> Cycle | None:
    if "cycle" not in table:
        return None
    cycle = table.table("cycle")
    cycle.only("low", "dwell", "low_dwell", "guaranteed")
    is_guaranteed = cycle.flag("guaranteed", False)
    if "rate" not in table and not is_guaranteed:
        raise table.error("rate", "missing; a cycle needs the rate at which it rises and falls, or guaranteed = true")
    low = parse_level(cycle, "low", kind)
    if low >= target.setpoint - 2 * target.tolerance:
        raise cycle.error("low", "must be more than twice the tolerance below the setpoint, which is the peak")
    ramp_s = 0.0
    if target.rate_per_s:
        ramp_s = (target.setpoint - low) / target.rate_per_s
    high_dwell_s = _dwell_s(cycle, "dwell", sample_s)
    low_dwell_s = high_dwell_s
    if "low_dwell" in cycle:
        low_dwell_s = _dwell_s(cycle, "low_dwell", sample_s)
    high_s = _in_whole_samples(ramp_s + high_dwell_s, sample_s)
    low_s = _in_whole_samples(ramp_s + low_dwell_s, sample_s)
    return Cycle(low, high_s, low_s, high_dwell_s, low_dwell_s, is_guaranteed)


def _dwell_s(cycle: Settings, key: str, sample_s: float) -> float:
    dwell_s = cycle.seconds(key)
    if dwell_s < 2 * sample_s:
        raise cycle.error(key, "must be two samples or longer, or the peak and the trough could not be measured")
    return dwell_s


def _in_whole_samples(seconds: float, sample_s: float) -> float:
    return math.ceil(seconds / sample_s - 1e-9) * sample_s
