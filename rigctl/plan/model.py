"""A validated plan. Times are seconds, temperatures °C and pressures kPa gauge."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rigctl.base.quantities import ZERO_CELSIUS_K, Unit
from rigctl.base.settings import Settings
from rigctl.instruments import Target
from rigctl.life.distributions import Life
from rigctl.life.planning.trial import Trial
from rigctl.life.sequential import Sprt


@dataclass(frozen=True)
class Source:
    """A plan as it was written. This is what a journal stores, and parses again."""

    file: str
    text: str
    values: dict[str, Any]
    """The TOML document, with the instruments of its rig file in it."""
    rig_file: str | None = None


@dataclass(frozen=True)
class InstrumentSpec:
    name: str
    driver: str
    settings: Settings
    role: str | None
    """"temperature", "pressure", "humidity", "failure", "isolation", "selector", or None if no cell uses it."""
    stale_s: float
    must_vary: bool


@dataclass(frozen=True)
class Profile:
    points: tuple[tuple[float, float], ...]
    """Times on stress and setpoints, joined by straight lines. A step is two points at one time."""

    def at(self, time_s: float) -> float:
        later = bisect_right(self.points, (time_s, math.inf))
        if later == len(self.points):
            return self.points[-1][1]
        (start, first), (end, last) = self.points[later - 1], self.points[later]
        return first + (last - first) * (time_s - start) / (end - start)


@dataclass(frozen=True)
class Cycle:
    """From `low` up to the stress's setpoint and back. Each half is its ramp and its dwell, in whole samples."""

    low: float
    high_s: float
    low_s: float

    @property
    def period_s(self) -> float:
        return self.high_s + self.low_s


@dataclass(frozen=True)
class Stress:
    kind: str
    instrument: str
    target: Target
    unit: Unit
    """What the setpoint was written in, and so what to show readings in."""
    pause_above: float | None
    resume_below: float
    vented: float | None
    """A pressure counts as vented at or below this."""
    profile: Profile | None = None
    cycle: Cycle | None = None
    part_of: str | None = None
    """For a humidity, the instrument that is the same chamber's temperature."""

    def setpoint_at(self, time_s: float) -> float:
        return self.profile.at(time_s) if self.profile else self.target.setpoint

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest setpoint."""
        values = [value for _, value in self.profile.points] if self.profile else [self.target.setpoint]
        return self.cycle.low if self.cycle else min(values), max(values)


@dataclass(frozen=True)
class Selector:
    instrument: str
    dwell_s: float


@dataclass(frozen=True)
class Decay:
    every_s: float
    settle_s: float
    over_s: float
    unit: Unit
    """That the sensors read in."""


@dataclass(frozen=True)
class Threshold:
    instrument: str
    level: float
    above: bool
    hold_s: float
    inspection: Selector | Decay | None = None
    """With decay, `level` is a loss of pressure a second."""

    def crossed(self, value: float | bool) -> bool:
        """A boolean is past any level: true is above it and false is below it."""
        if value is True or value is False:
            return value is self.above
        return value > self.level if self.above else value < self.level


@dataclass(frozen=True)
class SimulatedLives:
    life: Life | None
    """At the cell's own stress, or at use if there are constants."""
    failure_times_s: tuple[float, ...]
    constants: Mapping[str, float]
    """The true b of each life-stress law, where the plan does not know them."""
    leak_drop: float = 0.0
    """The pressure that each leak takes from its manifold."""


@dataclass(frozen=True)
class Fault:
    kind: str
    start_s: float
    duration_s: float | None
    """With none, a fault of the wire spoils one reply, and any other lasts for ever."""
    instrument: str | None
    units: tuple[str, ...]
    by: float


@dataclass(frozen=True)
class Simulation:
    thermal_lag_s: float
    faults: tuple[Fault, ...]


@dataclass(frozen=True)
class Cell:
    name: str
    units: tuple[str, ...]
    first: int
    """The index of its first unit among all the plan's."""
    stresses: tuple[Stress, ...]
    failure: Threshold
    soak_s: float
    acceleration: float
    sim: SimulatedLives | None
    isolation: str | None = None

    @property
    def valve_banks(self) -> list[str]:
        inspection = self.failure.inspection
        return [name for name in (self.isolation, isinstance(inspection, Selector) and inspection.instrument) if name]

    @property
    def pulse_s(self) -> float:
        """The period of its pressure, or zero if that does not cycle."""
        return sum(stress.cycle.period_s for stress in self.stresses if stress.cycle and stress.kind == "pressure")

    @cached_property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.units))


