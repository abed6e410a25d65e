"""Quantities as users write them. Inside, everything is a float in seconds, °C, kPa gauge, %RH or V."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

ZERO_CELSIUS_K = 273.15
ATMOSPHERE_KPA = 101.325
HOUR_S = 3600.0
LARGEST = 1e30

_QUANTITY = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*(.*)")
_MORE_OF_THE_NUMBER = re.compile(r"[,.\d]")


@dataclass(frozen=True)
class UnitOfMeasure:
    """Converts between a value as it is written and the value inside: inside = written * factor + offset."""

    symbol: str
    factor: float
    offset: float = 0.0

    def to_inside(self, value: float) -> float:
        return value * self.factor + self.offset

    def from_inside(self, value: float) -> float:
        return (value - self.offset) / self.factor

    @property
    def is_absolute_pressure(self) -> bool:
        return self.symbol.endswith(ABSOLUTE)

    @property
    def for_differences(self) -> "UnitOfMeasure":
        return UnitOfMeasure(self.symbol.removesuffix(ABSOLUTE), self.factor)

    def show(self, inside: float) -> str:
        value = round(self.from_inside(inside), 9) + 0  # adding 0 turns -0.0 into 0.0
        return f"{value:.5g} {self.symbol}"


@dataclass(frozen=True)
class Dimension:
    """One kind of quantity, such as a pressure, with every unit of measure that it may be written in."""

    name: str
    example: str
    units: tuple[UnitOfMeasure, ...]
    spellings: Mapping[str, str] = field(default_factory=dict)
    """Other ways to write a symbol, in lower case."""

    def unit(self, symbol: str) -> UnitOfMeasure | None:
        """The unit of measure that `symbol` means, in any case and spacing."""
        if symbol.startswith(("mP", "MV")):  # millipascals are not megapascals, and megavolts are not millivolts
            return None
        spelling = re.sub(r"\s", "", symbol).replace("\N{MASCULINE ORDINAL INDICATOR}", "°").casefold()
        wanted = self.spellings.get(spelling, spelling).casefold()
        for candidate in self.units:
            if candidate.symbol.casefold() == wanted:
                return candidate
        return None

    def parse(self, written: object) -> tuple[float, UnitOfMeasure]:
        """The value inside, and what it was written in. A ValueError says what would be right."""
        symbols = ", ".join(known.symbol for known in self.units)
        advice = f'write {self.name} such as "{self.example}" (units: {symbols})'
        match = _QUANTITY.fullmatch(str(written).replace("\N{MINUS SIGN}", "-").strip())
        if not match or isinstance(written, bool):
            raise ValueError(f"{written!r} is not a quantity; {advice}")
        number, symbol = match.groups()
        if not symbol:
            raise ValueError(f"{written!r} has no unit; {advice}")
        if _MORE_OF_THE_NUMBER.match(symbol):
            raise ValueError(f"{written!r} is ambiguous; use a decimal point and no thousands separator")
        written_in = self.unit(symbol)
        if written_in is None:
            raise ValueError(f"unknown unit {symbol!r}; {advice}")
        value = written_in.to_inside(float(number))
        if not math.isfinite(value) or abs(value) > LARGEST:
            raise ValueError(f"{written!r} is too large")
        return value, written_in


def split_quantity(text: str) -> tuple[float, str | None]:
    """A number, and the symbol after it if there is one."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match or _MORE_OF_THE_NUMBER.match(match[2]):
        raise ValueError(f"{text!r} is not a number; use a decimal point and no thousands separator")
    return float(match[1]), match[2] or None


def _spellings(ways_by_symbol: Mapping[str, str]) -> dict[str, str]:
    spellings = {}
    for symbol, ways in ways_by_symbol.items():
        for way in ways.split():
            spellings[way] = symbol
    return spellings


def rates(amounts: Mapping[str, float], periods: tuple[UnitOfMeasure, ...]) -> tuple[UnitOfMeasure, ...]:
    """Each of `amounts`, a symbol with its factor, divided by each of `periods`: "K/min" and so on."""
    found = []
    for symbol, factor in amounts.items():
        for period in periods:
            found.append(UnitOfMeasure(f"{symbol}/{period.symbol}", factor / period.factor))
    return tuple(found)


