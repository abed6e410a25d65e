"""What one sensor shows of a cell's units, for each method of looking at them."""

import random
from collections.abc import Collection, Sequence

from rigctl.instruments import Observation
from rigctl.plan.criteria import Criterion, PressureDecay, SharedSensor
from rigctl.plan.model import Plan
from rigctl.plan.simulation import Fault
from rigctl_sim.signals import Signals, signals_for
from rigctl_sim.specimens import Specimens

DETECTABLE = 0.1
"""The fraction of the setpoint below which a leak gives no signal."""
FALSE_SIGNALS = ("noise", "offset", "impossible", "dies_with_unit")
"""The kinds of fault that `OwnSensors.falsify` applies."""


class OwnSensors:
    """One on each unit."""

    def __init__(self, specimens: Specimens, criterion: Criterion, source: Signals) -> None:
        """`criterion` is the first of the cell that reads this sensor."""
        self.specimens = specimens
        self.source = source
        self._shows_breaks = criterion is specimens.cell.criteria[0]
        self._least_pressure = 0.0
        if specimens.regulator:
            pressure = specimens.regulator.stress
            self._least_pressure = DETECTABLE * pressure.remaining(pressure.target.setpoint)

    def _detectable_leaks(self) -> Collection[int]:
        broken = self.specimens.broken
        regulator = self.specimens.regulator
        if not (broken and self._shows_breaks):
            return ()
        if regulator is None or regulator.stress.remaining(regulator.value) > self._least_pressure:
            return broken
        return ()

    def signals(self) -> list[Observation]:
        """One scan, with no fault."""
        return self.source.scan(self._detectable_leaks())

    def falsify(self, signals: Sequence[Observation], fault: Fault, now_s: float) -> list[Observation]:
        """The same scan under a fault."""
        falsified = []
        for seen in signals:
            if seen.value is None or not self._is_struck(seen.unit, fault):
                falsified.append(seen)
            elif fault.kind == "noise":
                falsified.append(Observation(seen.unit, self._as_if_failed(seen.unit, now_s)))
            elif fault.kind == "offset":
                falsified.append(Observation(seen.unit, seen.value + fault.by))
            elif fault.kind == "impossible":
                falsified.append(Observation(seen.unit, fault.value))
        return falsified

    def _is_struck(self, position: str, fault: Fault) -> bool:
        if fault.kind == "dies_with_unit" and self.specimens.cell.units.index(position) not in self.specimens.broken:
            return False
        return position in fault.units

    def _as_if_failed(self, name: str, now_s: float) -> float | None:
        """A reading that is past the threshold, for a unit that may be sound."""
        units = self.specimens.cell.units
        if name in units:
            return self.source.as_if_failed(units.index(name))
        return self.source.as_if_failed(0)


class SharedDetector(OwnSensors):
    """Shows the leak of any broken unit whose selector valve is open."""

    def __init__(self, specimens: Specimens, criterion: Criterion, source: Signals, valves: str) -> None:
        super().__init__(specimens, criterion, source)
        self._valves = valves

    def signals(self) -> list[Observation]:
        cell = self.specimens.cell
        connected = self.specimens.open_valves[self._valves]
        for place in self.specimens.broken:
            if cell.units[place] in connected:
                return [Observation(cell.name, super().signals()[place].value)]
        place = 0
        if self.specimens.lives.drifts and connected:
            place = cell.units.index(min(connected))
        return [Observation(cell.name, self.source.scan(())[place].value)]

    def _is_struck(self, position: str, fault: Fault) -> bool:
        """The one detector has the fault while it is connected to a unit that the fault names."""
        for unit in self.specimens.cell.units:
            if unit in self.specimens.open_valves[self._valves] and super()._is_struck(unit, fault):
                return True
        return False


class Transducers(OwnSensors):
    """Each shows the pressure in its unit."""

    def __init__(self, specimens: Specimens, criterion: Criterion, source: Signals, rng: random.Random) -> None:
        super().__init__(specimens, criterion, source)
        method = criterion.method
        assert isinstance(method, PressureDecay)
        self._rng = rng
        self._read_in = method.sensors_read_in
        self._noise_kpa = criterion.threshold.level * method.over_s / 50
        self._falling_since_s: dict[str, float] = {}
        """When each closed-off unit began to show a false loss of pressure."""

    def signals(self) -> list[Observation]:
        signals = []
        for position in self.specimens.cell.units:
            kpa = self.specimens.pressure_in(position) + self._rng.gauss(0, self._noise_kpa)
            signals.append(Observation(position, float(f"{self._read_in.from_inside(kpa):.7g}")))
            if self._falling_since_s and self.specimens.is_fed(position):
                self._falling_since_s.pop(position, None)
        return signals

    def _as_if_failed(self, name: str, now_s: float) -> float | None:
        """While the unit is closed off, its reading falls as that of a broken unit would."""
        falling_s = now_s - self._falling_since_s.setdefault(name, now_s)
        kpa = self.specimens.pressure_in(name) - self.specimens.leak_kpa_per_s * falling_s
        return self._read_in.from_inside(max(kpa, 0) + self._rng.gauss(0, self._noise_kpa))


def sensor_for(plan: Plan, specimens: Specimens, instrument: str, seed: int) -> OwnSensors:
    cell = specimens.cell
    criteria = [criterion for criterion in cell.criteria if criterion.instrument == instrument]
    first = criteria[0]
    rng = random.Random(f"{seed} sensors {cell.first}")
    if first is not cell.criteria[0]:
        rng = random.Random(f"{seed} sensors {cell.first} {instrument}")
    source = signals_for(plan, specimens, criteria, rng)
    source.must_vary = plan.instruments[instrument].must_vary
    match first.method:
        case SharedSensor(valves=valves):
            return SharedDetector(specimens, first, source, valves)
        case PressureDecay():
            return Transducers(specimens, first, source, rng)
    return OwnSensors(specimens, first, source)
