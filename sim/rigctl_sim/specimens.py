"""The units of one cell: how they wear out, and what their sensors show."""

import math
import random
from collections.abc import Sequence

from rigctl.base.quantities import ZERO_CELSIUS_K
from rigctl.instruments import Observation
from rigctl.life.laws import KELVIN_PER_EV
from rigctl.plan.model import Cell, SimulatedLives
from rigctl_sim.plant import AMBIENT_C, Plant, Regulator

ACTIVATION_EV = 0.7
PRESSURE_EXPONENT = 3
FRAMES = 16
"""Each scan is one of this many ready-made noisy ones, which is many times quicker than drawing each value."""
AUDIBLE = 0.1
"""The fraction of the setpoint below which a leak gives no signal."""


class Specimens:
    """Lives drawn from a distribution are used up faster or slower as the stress is above or below its setpoint.

    Listed failure times are time on stress, so only time in tolerance and past the soak uses those up.
    """

    def __init__(self, cell: Cell, lives: SimulatedLives, plants: Sequence[Plant], seed: int, worn_s: float):
        self.cell, self._plants = cell, plants
        self._life, self._drawn = lives.life, lives.life is not None
        draw = self._draw = random.Random(f"{seed} lives {cell.first}")
        lives_s = [lives.life.quantile(draw.random()) for _ in cell.units] if lives.life else lives.failure_times_s
        self._waiting = sorted(zip(lives_s, range(len(lives_s)), strict=True), reverse=True)
        self._worn_s, self._soaked_s = worn_s, 0.0
        self.in_tolerance_s = worn_s
        self.broken: dict[int, float] = {}
        """The ground truth: for each broken unit's index, its time in tolerance when it broke."""

        self._noise = random.Random(f"{seed} sensors {cell.first}")
        level = cell.failure.level
        swing = (abs(level) or 1) * (1 if cell.failure.above else -1)
        self._sound, self._leaking = (
            [
                [
                    Observation(unit, float(f"{level + swing * self._noise.gauss(mean, 0.03):.5g}"))
                    for unit in cell.units
                ]
                for _ in range(FRAMES)
            ]
            for mean in (-0.7, 0.7)
        )
        self._regulators = [plant for plant in plants if isinstance(plant, Regulator)]
        self.advance(0)

    def advance(self, seconds: float) -> None:
        inside, rate = True, 1.0
        for plant in self._plants:
            target = plant.stress.target
            if plant.value != target.setpoint:
                inside &= abs(plant.value - target.setpoint) <= target.tolerance
                rate *= _relative_rate(plant)
        soaking_s = min(max(self.cell.soak_s - self._soaked_s, 0), seconds)
        self._soaked_s = self._soaked_s + seconds if inside else 0.0
        self._worn_s += seconds * rate if self._drawn else (seconds - soaking_s) * inside
        self.in_tolerance_s += seconds * inside
        while self._waiting and self._waiting[-1][0] <= self._worn_s + 1e-4:
            life_s, index = self._waiting.pop()
            since_s = (self._worn_s - life_s) / (rate if self._drawn else 1) if inside else 0
            self.broken[index] = self.in_tolerance_s - since_s

    def replace(self, unit: str, sound_s: float, fitted_s: float | None) -> None:
        """The new unit lasts `sound_s` at least, as a real one is seen sound before it counts."""
        index = self.cell.units.index(unit)
        self.broken.pop(index, None)
        self._waiting = [waiting for waiting in self._waiting if waiting[1] != index]
        if self._life:
            life_s = max(self._life.quantile(self._draw.random()), 1.5 * sound_s)
            self._waiting.append(((self._worn_s if fitted_s is None else fitted_s) + life_s, index))
            self._waiting.sort(reverse=True)

    def signals(self) -> list[Observation]:
        frame = int(self._noise.random() * FRAMES)
        signals = self._sound[frame][:]
        for plant in self._regulators:
            if plant.value <= AUDIBLE * plant.stress.target.setpoint:
                return signals
        for index in self.broken:
            signals[index] = self._leaking[frame][index]
        return signals


def _relative_rate(plant: Plant) -> float:
    setpoint = plant.stress.target.setpoint
    if isinstance(plant, Regulator):
        return (plant.value / setpoint) ** PRESSURE_EXPONENT
    colder = 1 / (plant.value + ZERO_CELSIUS_K) - 1 / (setpoint + ZERO_CELSIUS_K)
    # In a cold test the stress is the cold itself, so warmth must not wear the units out.
    return math.exp(-ACTIVATION_EV * KELVIN_PER_EV * (colder if setpoint > AMBIENT_C else -colder))
