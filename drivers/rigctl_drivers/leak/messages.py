"""Which MQTT topic speaks for which unit, and what its payload says."""

import json
import math
from typing import Any

from rigctl.base.settings import Settings

LARGEST_PAYLOAD_BYTES = 65536
_WORDS = {"true": True, "on": True, "false": False, "off": False}

Field = tuple[str, ...]


def routes(settings: Settings, units: tuple[str, ...]) -> dict[str, list[tuple[str, Field]]]:
    """For each topic, the units that it speaks for and where in the payload each one's value is."""
    topic = settings.text("topic")
    field = settings.text("field").split(".") if "field" in settings else []
    if "+" in topic or "#" in topic:
        raise settings.error("topic", 'must have no wildcard; put {unit} there, as in "rig/leak/{unit}"')
    if len(units) > 1 and not any("{unit}" in part for part in (topic, *field)):
        raise settings.error("topic", 'needs {unit} to tell the units apart, as in "rig/leak/{unit}"')
    found: dict[str, list[tuple[str, Field]]] = {}
    for unit in units:
        escaped = unit.replace("%", "%25").replace("+", "%2B").replace("#", "%23")
        path = tuple(part.replace("{unit}", unit) for part in field)
        found.setdefault(topic.replace("{unit}", escaped), []).append((unit, path))
    return found


def parse(payload: bytes) -> Any:
    """The payload as JSON, or else as text. None if it is neither."""
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        return None
    try:
        text = payload.decode("utf-8-sig")
    except UnicodeDecodeError:
        return None
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def value_at(document: Any, field: Field) -> float | bool | None:
    """A number or a boolean. Anything else is unknown."""
    for key in field:
        if isinstance(document, list) and key.isdecimal() and int(key) < len(document):
            document = document[int(key)]
        else:
            document = document.get(key) if isinstance(document, dict) else None
    if isinstance(document, str):
        document = _WORDS.get(document.strip().lower(), document)
    if isinstance(document, bool):
        return document
    try:
        number = float(document)
    except (TypeError, ValueError, OverflowError):
        return None
    # Meters send 9.9e37 for an overload or an open input, which is neither a leak nor the lack of one.
    return number if math.isfinite(number) and abs(number) < 9e37 else None
