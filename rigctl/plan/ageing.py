"""How fast a cell's units age, if its stresses keep to the plan."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from rigctl.base.ages import CYCLE_SCALE
from rigctl.base.quantities import CYCLE
from rigctl.life.laws import LAWS
from rigctl.life.planning.trial import Group
from rigctl.life.step_stress import Step
from rigctl.plan.cell import Cell
from rigctl.plan.life_model import LifeModel
from rigctl.plan.stress import Stress

PIECES_OF_A_RAMP = 20
SAMPLES_OF_A_CYCLE = 200
LARGEST_LOG_RATE = 200


class Stage(NamedTuple):
    """A stretch of steady stress."""

    start_s: float
    setpoints: dict[str, float]
    """By the name of each kind of stress."""


def law_rate(life: LifeModel, constants: Mapping[str, float], values: Mapping[str, float]) -> float:
    """Hours of use for each hour at the stresses `values`. `constants` has the b of each law."""
    log_rate = 0.0
    for kind, b in constants.items():
        law = LAWS[life.laws[kind]]
        at_use = life.for_law(kind, life.use[kind])
        here = life.for_law(kind, values[kind])
        if law.needs_positive and here <= 0:
            return 0.0
        both = np.array([at_use, here])
        log_life_at_use, log_life_here = (b * law.covariate(both) + law.offset(both)).tolist()
        log_rate += log_life_at_use - log_life_here
    return math.exp(min(log_rate, LARGEST_LOG_RATE))


def stages(cell: Cell) -> list[Stage]:
    """A cell's profiles as stretches of steady stress. A ramp is taken as many."""
    times = {0.0}
    for stress in cell.stresses:
        times.update(_times_of_change(stress))
    starts = sorted(times)
    found = []
    for start_s, end_s in pairwise([*starts, math.inf]):
        middle_s = (start_s + end_s) / 2
        found.append(Stage(start_s, {stress.kind.name: stress.setpoint_at(middle_s) for stress in cell.stresses}))
    return found


def _times_of_change(stress: Stress) -> list[float]:
    if not stress.profile:
        return []
    times = []
    for start, end in pairwise(stress.profile.corners):
        times.append(end.on_stress_s)
        if start.setpoint != end.setpoint:
            times += np.linspace(start.on_stress_s, end.on_stress_s, PIECES_OF_A_RAMP, endpoint=False).tolist()
    return times


def steps_of(life: LifeModel, cell: Cell, seconds_each: float) -> list[Step]:
    """The stages as a step-stress fit takes them, with times in multiples of `seconds_each`."""
    steps = []
    for stage in stages(cell):
        stresses = {kind: life.for_law(kind, stage.setpoints[kind]) for kind in life.laws}
        steps.append(Step(stage.start_s / seconds_each, stresses))
    return steps


def group_of(life: LifeModel, cell: Cell, constants: Mapping[str, float]) -> Group:
    """The cell as planning sees it: its units, and their age at use against time on stress."""
    units = len(cell.units)
    if life.age_scale is CYCLE_SCALE:
        return Group(units, cell.acceleration * CYCLE.factor / cell.cycle_s)
    if not constants:
        return Group(units, cell.acceleration)
    found = stages(cell)
    rates = [_mean_rate(life, constants, stage, cell.cycling_stresses) for stage in found]
    if len(found) == 1:
        return Group(units, rates[-1])
    times = [stage.start_s for stage in found]
    ages = np.append(0, np.cumsum(np.diff(times) * rates[:-1])).tolist()
    return Group(units, rates[-1], tuple(zip(times, ages, strict=True)))


def _mean_rate(life: LifeModel, constants: Mapping[str, float], stage: Stage, cycling: Sequence[Stress]) -> float:
    """Two stresses that cycle are taken to be out of step, so that each phase of one meets each of the other."""
    kinds = [stress.kind.name for stress in cycling]
    samples = SAMPLES_OF_A_CYCLE // max(len(cycling), 1) ** 2
    rates = []
    for values in product(*(_one_cycle(stress, samples) for stress in cycling)):
        rates.append(law_rate(life, constants, stage.setpoints | dict(zip(kinds, values, strict=True))))
    return float(np.mean(rates))


def _one_cycle(stress: Stress, samples: int) -> list[float]:
    """The values of a cycling stress, evenly sampled over one period."""
    cycle = stress.cycle
    assert cycle
    high = stress.target.setpoint
    ramp_s = (high - cycle.low) / (stress.target.rate_per_s or math.inf)
    corner_times = [0, ramp_s, cycle.high_s, cycle.high_s + ramp_s]
    times = (np.arange(samples) + 0.5) / samples * cycle.period_s
    return list(np.interp(times, corner_times, [cycle.low, high, high, cycle.low]))
