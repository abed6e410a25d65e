"""The units of one cell: when they break, and what their sensors show."""

import random
from collections.abc import Mapping, Sequence

from rigctl.base.quantities import ATMOSPHERE_KPA, ZERO_CELSIUS_K
from rigctl.instruments import Observation
from rigctl.plan.model import Cell, Decay, Plan, Selector, SimulatedLives
from rigctl_sim.plant import AMBIENT_C, Plant, Regulator
from rigctl_sim.wearing import Wearing

FRAMES = 16
"""Each scan is one of this many ready-made noisy ones, which is many times quicker than drawing each value."""
AUDIBLE = 0.1
"""The fraction of the setpoint below which a leak gives no signal."""
LEAK = 4
"""A broken unit that is closed off loses this many times the rate that the plan allows."""


class Specimens:
    def __init__(
        self,
        plan: Plan,
        cell: Cell,
        lives: SimulatedLives,
        plants: Sequence[Plant],
        valves: Mapping[str, set[str]],
        seed: int,
        worn_s: float,
    ) -> None:
        self.cell, self._lives, self._plants, self._valves = cell, lives, plants, valves
        self._wearing = Wearing(plan, cell, lives, plants, worn_s)
        draw = self._draw = random.Random(f"{seed} lives {cell.first}")
        lives_s = [lives.life.quantile(draw.random()) for _ in cell.units] if lives.life else lives.failure_times_s
        self._waiting = sorted(zip(lives_s, range(len(lives_s)), strict=True), reverse=True)
        self.broken: dict[int, float] = {}
        """The ground truth: for each broken unit's index, its time in tolerance when it broke."""
        self._trapped: dict[str, float] = {}
        """For each unit that is closed off, its absolute pressure over its temperature."""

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
        self.regulator = next((plant for plant in plants if isinstance(plant, Regulator)), None)
        self.advance(0)

    @property
    def in_tolerance_s(self) -> float:
        return self._wearing.in_tolerance_s

    @property
    def drop(self) -> float:
        """What its leaks take from the manifold."""
        return self._lives.leak_drop * sum(self._is_fed(self.cell.units[index]) for index in self.broken)

    def _is_fed(self, unit: str) -> bool:
        return self.cell.isolation is None or unit in self._valves[self.cell.isolation]

    def advance(self, seconds: float) -> None:
        wearing = self._wearing
        wearing.advance(seconds)
        while self._waiting and self._waiting[-1][0] <= wearing.worn + 1e-4:
            life_s, index = self._waiting.pop()
            since_s = (wearing.worn - life_s) / wearing.rate if wearing.inside and wearing.rate else 0
            self.broken[index] = wearing.in_tolerance_s - since_s
        if self.cell.isolation:
            self._trap(seconds)

    def _trap(self, seconds: float) -> None:
        kelvin, manifold = self._kelvin(), self.regulator.value if self.regulator else 0
        rate = LEAK * self.cell.failure.level if isinstance(self.cell.failure.inspection, Decay) else 1e9
        for index, unit in enumerate(self.cell.units):
            if self._is_fed(unit):
                self._trapped.pop(unit, None)
            else:
                held = self._trapped.get(unit, (manifold + ATMOSPHERE_KPA) / kelvin)
                self._trapped[unit] = max(
                    held - (index in self.broken) * rate * seconds / kelvin, ATMOSPHERE_KPA / kelvin
                )

    def _kelvin(self) -> float:
        return next((p.value for p in self._plants if p.stress.kind == "temperature"), AMBIENT_C) + ZERO_CELSIUS_K

    def replace(self, unit: str, sound_s: float, fitted_s: float | None) -> None:
        """The new unit lasts `sound_s` at least, as a real one is seen sound before it counts."""
        index, wearing = self.cell.units.index(unit), self._wearing
        self.broken.pop(index, None)
        self._waiting = [waiting for waiting in self._waiting if waiting[1] != index]
        if life := self._lives.life:
            life_s = max(life.quantile(self._draw.random()), 1.5 * sound_s * wearing.rate)
            self._waiting.append(((wearing.worn if fitted_s is None else fitted_s) + life_s, index))
            self._waiting.sort(reverse=True)

    def signals(self) -> list[Observation]:
        inspection, regulator = self.cell.failure.inspection, self.regulator
        if inspection and regulator and isinstance(inspection, Decay):
            return self._pressures(inspection, regulator)
        frame = int(self._noise.random() * FRAMES)
        signals = self._sound[frame][:]
        audible = not regulator or regulator.value > AUDIBLE * regulator.stress.target.setpoint
        for index in self.broken if audible else ():
            signals[index] = self._leaking[frame][index]
        if inspection and isinstance(inspection, Selector):
            heard = [i for i in self.broken if self.cell.units[i] in self._valves[inspection.instrument]]
            return [Observation(self.cell.name, signals[heard[0]].value if heard else self._sound[frame][0].value)]
        return signals

    def _pressures(self, decay: Decay, regulator: Regulator) -> list[Observation]:
        kelvin, noise = self._kelvin(), self.cell.failure.level * decay.over_s / 50
        gauge = (
            self._trapped[u] * kelvin - ATMOSPHERE_KPA if u in self._trapped else regulator.value
            for u in self.cell.units
        )
        return [
            Observation(unit, float(f"{decay.unit.from_inside(kpa + self._noise.gauss(0, noise)):.7g}"))
            for unit, kpa in zip(self.cell.units, gauge, strict=True)
        ]
