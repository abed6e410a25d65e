"""From what an instrument says to a number, and from units to its channels."""

import math
from collections.abc import Mapping
from typing import ClassVar

from rigctl.base.settings import Settings

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
CHANNEL_KEYS = {"channels": "a number for each unit, in order", "first_channel": "or the first of a run of them"}
_WORDS = {"true": True, "on": True, "false": False, "off": False}


def as_value(said: object) -> float | bool | None:
    """A number or a boolean. Anything else is unknown."""
    if isinstance(said, str):
        said = _WORDS.get(said.strip().lower(), said)
    if isinstance(said, bool):
        return said
    try:
        number = float(said) if isinstance(said, str | int | float) else math.nan
    except (ValueError, OverflowError):
        return None
    # Meters send 9.9e37 for an overload or an open input, which is neither a leak nor the lack of one.
    return number if abs(number) < 9e37 else None


class Scaling:
    KEYS: ClassVar[Mapping[str, str]] = {"scale": "what it sends is multiplied by this", "offset": "and this is added"}

    def __init__(self, settings: Settings) -> None:
        self._scale, self._offset = settings.number("scale", 1), settings.number("offset", 0)
        if self._scale == 0:
            raise settings.error("scale", "must not be 0")

    def of(self, raw: float | bool | None) -> float | bool | None:
        return raw if raw is None or isinstance(raw, bool) else raw * self._scale + self._offset

    def raw(self, value: float) -> float:
        return (value - self._offset) / self._scale


def channels(settings: Settings, units: tuple[str, ...], first: int) -> dict[str, int]:
    """Only these numbers go into commands, never a unit's name."""
    if "channels" not in settings:
        return {unit: number for number, unit in enumerate(units, settings.integer("first_channel", first, lowest=0))}
    listed = settings.array("channels")
    numbers = [listed.integer(key, lowest=0) for key in listed.values]
    if "first_channel" in settings or len(set(numbers)) < len(numbers) or len(numbers) < len(units):
        raise settings.error(
            "channels", f"must list {len(units)} different numbers, and takes the place of first_channel"
        )
    return dict(zip(units, numbers, strict=False))
