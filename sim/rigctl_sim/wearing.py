"""How fast a simulated cell uses up its units' lives."""

import math
from collections.abc import Sequence

from rigctl.base.quantities import CYCLE, ZERO_CELSIUS_K
from rigctl.life.laws import KELVIN_PER_EV
from rigctl.plan.ageing import law_rate
from rigctl.plan.model import Cell, Plan, SimulatedLives
from rigctl_sim.plant import AMBIENT_C, Plant

ACTIVATION_EV = 0.7
EXPONENT = 3


class Wearing:
    """Lives drawn from a distribution are used up faster or slower as the stress is higher or lower.

    Listed failure times are time on stress, so only time in tolerance and past the soak uses those up.
    Lives in cycles lose one at each peak.
    """

    def __init__(self, plan: Plan, cell: Cell, lives: SimulatedLives, plants: Sequence[Plant], worn: float) -> None:
        self._plan, self._soak_s, self._plants, self._drawn = plan, cell.soak_s, plants, lives.life is not None
        self._constants = lives.constants or plan.life.known
        self._cycling = next((plant for plant in plants if plant.stress.cycle), None) if plan.life.in_cycles else None
        self._steady = not (self._constants or any(plant.stress.profile or plant.stress.cycle for plant in plants))
        self._was_low, self._soaked_s = True, 0.0
        self._known_rate: tuple[dict[str, float], float] = {}, 0.0
        self.worn = self.in_tolerance_s = worn
        self.inside, self.rate = True, 1.0

    def advance(self, seconds: float) -> None:
        inside, rate = True, 1.0
        for plant in self._plants:
            target = plant.stress.target
            if plant.value != target.setpoint or not self._steady:
                inside &= _is_inside(plant)
                rate *= 1 if plant.stress.kind in self._constants else _relative_rate(plant)
        if self._constants:
            values = {plant.stress.kind: plant.value for plant in self._plants}
            if values != self._known_rate[0]:
                self._known_rate = values, law_rate(self._plan, self._constants, values)
            rate *= self._known_rate[1]
        soaking_s = min(max(self._soak_s - self._soaked_s, 0), seconds)
        self._soaked_s = self._soaked_s + seconds if inside else 0.0
        self.in_tolerance_s += seconds * inside
        self.inside, self.rate = inside, rate if self._drawn else 1.0
        if self._cycling:
            self._count(self._cycling)
        else:
            self.worn += seconds * rate if self._drawn else (seconds - soaking_s) * inside

    def _count(self, plant: Plant) -> None:
        (low, high), tolerance = plant.stress.extremes, plant.stress.target.tolerance
        if self._was_low and plant.value >= high - tolerance:
            self.worn, self._was_low = self.worn + CYCLE.factor, False
        self._was_low |= plant.value <= low + tolerance


def _is_inside(plant: Plant) -> bool:
    stress = plant.stress
    if stress.cycle:
        return plant.active
    aim = plant.setpoint if stress.profile else stress.target.setpoint
    return abs(plant.value - aim) <= stress.target.tolerance and (plant.active or not stress.profile)


def _relative_rate(plant: Plant) -> float:
    setpoint = plant.stress.target.setpoint
    if plant.stress.kind != "temperature":
        return (plant.value / setpoint) ** EXPONENT
    colder = 1 / (plant.value + ZERO_CELSIUS_K) - 1 / (setpoint + ZERO_CELSIUS_K)
    # In a cold test the stress is the cold itself, so warmth must not wear the units out.
    return math.exp(-ACTIVATION_EV * KELVIN_PER_EV * (colder if setpoint > AMBIENT_C else -colder))
