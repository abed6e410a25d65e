"""Finds a value in the payload of an MQTT message."""

import json
from collections.abc import Sequence

LARGEST_PAYLOAD_BYTES = 65536


def parse(payload: bytes, numbers_as_text: bool = False) -> object:
    """The payload as JSON, or else as text. None if the payload is too large, or is not text.

    With `numbers_as_text`, a payload that is one bare number stays text, since its point may not be a decimal one.
    """
    if len(payload) > LARGEST_PAYLOAD_BYTES:
        return None
    try:
        text = payload.decode("utf-8-sig")
    except UnicodeDecodeError:
        return None
    try:
        document = json.loads(text)
    except (ValueError, RecursionError):
        return text
    if numbers_as_text and isinstance(document, float):
        return text
    return document


def split_field(field: str) -> tuple[str, ...]:
    """The keys in a field such as "a.b". An empty field has no keys, and means the whole payload."""
    if not field:
        return ()
    return tuple(field.split("."))


def item_at(document: object, keys: Sequence[str]) -> object:
    """The part of a parsed payload that `keys` lead to, or None. In a list, a key is an index."""
    item = document
    for key in keys:
        if isinstance(item, dict):
            item = item.get(key)
        elif isinstance(item, list) and key.isdecimal() and int(key) < len(item):
            item = item[int(key)]
        else:
            return None
    return item


def is_null_at(document: object, keys: Sequence[str]) -> bool:
    """Whether `keys` lead to a field that is there and holds null. Many devices send that for a failed sensor."""
    if not keys:
        return False
    table = item_at(document, keys[:-1])
    return isinstance(table, dict) and keys[-1] in table and table[keys[-1]] is None


def fields_of(document: object, depth: int = 3) -> list[str]:
    """Every field that leads to a value in a parsed payload, as a plan would write it."""
    if isinstance(document, list):
        document = dict(enumerate(document))
    if not isinstance(document, dict) or depth == 0:
        return []
    fields = []
    for key, item in document.items():
        if isinstance(item, dict | list):
            fields += [f"{key}.{inner}" for inner in fields_of(item, depth - 1)]
        else:
            fields.append(str(key))
    return fields


def is_offline(document: object) -> bool:
    """Whether a parsed payload from an availability topic says that the device is offline."""
    state = document
    if isinstance(document, dict):
        state = document.get("state")
    if isinstance(state, str):
        return state.strip().lower() == "offline"
    return state is False
