"""Says why an MQTT message gave no value, and which setting would read it."""

import re

from rigctl.instruments import SetupNote
from rigctl_drivers import payloads
from rigctl_drivers.leak.messages import Field
from rigctl_drivers.spelling import Spelling
from rigctl_drivers.transports.unread import quoted
from rigctl_drivers.values import is_overload, is_sensor_error

MOST_FIELDS_LISTED = 8
_LOOKS_LIKE_JSON = re.compile(r"\s*[{\[]")


def explain(topic: str, payload: bytes, field: Field, spelling: Spelling, field_may_be_absent: bool) -> SetupNote:
    """A null is a sensor's own way to say that it does not know. That is a warning, since no setting would read it."""
    sent = f"{topic} sent {quoted(payload.decode(errors='replace'))}"
    document = payloads.parse(payload, numbers_as_text=spelling.decimal != ".")
    item = payloads.item_at(document, field)
    is_null = payloads.is_null_at(document, field) or payload.strip() in (b"", b"null")
    if is_overload(spelling.read(item)):
        return SetupNote("unreadable", f'{sent}, which is an overload; if that means a failure, set overload = "above"')
    if is_null or is_sensor_error(spelling.read(item)):
        return SetupNote("warning", f"{sent}, so its sensor does not know")
    if document is None:
        return SetupNote("unreadable", f"{sent}, which is not UTF-8 text of at most 64 KiB")
    if isinstance(document, str) and _LOOKS_LIKE_JSON.match(document):
        return SetupNote("unreadable", f"{sent}, which is not valid JSON; mend that in the device")
    if isinstance(item, str):
        return SetupNote("unreadable", f"{sent}; {spelling.advice(item)}")
    fields = payloads.fields_of(document)
    if not fields:
        return SetupNote("unreadable", f"{sent}, which has no fields; leave out `field`")
    if field_may_be_absent:
        return SetupNote("warning", f"{sent}, with no {'.'.join(field)} in it")
    listed = ", ".join(quoted(name) for name in fields[:MOST_FIELDS_LISTED])
    return SetupNote("unreadable", f"{sent}; set `field` to one of {listed}")
