"""Leak methods that work valves. Each turns a sensor's raw readings into one finding a unit, now and then."""

import math
from collections.abc import Sequence

from rigctl.base.quantities import ATMOSPHERE_KPA, ZERO_CELSIUS_K
from rigctl.control.stations import ValveStation
from rigctl.control.stress_station import StressStation
from rigctl.instruments import OFFLINE, Observation
from rigctl.journal.cell import CellState
from rigctl.plan.model import Decay, Selector


def _usable(observations: Sequence[Observation]) -> dict[str, float | bool]:
    return {unit: value for unit, value, fresh in observations if fresh and value is not None and value != OFFLINE}


class SharedDetector:
    """Listens to each running unit in turn. A reading counts once that valve alone has been open for the dwell."""

    def __init__(self, cell: CellState, selector: Selector, bank: ValveStation, patience_s: float) -> None:
        self._cell, self._dwell_s, self._bank, self._patience_s = cell, selector.dwell_s, bank, patience_s
        self._unit: str | None = None
        self._next, self._chosen_at = 0, math.inf

    def observe(self, observations: Sequence[Observation], now: float) -> list[Observation]:
        value, unit = _usable(observations).get(self._cell.cell.name), self._unit
        if unit is None or value is None or now - self._bank.as_wanted_since < self._dwell_s - 1e-6:
            return []
        self._choose(None, now)
        return [Observation(unit, value)]

    def work(self, now: float, running: bool) -> None:
        """Off stress it goes on too: a leak may be what has taken the pressure away."""
        units, living = self._cell.cell.units, self._cell.living
        if not (running and living):
            self._choose(None, now)
        elif self._unit not in living or now - self._chosen_at > self._dwell_s + self._patience_s:
            self._next = (
                next(
                    i % len(units)
                    for i in range(self._next, self._next + len(units))
                    if units[i % len(units)] in living
                )
                + 1
            )
            self._choose(units[self._next - 1], now)

    def _choose(self, unit: str | None, now: float) -> None:
        self._bank.want(self._cell.cell.units, False)
        self._bank.want([unit] if unit else [], True)
        self._unit, self._chosen_at = unit, now


class DecayTest:
    """Closes every unit off, and finds the pressure that each loses, as if the temperature had not moved."""

    def __init__(
        self, cell: CellState, decay: Decay, bank: ValveStation, stations: Sequence[StressStation], patience_s: float
    ) -> None:
        self._cell, self._decay, self._bank, self._patience_s = cell, decay, bank, patience_s
        self._pressure = next(station for station in stations if station.stress.kind == "pressure")
        self._temperature = next((station for station in stations if station.stress.kind == "temperature"), None)
        self._due, self._began = -math.inf, math.inf
        self._filled: dict[str, tuple[float, float, float]] = {}
        self._first: dict[str, tuple[float, float, float]] = {}
        """By unit: the time, the absolute pressure and the temperature, before closing and after settling."""
        self.closed: set[str] = set()

    def observe(self, observations: Sequence[Observation], now: float) -> list[Observation]:
        reading, found = self._temperature and self._temperature.reading, []
        kelvin = reading.value + ZERO_CELSIUS_K if reading else 1.0
        settled = now - self._bank.as_wanted_since >= self._decay.settle_s - 1e-6
        for unit, value in _usable(observations).items():
            point = now, self._decay.unit.to_inside(value) + ATMOSPHERE_KPA, kelvin
            if unit not in self.closed:
                self._filled[unit] = point
            elif unit not in self._first:
                self._first |= {unit: point} if settled else {}
            elif now - self._first[unit][0] >= self._decay.over_s - 1e-6 and unit in self._filled:
                # A gross leak has emptied the unit by the time it has settled.
                starts = [self._first[unit], self._filled.pop(unit)]
                gross = (
                    _loss(starts[1], starts[0]) * (starts[0][0] - starts[1][0])
                    > 2 * self._pressure.stress.target.tolerance
                )
                found.append(
                    Observation(unit, float(f"{max(_loss(start, point) for start in starts[: 1 + gross]):.6g}"))
                )
        return found

    def work(self, now: float, running: bool) -> None:
        decay, reading = self._decay, self._pressure.reading
        if self.closed:
            late = now - self._began > decay.settle_s + decay.over_s + self._patience_s
            if late or not running or self.closed.isdisjoint(self._filled):
                self.closed, self._first, self._filled = set(), {}, {}
        elif running and reading and now >= self._due and (self._cell.on_stress or self._is_sagging()):
            # A sensor that does not show the manifold's pressure with its valve open is no judge of its unit.
            band, manifold = 2 * self._pressure.stress.target.tolerance, reading.value + ATMOSPHERE_KPA
            ready = {
                u
                for u, (at, kpa, _) in self._filled.items()
                if abs(kpa - manifold) <= band and now - at <= self._patience_s
            }
            if (ready := ready & self._cell.living.keys()) and (
                len(ready) == len(self._cell.living) or now > self._due + self._patience_s
            ):
                self.closed, self._began, self._due = ready, now, now + decay.every_s

    def _is_sagging(self) -> bool:
        """A leak may be what keeps the cell off stress, and only a test can find which."""
        reading = self._pressure.reading
        return bool(
            self._cell.gaps
            and reading
            and self._pressure.goal / 2 < reading.value < self._pressure.goal - self._pressure.stress.target.tolerance
        )


def _loss(start: tuple[float, float, float], end: tuple[float, float, float]) -> float:
    """In kPa a second, by the ideal gas law."""
    return (start[1] - end[1] * start[2] / end[2]) / max(end[0] - start[0], 1e-9)
