"""A validated plan. Times are seconds, temperatures °C and pressures kPa gauge."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rigctl.base.quantities import ZERO_CELSIUS_K, Unit
from rigctl.base.settings import Settings
from rigctl.instruments import Target
from rigctl.life.distributions import Life
from rigctl.life.planning.trial import Group, Trial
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
    """"temperature", "pressure", "failure", or None if no cell uses it."""
    stale_s: float
    must_vary: bool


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


@dataclass(frozen=True)
class Threshold:
    instrument: str
    level: float
    above: bool
    hold_s: float

    def crossed(self, value: float | bool) -> bool:
        """A boolean is past any level: true is above it and false is below it."""
        if value is True or value is False:
            return value is self.above
        return value > self.level if self.above else value < self.level


@dataclass(frozen=True)
class SimulatedLives:
    life: Life | None
    """Seconds at the cell's own stress."""
    failure_times_s: tuple[float, ...]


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

    @cached_property
    def span(self) -> slice:
        return slice(self.first, self.first + len(self.units))


@dataclass(frozen=True)
class LifeModel:
    distribution: str
    laws: Mapping[str, str]
    use: Mapping[str, float]


@dataclass(frozen=True)
class Stop:
    failures: int | None
    max_time_s: float | None
    sprt: Sprt | None
    """Its lives are in seconds at use conditions."""
    boundaries: str = "wald"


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
        groups = tuple(Group(len(cell.units), cell.acceleration) for cell in self.cells)
        return Trial(groups, self.stop.sprt, self.stop.failures, self.stop.max_time_s or math.inf, self.replace_failed)

    @cached_property
    def units(self) -> tuple[str, ...]:
        return tuple(unit for cell in self.cells for unit in cell.units)

    @cached_property
    def stresses(self) -> dict[str, Stress]:
        """By instrument. Cells that share an instrument ask the same of it."""
        return {stress.instrument: stress for cell in self.cells for stress in cell.stresses}

    @cached_property
    def sensors(self) -> dict[str, tuple[str, ...]]:
        """The units that each sensor watches."""
        watched: dict[str, tuple[str, ...]] = {}
        for cell in self.cells:
            watched[cell.failure.instrument] = watched.get(cell.failure.instrument, ()) + cell.units
        return watched

    def for_law(self, kind: str, value: float) -> float:
        """A stress as a life-stress law takes it: kelvin, or the unit of the plan's first pressure."""
        if kind == "temperature":
            return value + ZERO_CELSIUS_K
        return next(s.unit for s in self.stresses.values() if s.kind == kind).from_inside(value)