@dataclass(frozen=True)
class LifeModel:
    distribution: str
    laws: Mapping[str, str]
    use: Mapping[str, float]
    known: Mapping[str, float]
    """The b of each law, if the plan gives them. Age is then the cumulative exposure, at use."""
    in_cycles: bool

    @property
    def laws_to_fit(self) -> Mapping[str, str]:
        return {} if self.known else self.laws

    @property
    def age_unit(self) -> str:
        return "cycles" if self.in_cycles else "h at use" if self.known else "h"

    @property
    def by_the_clock(self) -> bool:
        """Whether age is simply time on stress."""
        return not (self.in_cycles or self.known)


@dataclass(frozen=True)
class Stop:
    failures: int | None
    max_time_s: float | None
    sprt: Sprt | None
    """Its lives are in seconds at use conditions."""
    boundaries: str = "wald"
    max_age: float | None = None
    """From `max_cycles`."""


@dataclass(frozen=True)
class Safety:
    unreadable_s: float
    reach_s: float
    settle_s: float
    give_up_s: float
    confirm_s: float
    watchdog_s: float


@dataclass(frozen=True)
class Alarms:
    urls_env: str
    """The variable that holds the addresses. They are secrets, and the journal stores the plan."""
    kinds: tuple[str, ...]
    every_s: float


@dataclass(frozen=True)
class Plan:
    name: str
    sample_s: float
    record_s: float
    instruments: Mapping[str, InstrumentSpec]
    cells: tuple[Cell, ...]
    life: LifeModel
    stop: Stop
    safety: Safety
    sim: Simulation
    source: Source
    replace_failed: bool
    alarms: Alarms | None
    publish: Settings | None
    """The broker that the status goes to."""

    @cached_property
    def trial(self) -> Trial:
        from rigctl.plan.ageing import group_of  # which needs this class

        groups, limit_s = tuple(group_of(self, cell, self.life.known) for cell in self.cells), self.stop.max_time_s
        if self.stop.max_age:
            limit_s = min(limit_s or math.inf, self.stop.max_age * self.cells[0].acceleration / groups[0].acceleration)
        return Trial(groups, self.stop.sprt, self.stop.failures, limit_s or math.inf, self.replace_failed)

    @property
    def is_stepped(self) -> bool:
        """Whether ages are times under changing stresses, which only a fitted law can make comparable."""
        return not self.life.known and any(stress.profile for stress in self.stresses.values())

    @cached_property
    def units(self) -> tuple[str, ...]:
        return tuple(unit for cell in self.cells for unit in cell.units)

    @cached_property
    def stresses(self) -> dict[str, Stress]:
        """By instrument. Cells that share an instrument ask the same of it."""
        return {stress.instrument: stress for cell in self.cells for stress in cell.stresses}

    @cached_property
    def sensors(self) -> dict[str, tuple[str, ...]]:
        """The units that each sensor watches. One that a cell shares through a selector watches the cell."""
        watched: dict[str, tuple[str, ...]] = {}
        for cell in self.cells:
            units = (cell.name,) if isinstance(cell.failure.inspection, Selector) else cell.units
            watched[cell.failure.instrument] = watched.get(cell.failure.instrument, ()) + units
        return watched

    @cached_property
    def valves(self) -> dict[str, tuple[str, ...]]:
        """The units that each bank of valves has one for."""
        served: dict[str, tuple[str, ...]] = {}
        for cell in self.cells:
            for name in cell.valve_banks:
                served[name] = served.get(name, ()) + cell.units
        return served

    def for_law(self, kind: str, value: float) -> float:
        """A stress as a life-stress law takes it: kelvin, or the unit of the plan's first pressure."""
        if kind == "temperature":
            return value + ZERO_CELSIUS_K
        return next(s.unit for s in self.stresses.values() if s.kind == kind).from_inside(value)
