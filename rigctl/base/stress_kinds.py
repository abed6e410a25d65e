"""The kinds of stress, one row each. Plans, the controller, declared drivers and the simulator all read this table."""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

from rigctl.base import quantities
from rigctl.base.quantities import Dimension, UnitOfMeasure


@dataclass(frozen=True)
class ReadsStopped:
    """A chamber is off when it reads back as stopped. It may still be hot or cold."""

    command: str = "stop"


@dataclass(frozen=True)
class MeasuredLevel:
    """The stress is off only when its own reading has come back to near its rest, whatever the instrument claims."""

    command: str
    """What its instrument is told to do, such as "vent"."""
    word: str
    """What it is once it is off, such as "vented". This is also the plan's key for that level."""
    highest_default: float
    """With no such key, the level is a fiftieth of the mildest setpoint, and at most this."""


@dataclass(frozen=True)
class PhysicalRange:
    """The values that a stress can have. A setpoint must be above `lowest`, and at most `highest`."""

    lowest: float
    highest: float
    rule: str
    """The same in words, for an error."""

    def allows(self, value: float) -> bool:
        return self.lowest < value <= self.highest


class Range(NamedTuple):
    """From `lowest` to `highest`, both included."""

    lowest: float
    highest: float

    def holds(self, value: float) -> bool:
        """False for NaN too."""
        return self.lowest <= value <= self.highest


ANY_NUMBER = Range(-sys.float_info.max, sys.float_info.max)


@dataclass(frozen=True, eq=False)
class StressKind:
    """All that differs from one kind of stress to another. To add a kind, write a row and list it below."""

    name: str
    """Its key in a cell, and the role of its instrument."""
    level: Dimension
    difference: Dimension
    rate: Dimension
    journal_symbol: str
    """What its readings are stored in."""
    physical: PhysicalRange
    possible: Range
    """A reading outside this comes from a broken sensor or cable. It allows for a sensor's error."""
    off: ReadsStopped | MeasuredLevel
    """How it is confirmed to be off. There is no default, since a wrong test would call a live rig safe."""
    law_scale: UnitOfMeasure | None = None
    """What a life-stress law takes it in. With None, that is whatever the plan first writes it in."""
    ambient: float = 0.0
    """Where a simulated one rests."""
    default_ramp_s: float | None = None
    """With no `rate` in the plan, the time that it takes from zero to its setpoint."""
    relative_to: "StressKind | None" = None
    """Another stress that the cell must have too. One instrument may hold both."""
    safe_to_touch: Range = ANY_NUMBER
    """Outside this, a person at the door is warned, even once the stress is off."""
    qualifier: str = ""
    """Follows a setpoint where a plan is put in words, unless that is absolute."""
    powers_the_units: bool = False
    """Whether the units' sensors say nothing about them while it is off."""


TEMPERATURE = StressKind(
    name="temperature",
    level=quantities.TEMPERATURE,
    difference=quantities.TEMPERATURE_DIFFERENCE,
    rate=quantities.TEMPERATURE_RATE,
    journal_symbol="degC",
    physical=PhysicalRange(-quantities.ZERO_CELSIUS_K, math.inf, "must be above absolute zero"),
    possible=Range(-quantities.ZERO_CELSIUS_K, 3000),
    off=ReadsStopped(),
    law_scale=quantities.KELVIN,
    ambient=23.0,
    safe_to_touch=Range(0, 45),
)
PRESSURE = StressKind(
    name="pressure",
    level=quantities.PRESSURE_LEVEL,
    difference=quantities.PRESSURE,
    rate=quantities.PRESSURE_RATE,
    journal_symbol="kPa",
    physical=PhysicalRange(-quantities.ATMOSPHERE_KPA, math.inf, "must be above a perfect vacuum"),
    possible=Range(-1.1 * quantities.ATMOSPHERE_KPA, 2e6),
    off=MeasuredLevel(command="vent", word="vented", highest_default=20),
    default_ramp_s=60,
    qualifier=" gauge",
)
HUMIDITY = StressKind(
    name="humidity",
    level=quantities.HUMIDITY,
    difference=quantities.HUMIDITY,
    rate=quantities.HUMIDITY_RATE,
    journal_symbol="%RH",
    physical=PhysicalRange(0, 100, "must be above 0, and 100 %RH at most"),
    possible=Range(-5, 110),
    off=ReadsStopped(),
    ambient=40.0,
    relative_to=TEMPERATURE,
)
VOLTAGE = StressKind(
    name="voltage",
    level=quantities.VOLTAGE,
    difference=quantities.VOLTAGE,
    rate=quantities.VOLTAGE_RATE,
    journal_symbol="V",
    physical=PhysicalRange(-1e7, 1e7, "must be within 10,000 kV of 0"),
    possible=Range(-1e7, 1e7),
    off=MeasuredLevel(command="switch off", word="discharged", highest_default=5),
    powers_the_units=True,
)

STRESS_KINDS = {kind.name: kind for kind in (TEMPERATURE, PRESSURE, HUMIDITY, VOLTAGE)}
