"""The whole simulated rig. It catches up with its clock whenever something looks at it."""

import random
from collections.abc import Sequence

from rigctl.base.clock import Clock
from rigctl.base.errors import PlanError
from rigctl.instruments import Observation
from rigctl.plan.model import Plan, SimulatedLives
from rigctl_sim.faults import Faults
from rigctl_sim.plant import Chamber, Plant, Regulator
from rigctl_sim.specimens import Specimens


def lives_of(plan: Plan) -> list[SimulatedLives]:
    for number, cell in enumerate(plan.cells, 1):
        if cell.sim is None:
            raise PlanError(
                f"{plan.source.file}: cells[{number}].sim: missing; to simulate this cell, say how its units fail, "
                'as in sim = { life = { distribution = "weibull", shape = 2, scale = "900 h" } }'
            )
    return [cell.sim for cell in plan.cells if cell.sim]


class Rig:
    def __init__(self, plan: Plan, clock: Clock, seed: int, start_s: float = 0.0, worn_s: Sequence[float] = ()):
        """To carry a test on, `start_s` is the time since it began and `worn_s` how far each cell has worn."""
        self.plan, self.clock = plan, clock
        self._offset_s, self._time_s = start_s - clock.now(), start_s
        self.faults = Faults(plan.sim.faults, start_s)
        self.plants: dict[str, Plant] = {}
        for name, stress in plan.stresses.items():
            rng = random.Random(f"{seed} {name}")
            lagging = stress.kind != "pressure"
            self.plants[name] = Chamber(stress, plan.sim.thermal_lag_s, rng) if lagging else Regulator(stress, rng)
        self.valves = {
            name: set(units if plan.instruments[name].role == "isolation" else ())
            for name, units in plan.valves.items()
        }
        """The open ones."""
        self.cells = [
            Specimens(
                plan, cell, lives, [self.plants[stress.instrument] for stress in cell.stresses], self.valves, seed, worn
            )
            for cell, lives, worn in zip(plan.cells, lives_of(plan), worn_s or [0.0] * len(plan.cells), strict=True)
        ]
        self._leaky = [cell for cell in self.cells if cell.regulator and cell.cell.sim and cell.cell.sim.leak_drop]
        self._sent: dict[str, Observation] = {}
        self._apply_faults()

    def advance(self) -> None:
        now_s = self.clock.now() + self._offset_s
        while self._time_s < now_s:
            until_s = min(now_s, self.faults.next_change_s)
            for cell in self._leaky:
                assert cell.regulator
                cell.regulator.sag = sum(other.drop for other in self._leaky if other.regulator is cell.regulator)
            moving = [plant for plant in self.plants.values() if plant.value != plant.heading]
            for plant in moving:
                until_s = min(until_s, self._time_s + max(plant.step_s, 1e-3))
            for plant in moving:
                plant.advance(until_s - self._time_s)
            for cell in self.cells:
                cell.advance(until_s - self._time_s)
            self._time_s = until_s
            if until_s >= self.faults.next_change_s:
                self.faults.move_to(until_s)
                self._apply_faults()

    def replace(self, unit: str, fitted_s: float | None = None) -> None:
        """Fit a new unit at this position: now, or at an earlier time on stress."""
        self.advance()
        for specimens in self.cells:
            if unit in specimens.cell.units:
                specimens.replace(unit, self.plan.sample_s, fitted_s)

    def switch(self, bank: str, unit: str, is_open: bool) -> None:
        (self.valves[bank].add if is_open else self.valves[bank].discard)(unit)
        for specimens in self.cells:
            specimens.advance(0)

    def signals(self, sensor: str, spoilt: bool = True) -> list[Observation]:
        """What each unit's sensor sends, as of the last `advance`. None is garbage, and a silent unit is left out.

        Unless `spoilt`, faults of the wire are left to the wire.
        """
        signals: list[Observation] = []
        for specimens in self.cells:
            if specimens.cell.failure.instrument == sensor:
                signals += specimens.signals()
        if not self.plan.sim.faults:
            return signals
        stuck, silent = ({u for f in self.faults.on(sensor, kind) for u in f.units} for kind in ("stuck", "silent"))
        self._sent |= {seen.unit: seen for seen in signals if seen.unit not in stuck or seen.unit not in self._sent}
        if spoilt and self.faults.spoil_reply(sensor):
            return [Observation(seen.unit, None) for seen in signals if seen.unit not in silent]
        return [self._sent[seen.unit] for seen in signals if seen.unit not in silent]

    def _apply_faults(self) -> None:
        for name, plant in self.plants.items():
            plant.overshoot = sum(fault.by for fault in self.faults.on(name, "overshoot"))
            if self.faults.on(name, "power_cut"):
                plant.lose_power()
            if isinstance(plant, Regulator):
                plant.jammed = bool(self.faults.on(name, "no_vent"))
            elif isinstance(plant, Chamber):
                plant.faulted = bool(self.faults.on(name, "alarm"))
