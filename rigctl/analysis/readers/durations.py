"""Lengths of time as clocks and programs write them: 120:30:00, "2 days 04:00:00", "5d 3h" and "P2DT4H"."""

import re

_CLOCK = re.compile(
    r"(?:(?P<days>\d+)\s*d(?:ays?)?,?\s*\+?)?(?P<first>\d+):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d(?:[.,]\d+)?))?",
    re.IGNORECASE,
)
_AMOUNT = r"(?:(\d+(?:\.\d+)?)\s*(?:{}),?\s*)?"
_DAYS = _AMOUNT.format("d|days?")
_WITHIN_A_DAY = (
    _AMOUNT.format("h|hrs?|hours?") + _AMOUNT.format("m|mins?|minutes?") + _AMOUNT.format("s|secs?|seconds?")
)
_IN_WORDS = re.compile(_DAYS + _WITHIN_A_DAY, re.IGNORECASE)
_ISO = re.compile(f"P{_DAYS}(?:T{_WITHIN_A_DAY})?")
_HOURS_IN_EACH_PART = (24, 1, 1 / 60, 1 / 3600)


def looks_like_duration(cell: str) -> bool:
    """Whether a cell is a length of time that is more than one number with its unit."""
    return _CLOCK.fullmatch(cell) is not None or _parts(cell) is not None


def has_two_readings(cell: str) -> bool:
    """Whether a cell such as 12:30 may be hours and minutes, or minutes and seconds."""
    clock = _CLOCK.fullmatch(cell)
    return clock is not None and not clock["third"] and not clock["days"]


def duration_hours(cell: str, first_is_minutes: bool) -> float:
    """The hours in a cell that `looks_like_duration`. `first_is_minutes` settles one that `has_two_readings`."""
    parts = _parts(cell)
    clock = _CLOCK.fullmatch(cell)
    if clock:
        parts = clock.groups()
        if first_is_minutes and has_two_readings(cell):
            parts = (None, None, clock["first"], clock["second"])
    assert parts
    amounts = [float((part or "0").replace(",", ".")) for part in parts]
    return sum(amount * hours for amount, hours in zip(amounts, _HOURS_IN_EACH_PART, strict=True))


def _parts(cell: str) -> tuple[str | None, ...] | None:
    """The days, the hours, the minutes and the seconds."""
    iso = _ISO.fullmatch(cell)
    if iso and any(iso.groups()):
        return iso.groups()
    in_words = _IN_WORDS.fullmatch(cell)
    if in_words and len([part for part in in_words.groups() if part]) > 1:
        return in_words.groups()
    return None
