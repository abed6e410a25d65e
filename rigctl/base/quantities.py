"""Quantities as users write them. Inside, everything is a float in seconds, °C, or kPa gauge."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

ZERO_CELSIUS_K = 273.15
ATMOSPHERE_KPA = 101.325
HOUR_S = 3600.0


@dataclass(frozen=True)
class Unit:
    symbol: str
    factor: float
    offset: float = 0.0

    def to_inside(self, value: float) -> float:
        return value * self.factor + self.offset

    def from_inside(self, value: float) -> float:
        return (value - self.offset) / self.factor

    def show(self, inside: float) -> str:
        return f"{round(self.from_inside(inside), 9) + 0:.5g} {self.symbol}"


@dataclass(frozen=True)
class Dimension:
    name: str
    example: str
    units: tuple[Unit, ...]
    spellings: Mapping[str, str] = field(default_factory=dict)
    """Other ways to write a symbol, in lower case."""

    def unit(self, symbol: str) -> Unit | None:
        if symbol.startswith("mP"):  # millipascals are not megapascals
            return None
        key = re.sub(r"\s", "", symbol).replace("\N{MASCULINE ORDINAL INDICATOR}", "°").casefold()
        key = self.spellings.get(key, key).casefold()
        return next((unit for unit in self.units if unit.symbol.casefold() == key), None)

    def parse(self, written: object) -> tuple[float, Unit]:
        """The value inside and the unit it was written in. A ValueError says what would be right."""
        symbols = ", ".join(unit.symbol for unit in self.units)
        advice = f'write {self.name} such as "{self.example}" (units: {symbols})'
        match = _QUANTITY.fullmatch(str(written).replace("\N{MINUS SIGN}", "-").strip())
        if not match or isinstance(written, bool):
            raise ValueError(f"{written!r} is not a quantity; {advice}")
        number, symbol = match.groups()
        if not symbol:
            raise ValueError(f"{written!r} has no unit; {advice}")
        if re.match(r"[,.\d]", symbol):
            raise ValueError(f"{written!r} is ambiguous; use a decimal point and no thousands separator")
        unit = self.unit(symbol)
        if unit is None:
            raise ValueError(f"unknown unit {symbol!r}; {advice}")
        value = unit.to_inside(float(number))
        if not math.isfinite(value) or abs(value) > 1e30:
            raise ValueError(f"{written!r} is too large")
        return value, unit


_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)")


def split_quantity(text: str) -> tuple[float, str | None]:
    """A number, and the unit after it if there is one."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match or re.match(r"[,.\d]", match[2]):
        raise ValueError(f"{text!r} is not a number; use a decimal point and no thousands separator")
    return float(match[1]), match[2] or None


def _spellings(**ways: str) -> dict[str, str]:
    return {way: symbol for symbol, listed in ways.items() for way in listed.split()}


_DEGREES = _spellings(**{"°C": "c degc ℃ celsius", "°F": "f degf ℉ fahrenheit", "K": "kelvin"})

TIME = Dimension(
    "a time",
    "90 min",
    (Unit("ms", 0.001), Unit("s", 1), Unit("min", 60), Unit("h", HOUR_S), Unit("d", 86400)),
    _spellings(s="sec second seconds", min="mins minute minutes", h="hr hrs hour hours", d="day days"),
)
TEMPERATURE = Dimension(
    "a temperature",
    "85 degC",
    (Unit("°C", 1), Unit("°F", 5 / 9, -32 * 5 / 9), Unit("K", 1, -ZERO_CELSIUS_K)),
    _DEGREES,
)
TEMPERATURE_DIFFERENCE = Dimension(
    "a temperature difference", "2 K", (Unit("K", 1), Unit("°C", 1), Unit("°F", 5 / 9)), _DEGREES
)
PRESSURE = Dimension(
    "a gauge pressure",
    "140 psi",
    (
        Unit("psi", 6.894757293168361),
        Unit("bar", 100),
        Unit("mbar", 0.1),
        Unit("Pa", 0.001),
        Unit("kPa", 1),
        Unit("MPa", 1000),
    ),
    _spellings(psi="psig", bar="barg", kPa="kpag", MPa="mpag"),
)
PRESSURE_RATE = Dimension(
    "a rate",
    "5 psi/s",
    tuple(
        Unit(f"{unit.symbol}/{per}", unit.factor / seconds)
        for unit in PRESSURE.units
        if unit.symbol in ("psi", "bar", "kPa", "MPa")
        for per, seconds in (("s", 1), ("min", 60))
    ),
)


TEMPERATURE_RATE = Dimension(
    "a rate",
    "2 K/min",
    tuple(
        Unit(f"{symbol}/{per}", factor / seconds)
        for symbol, factor in (("K", 1), ("degC", 1), ("°C", 1), ("degF", 5 / 9), ("°F", 5 / 9))
        for per, seconds in (("s", 1), ("min", 60), ("h", HOUR_S))
    ),
)
HUMIDITY = Dimension("a relative humidity", "85 %RH", (Unit("%RH", 1),), _spellings(**{"%RH": "% rh"}))
HUMIDITY_RATE = Dimension("a rate", "1 %RH/min", (Unit("%RH/min", 1 / 60), Unit("%RH/h", 1 / HOUR_S)))
CYCLE = Unit("cycles", HOUR_S)
"""Inside, a cycle stands where an hour would, so that ages of either kind become figures by one division."""
CYCLES = Dimension("a number of cycles", "5000 cycles", (CYCLE,), _spellings(cycles="cycle"))


def show_age(age: float, unit: str) -> str:
    """`unit` is "h", "h at use" or "cycles"."""
    if unit == CYCLE.symbol:
        return f"{age / CYCLE.factor:,.0f} cycles"
    return show_duration(age) + unit.removeprefix("h")


def show_duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.3g} min" if seconds < HOUR_S else f"{seconds / HOUR_S:,.1f} h"
