"""A stress that changes: in steps and ramps, or in cycles."""

import math

from rigctl.base.settings import Settings
from rigctl.plan.model import Cycle, Profile
from rigctl.plan.stresses import level

MOST_STEPS = 1000


def parse_steps(table: Settings, kind: str, setpoint: float) -> Profile | None:
    if "steps" not in table:
        return None
    if "cycle" in table:
        raise table.error("steps", "a stress has steps or a cycle, not both")
    points, steps = [(0.0, setpoint)], table.tables("steps")
    if not 0 < len(steps) <= MOST_STEPS:
        raise table.error("steps", f'needs 1 to {MOST_STEPS:,} entries, such as {{ at = "100 h", setpoint = "..." }}')
    for step in steps:
        step.only("at", "setpoint", "ramp")
        at_s, value = step.seconds("at"), level(step, "setpoint", kind)[0]
        if at_s <= points[-1][0]:
            raise step.error("at", "must be later than the step before; it is the time on stress since the start")
        points += [(at_s, value)] if step.flag("ramp", False) else [(at_s, points[-1][1]), (at_s, value)]
    return Profile(tuple(points))


def parse_cycle(
    table: Settings, kind: str, high: float, tolerance: float, rate: float | None, sample_s: float
) -> Cycle | None:
    if "cycle" not in table:
        return None
    if "rate" not in table or rate is None:
        raise table.error("rate", "missing; a cycle needs the rate at which it rises and falls")
    cycle = table.table("cycle")
    cycle.only("low", "dwell", "low_dwell")
    low = level(cycle, "low", kind, zero=True)[0]
    if low >= high - 2 * tolerance:
        raise cycle.error("low", "must be more than twice the tolerance below the setpoint, which is the peak")
    halves = []
    for key in ("dwell", "low_dwell" if "low_dwell" in cycle else "dwell"):
        if cycle.seconds(key) < 2 * sample_s:
            raise cycle.error(key, "must be two samples or longer, or the peak and the trough could not be measured")
        halves.append(math.ceil(((high - low) / rate + cycle.seconds(key)) / sample_s - 1e-9) * sample_s)
    return Cycle(low, *halves)
