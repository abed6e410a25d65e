"""How fast a cell's units age, if its stresses keep to the plan."""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from rigctl.base.quantities import CYCLE
from rigctl.life.laws import LAWS
from rigctl.life.planning.trial import Group
from rigctl.life.step_stress import Step
from rigctl.plan.model import Cell, Plan, Stress

PIECES_OF_A_RAMP = 20


def law_rate(plan: Plan, constants: Mapping[str, float], values: Mapping[str, float]) -> float:
    """Hours of use for each hour at these stresses."""
    log = 0.0
    for kind, b in constants.items():
        law = LAWS[plan.life.laws[kind]]
        both = np.array([plan.for_law(kind, plan.life.use[kind]), plan.for_law(kind, values[kind])])
        if law.needs_positive and both[1] <= 0:
            return 0.0
        at_use, here = (b * law.covariate(both) + law.offset(both)).tolist()
        log += at_use - here
    return math.exp(min(log, 200))


def stages(cell: Cell) -> list[tuple[float, dict[str, float]]]:
    """When each stretch of steady stress begins, and its stresses. A ramp is taken as many."""
    times = {0.0}
    for stress in cell.stresses:
        for (start, first), (end, last) in pairwise(stress.profile.points if stress.profile else ()):
            times |= {end, *np.linspace(start, end, PIECES_OF_A_RAMP * (first != last), endpoint=False).tolist()}
    starts = sorted(times)
    middles = [*((start + end) / 2 for start, end in pairwise(starts)), math.inf]
    return [
        (start, {s.kind: s.setpoint_at(at) for s in cell.stresses}) for start, at in zip(starts, middles, strict=True)
    ]


def steps_of(plan: Plan, cell: Cell, seconds_each: float) -> list[Step]:
    return [
        Step(start / seconds_each, {kind: plan.for_law(kind, values[kind]) for kind in plan.life.laws})
        for start, values in stages(cell)
    ]


def group_of(plan: Plan, cell: Cell, constants: Mapping[str, float]) -> Group:
    cycling = next((stress for stress in cell.stresses if stress.cycle), None)
    if plan.life.in_cycles and cycling and cycling.cycle:
        return Group(len(cell.units), cell.acceleration * CYCLE.factor / cycling.cycle.period_s)
    if not constants:
        return Group(len(cell.units), cell.acceleration)
    found = stages(cell)
    waves = [{cycling.kind: value} for value in _wave(cycling)] if cycling else [{}]
    rates = [float(np.mean([law_rate(plan, constants, values | wave) for wave in waves])) for _, values in found]
    times = [start for start, _ in found]
    ages = np.append(0, np.cumsum(np.diff(times) * rates[:-1])).tolist()
    return Group(len(cell.units), rates[-1], tuple(zip(times, ages, strict=True)) if len(found) > 1 else ())


def _wave(stress: Stress) -> list[float]:
    """One cycle, evenly sampled."""
    cycle, high = stress.cycle, stress.target.setpoint
    assert cycle and stress.target.rate_per_s
    ramp_s = (high - cycle.low) / stress.target.rate_per_s
    corners = [0, ramp_s, cycle.high_s, cycle.high_s + ramp_s]
    return list(np.interp((np.arange(200) + 0.5) / 200 * cycle.period_s, corners, [cycle.low, high, high, cycle.low]))