SECOND = UnitOfMeasure("s", 1)
MINUTE = UnitOfMeasure("min", 60)
HOUR = UnitOfMeasure("h", HOUR_S)
TIME = Dimension(
    "a time",
    "90 min",
    (UnitOfMeasure("ms", 0.001), SECOND, MINUTE, HOUR, UnitOfMeasure("d", 86400)),
    _spellings({"s": "sec second seconds", "min": "mins minute minutes", "h": "hr hrs hour hours", "d": "day days"}),
)

_DEGREES = _spellings({"°C": "c degc ℃ celsius", "°F": "f degf ℉ fahrenheit", "K": "kelvin"})
KELVIN = UnitOfMeasure("K", 1, -ZERO_CELSIUS_K)
TEMPERATURE = Dimension(
    "a temperature",
    "85 degC",
    (UnitOfMeasure("°C", 1), UnitOfMeasure("°F", 5 / 9, -32 * 5 / 9), KELVIN),
    _DEGREES,
)
TEMPERATURE_DIFFERENCE = Dimension(
    "a temperature difference",
    "2 K",
    (UnitOfMeasure("K", 1), UnitOfMeasure("°C", 1), UnitOfMeasure("°F", 5 / 9)),
    _DEGREES,
)
TEMPERATURE_RATE = Dimension(
    "a rate",
    "2 K/min",
    rates({"K": 1, "degC": 1, "°C": 1, "degF": 5 / 9, "°F": 5 / 9}, (SECOND, MINUTE, HOUR)),
)

_PSI_KPA = 6.894757293168361
PRESSURE = Dimension(
    "a gauge pressure",
    "140 psi",
    (
        UnitOfMeasure("psi", _PSI_KPA),
        UnitOfMeasure("bar", 100),
        UnitOfMeasure("mbar", 0.1),
        UnitOfMeasure("Pa", 0.001),
        UnitOfMeasure("kPa", 1),
        UnitOfMeasure("MPa", 1000),
    ),
    _spellings({"psi": "psig", "bar": "barg", "kPa": "kpag", "MPa": "mpag"}),
)
ABSOLUTE = " abs"
"""Follows the symbol of an absolute pressure. Inside, that is its distance from the standard atmosphere."""
_ABSOLUTE_UNITS = tuple(
    UnitOfMeasure(gauge.symbol + ABSOLUTE, gauge.factor, -ATMOSPHERE_KPA) for gauge in PRESSURE.units
)


def _absolute_spellings() -> dict[str, str]:
    spellings = {}
    for gauge in PRESSURE.units:
        for ending in ("a", "abs", "absolute", "(a)", "(abs)"):
            spellings[gauge.symbol.casefold() + ending] = gauge.symbol + ABSOLUTE
    del spellings["paa"]  # It is too near to "Pa".
    return spellings


PRESSURE_LEVEL = Dimension(
    "a pressure", "140 psi", PRESSURE.units + _ABSOLUTE_UNITS, {**PRESSURE.spellings, **_absolute_spellings()}
)
PRESSURE_RATE = Dimension(
    "a rate",
    "5 psi/s",
    rates({"psi": _PSI_KPA, "bar": 100, "mbar": 0.1, "kPa": 1, "MPa": 1000}, (SECOND, MINUTE)),
)

VOLTAGE = Dimension(
    "a voltage",
    "48 V",
    (UnitOfMeasure("V", 1), UnitOfMeasure("mV", 0.001), UnitOfMeasure("kV", 1000)),
    _spellings({"V": "volt volts vdc"}),
)
VOLTAGE_RATE = Dimension("a rate", "5 V/s", rates({"V": 1, "kV": 1000}, (SECOND, MINUTE)))

HUMIDITY = Dimension("a relative humidity", "85 %RH", (UnitOfMeasure("%RH", 1),), _spellings({"%RH": "% rh"}))
HUMIDITY_RATE = Dimension("a rate", "1 %RH/min", rates({"%RH": 1}, (MINUTE, HOUR)))

CYCLE = UnitOfMeasure("cycles", HOUR_S)
"""Inside, a cycle stands where an hour would, so that an age on any scale becomes a figure by one division."""
CYCLES = Dimension("a number of cycles", "5000 cycles", (CYCLE,), _spellings({"cycles": "cycle"}))


def show_duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    if seconds < HOUR_S:
        return f"{seconds / 60:.3g} min"
    return f"{seconds / HOUR_S:,.1f} h"
