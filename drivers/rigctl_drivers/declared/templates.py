"""Texts in a plan that have placeholders, such as "SETP {value:.1f}"."""

import re
from collections.abc import Sequence

from rigctl.base.settings import Settings

CHANNEL_PLACEHOLDER = "{channel}"
CHANNELS_PLACEHOLDER = "{channels}"
COUNT_PLACEHOLDER = "{count}"
VALUE_PLACEHOLDER = "{value}"

VALUE = re.compile(r"\{value(?::(?P<format>[^{}]*))?\}")
"""The placeholder for a value, with or without a format."""
_FORMAT = re.compile(r"\+?(0\d{1,2})?(\.\d[feE]|d)")


def has_value(template: str) -> bool:
    return VALUE.search(template) is not None


def read_template(settings: Settings, key: str, takes_value: bool, needs_channel: bool = False) -> str:
    """The text at `key`, with its placeholders checked. It may have {value} only if it `takes_value`."""
    template = settings.text(key)
    if not takes_value and has_value(template):
        raise settings.error(key, f"cannot have {VALUE_PLACEHOLDER} in it")
    for match in VALUE.finditer(template):
        if match["format"] is not None and not _FORMAT.fullmatch(match["format"]):
            examples = "{value:.1f}, {value:+06.1f}, {value:.3E} or {value:d}"
            raise settings.error(key, f"{match.group()} is no known format; write one such as {examples}")
    if needs_channel and CHANNEL_PLACEHOLDER not in template:
        raise settings.error(key, f"needs {CHANNEL_PLACEHOLDER} in it")
    return template


def with_all_channels(template: str, channels: Sequence[int]) -> str:
    """{channels} becomes a list such as "101,102", in rising order, and {count} becomes its length."""
    listed = ",".join(str(channel) for channel in sorted(channels))
    return template.replace(CHANNELS_PLACEHOLDER, listed).replace(COUNT_PLACEHOLDER, str(len(channels)))


def filled(template: str, channel: int, value: float = 0, decimal: str = ".") -> str:
    """`template` with its channel and its value filled in."""
    text = template.replace(CHANNEL_PLACEHOLDER, str(channel))
    return VALUE.sub(lambda match: _written(value, match["format"]).replace(".", decimal), text)


def rounded(template: str, value: float) -> float | None:
    """What `template` makes of `value`. None if it has no place for one."""
    match = VALUE.search(template)
    if not match:
        return None
    return float(_written(value, match["format"]))


def _written(value: float, number_format: str | None) -> str:
    """With no format, a value has at most four decimals, and no zeros at their end."""
    if number_format is None:
        return f"{value:.4f}".rstrip("0").rstrip(".")
    if number_format.endswith("d"):
        return format(round(value), number_format)
    return format(value, number_format)
