"""Which MQTT topic speaks for which unit, and what its payload says."""

import itertools
import json
from typing import Any, NamedTuple

from rigctl.base.settings import Settings
from rigctl_drivers.values import as_value

LARGEST_PAYLOAD_BYTES = 65536

Field = tuple[str, ...]


class Preset(NamedTuple):
    topic: str
    field: str | None
    """Empty for a bare payload, and None if the plan must say."""
    availability: tuple[str, ...]


PRESETS = {
    "zigbee2mqtt": Preset("zigbee2mqtt/{}", "water_leak", ("zigbee2mqtt/{}/availability", "zigbee2mqtt/bridge/state")),
    "tasmota": Preset("tele/{}/SENSOR", None, ("tele/{}/LWT",)),
    "shelly": Preset("shellies/{}/sensor/flood", "", ("shellies/{}/online",)),
}


def preset_of(settings: Settings) -> Preset | None:
    if "preset" not in settings:
        if "device" in settings:
            raise settings.error("device", "is for a preset; add one, or give topic")
        return None
    preset, device = PRESETS[settings.choice("preset", PRESETS)], settings.text("device", "{unit}")
    return Preset(
        preset.topic.replace("{}", device), preset.field, tuple(t.replace("{}", device) for t in preset.availability)
    )


def _for_unit(topic: str, unit: str) -> str:
    return topic.replace("{unit}", unit.replace("%", "%25").replace("+", "%2B").replace("#", "%23"))


def availability(settings: Settings, units: tuple[str, ...]) -> dict[str, list[str]]:
    """For each topic that says whether sensors are online, their units."""
    preset, given = preset_of(settings), settings.values.get("availability", True)
    topics = (
        (preset.availability if preset and given else ())
        if isinstance(given, bool)
        else (settings.text("availability"),)
    )
    if any("+" in topic or "#" in topic for topic in topics):
        raise settings.error("availability", "must have no wildcard; put {unit} there")
    found: dict[str, list[str]] = {}
    for topic, unit in itertools.product(topics, units):
        found.setdefault(_for_unit(topic, unit), []).append(unit)
    return found


def is_offline(document: Any) -> bool:
    state = document.get("state") if isinstance(document, dict) else document
    return state is False or (isinstance(state, str) and state.strip().lower() == "offline")


def routes(settings: Settings, units: tuple[str, ...]) -> dict[str, list[tuple[str, Field]]]:
    """For each topic, the units that it speaks for and where in the payload each one's value is."""
    preset = preset_of(settings)
    topic = settings.text("topic", preset and preset.topic)
    path_text = (
        settings.text("field", preset and preset.field)
        if "field" in settings or (preset and preset.field != "")
        else ""
    )
    field = path_text.split(".") if path_text else []
    if "+" in topic or "#" in topic:
        raise settings.error("topic", 'must have no wildcard; put {unit} there, as in "rig/leak/{unit}"')
    if len(units) > 1 and not any("{unit}" in part for part in (topic, *field)):
        raise settings.error("topic", 'needs {unit} to tell the units apart, as in "rig/leak/{unit}"')
    found: dict[str, list[tuple[str, Field]]] = {}
    for unit in units:
        path = tuple(part.replace("{unit}", unit) for part in field)
        found.setdefault(_for_unit(topic, unit), []).append((unit, path))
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


def item_at(document: Any, field: Field) -> Any:
    for key in field:
        if isinstance(document, list) and key.isdecimal() and int(key) < len(document):
            document = document[int(key)]
        else:
            document = document.get(key) if isinstance(document, dict) else None
    return document


def value_at(document: Any, field: Field) -> float | bool | None:
    return as_value(item_at(document, field))
