"""The numbers in what an instrument sends, and which channel belongs to which unit."""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

from rigctl.base.settings import Settings

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
"""The pattern of a number in a reply, such as 12, -.5 or 1.0E-06."""

MEASUREMENT = rf"(?:{NUMBER}|(?i:[+-]?(?:nan|inf|infinity)))"
"""The pattern of a measured value: a number, or the word that an instrument prints when it has none."""

LEAST_OVERLOAD = 9e37
"""Meters send 9.9e37 for an overload or an open input. No number of this size is a measurement."""
SCPI_NOT_A_NUMBER = 9.91e37

CHANNEL_KEYS = {
    "channels": "a number for each unit, in order",
    "first_channel": "or the first of a run of them",
}

_BOOLEAN_WORDS = {"true": True, "on": True, "false": False, "off": False}


def as_value(raw: object) -> float | bool | None:
    """The number or the boolean that an instrument sent. Anything else is unknown, which is None."""
    if isinstance(raw, bool):
        return raw
    if isinstance(raw, str):
        word = raw.strip().lower()
        if word in _BOOLEAN_WORDS:
            return _BOOLEAN_WORDS[word]
    elif not isinstance(raw, (int, float)):
        return None
    try:
        number = float(raw)
    except (ValueError, OverflowError):
        return None
    if abs(number) < LEAST_OVERLOAD:  # This is also false for NaN.
        return number
    return None


def is_sensor_error(raw: object) -> bool:
    """Whether an instrument sent one of the usual signs that it has no measurement: an overload, or NaN."""
    if not isinstance(raw, str | int | float):
        return False
    return as_value(raw) is None and re.fullmatch(MEASUREMENT, str(raw).strip()) is not None


def is_overload(raw: object) -> bool:
    """Whether a meter says that its input is beyond its range, as an open circuit is for an ohmmeter."""
    if not is_sensor_error(raw):
        return False
    number = float(str(raw))
    return not (math.isnan(number) or math.isclose(number, SCPI_NOT_A_NUMBER, rel_tol=1e-4))


def as_measurement(text: str) -> float:
    """The number in a reply that matches `MEASUREMENT`. A sensor error is NaN, as in a `Reading`."""
    if is_sensor_error(text):
        return math.nan
    return float(text)


class Scaling:
    """A plan's `scale` and `offset`: value = raw number * scale + offset."""

    KEYS: ClassVar[Mapping[str, str]] = {
        "scale": "what it sends is multiplied by this",
        "offset": "and this is added",
    }

    def __init__(self, settings: Settings) -> None:
        self._scale = settings.number("scale", 1)
        self._offset = settings.number("offset", 0)
        if self._scale == 0:
            raise settings.error("scale", "must not be 0")

    def of(self, raw: float | bool | None) -> float | bool | None:
        """The value of a raw number. A boolean or an unknown stays as it is."""
        if raw is None or isinstance(raw, bool):
            return raw
        return raw * self._scale + self._offset

    def raw(self, value: float) -> float:
        """The raw number that stands for `value`."""
        return (value - self._offset) / self._scale


def channels(settings: Settings, units: tuple[str, ...], first: int) -> dict[str, int]:
    """Each unit's channel. `first` is the default of `first_channel`.

    Only these numbers go into commands. A unit's name never does.
    """
    if "channels" not in settings:
        first_channel = settings.integer("first_channel", first, lowest=0)
        return {unit: number for number, unit in enumerate(units, first_channel)}
    listed = settings.array("channels")
    numbers = [listed.integer(key, lowest=0) for key in listed.values]
    has_repeats = len(set(numbers)) < len(numbers)
    if "first_channel" in settings or has_repeats or len(numbers) < len(units):
        raise settings.error(
            "channels", f"must list {len(units)} different numbers, and takes the place of first_channel"
        )
    return dict(zip(units, numbers, strict=False))


def logged_channel(table: Settings, taken: Mapping[str, int]) -> int:
    """The number of one table of [channels]. `taken` has the numbers of the units and of earlier channels."""
    number = table.integer("channel", lowest=0)
    for name, other in taken.items():
        if other == number:
            raise table.error("channel", f"{number} is already that of {name!r}")
    return number
