"""Julabo circulators."""

import re

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.values import NUMBER

_IDENTITY = re.compile(r"[ -~]*(JULABO|VERSION)[ -~]*", re.IGNORECASE)
PAUSE_AFTER_WRITE_S, PAUSE_AFTER_REPLY_S = 0.25, 0.01
_WARNINGS = ("-03", "-04")
"""The bath is away from its setpoint, as it is on every ramp."""
_REFUSALS = ("-08", "-09", "-10", "-11", "-13")


class Julabo(OnLine, StressSource):
    """Julabo baths and circulators, set to °C and to remote control."""

    stress = "temperature"
    keys = SerialLine.KEYS
    tested_against = "the lewis and julabo simulators; our emulator"

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        # Commands end in a carriage return alone, and replies in a line feed.
        self._line = SerialLine(settings, context, "cr", 4800, framing="7E1", rtscts=True)
        self._line.reply_end = "\n"

    async def connect(self) -> str:
        return await self._line.identify("VERSION", _IDENTITY, PAUSE_AFTER_REPLY_S)

    async def read(self) -> Reading:
        value, running, status = (
            float(await self._ask("IN_PV_00", NUMBER)),
            await self._ask("IN_MODE_05", "[01]"),
            await self._status(),
        )
        is_alarm = re.match(r"-\d\d", status) and not status.startswith(_WARNINGS + _REFUSALS)
        return Reading(value, running == "1", status if is_alarm else None)

    async def check(self, target: Target) -> None:
        if "MANUAL" in (status := await self._status()):
            raise InstrumentError(f"its status is {status}; set it to remote control at its panel")

    async def apply(self, target: Target) -> None:
        await self._set("SP_00", f"{target.setpoint:.2f}", 0.051)  # some keep one decimal
        await self._set("MODE_05", "1", 0)

    async def make_safe(self) -> None:
        await self._set("MODE_05", "0", 0)

    async def _set(self, name: str, value: str, slack: float) -> None:
        await self._line.tell(f"OUT_{name} {value}", PAUSE_AFTER_WRITE_S)
        if abs(float(found := await self._ask(f"IN_{name}", NUMBER)) - float(value)) > slack:
            raise InstrumentError(f"{name} reads back as {found}, not {value}; its status is {await self._status()}")

    async def _status(self) -> str:
        return await self._ask("STATUS", "[ -~]*[A-Za-z][ -~]*")

    async def _ask(self, query: str, pattern: str) -> str:
        return (await self._line.match(query, pattern, PAUSE_AFTER_REPLY_S))[0]
