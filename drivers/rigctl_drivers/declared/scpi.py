"""Any instrument that takes lines of text."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from rigctl.base.settings import Settings
from rigctl.instruments import Context, Driver
from rigctl_drivers.declared.points import Points, filled, template
from rigctl_drivers.declared.roles import ROLE_KEYS, Declared, roles_on
from rigctl_drivers.transports.line import Line
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.transports.visa_line import VisaLine
from rigctl_drivers.values import NUMBER


class Text(NamedTuple):
    request: str
    reply: str | None = None
    """How the reply is worded, around {value}. None for a command that has none."""


def is_visa(address: str) -> bool:
    return "::" in address and "://" not in address


class ScpiPoints(Points[Text]):
    KEYS: ClassVar[Mapping[str, str]] = {
        **SerialLine.KEYS,
        **VisaLine.KEYS,
        "address": "a VISA resource, or a serial port",
        "identify": 'a query that says what it is (default "*IDN?")',
        "identity": "text that its reply must hold",
        "acknowledge": 'its reply to a command, if it sends one, such as "OK"',
    }

    def __init__(self, settings: Settings, context: Context) -> None:
        self.line: Line = (VisaLine if is_visa(settings.text("address")) else SerialLine)(settings, context, "lf")
        self.identify = _ascii(settings, "identify", settings.text("identify", "*IDN?"))
        self.identity = settings.text("identity") if "identity" in settings else ""
        self._acknowledge = settings.text("acknowledge") if "acknowledge" in settings else None

    @property
    def resource(self) -> str:
        return self.line.resource

    def source(self, settings: Settings, key: str, channelled: bool = False) -> Text:
        needed = {"channel": True} if channelled else {}
        if not isinstance(settings.values.get(key), dict):
            return Text(_ascii(settings, key, template(settings, key, value=False, **needed)), "{value}")
        table = settings.table(key)
        table.only("ask", "reply")
        return Text(self.source(table, "ask", channelled).request, template(table, "reply", value=True))

    def action(self, settings: Settings, key: str, takes_value: bool = False, channelled: bool = False) -> Text:
        needed = {"channel": True} if channelled else {}
        return Text(_ascii(settings, key, template(settings, key, value=takes_value, **needed)), self._acknowledge)

    async def connect(self, first: Text) -> str:
        """A late reply to another query is a number or a word, and an identity is longer."""
        pattern = f"[ -~]*{re.escape(self.identity)}[ -~]*" if self.identity else rf"(?!({NUMBER}|\w{{1,4}})$)[ -~]+"
        return await self.line.identify(self.identify, re.compile(pattern))

    async def close(self) -> None:
        await self.line.close()

    async def get(self, point: Text, channels: Sequence[int] = (0,), is_state: bool = False) -> list[object]:
        assert point.reply
        found: list[object] = []
        for channel in channels:
            before, _, after = (re.escape(filled(part, channel)) for part in point.reply.partition("{value}"))
            found.append((await self.line.match(filled(point.request, channel), f"{before}([ -~]+){after}"))[1])
        return found

    async def put(self, point: Text, channel: int = 0, value: float = 0) -> None:
        command = filled(point.request, channel, value)
        await (self.line.match(command, re.escape(point.reply)) if point.reply else self.line.tell(command))


def _ascii(settings: Settings, key: str, text: str) -> str:
    if not text.isascii():
        raise settings.error(key, "must be plain ASCII")
    return text


class Scpi(Declared):
    """Any instrument that takes lines of text, as the plan defines it."""

    keys: ClassVar[Mapping[str, str]] = {**ScpiPoints.KEYS, **ROLE_KEYS}
    tested_against = "the gepace simulator; our emulator"

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return roles_on(ScpiPoints)
