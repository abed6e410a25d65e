"""The INFICON LDS3000 helium leak detector, in its ASCII protocol."""

import re
from collections.abc import Sequence

from rigctl.base.settings import Settings
from rigctl.instruments import Context, FailureSensor, InstrumentError, Observation
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.values import NUMBER

ESCAPE = "\x1b"
"""Empties its receive buffer, which never times out."""
PAUSE_S = 0.1
_STATES = "MEAS|STBY|ACCL|CAL|EMI OFF|ERROR|INIT|VENT|EVAC|WAIT_EVAC"
_IDENTITY = re.compile(rf"(?!(?:{_STATES}|OK|E\d\d|{NUMBER})$)[ -~]+", re.IGNORECASE)


class Lds3000(OnLine, FailureSensor):
    """The INFICON LDS3000 leak detector, in mbar l/s. A reading counts only while it is measuring."""

    keys = SerialLine.KEYS
    tested_against = "our emulator alone, which shows only that the two agree"

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        if len(context.units) > 1:
            raise settings.error(
                "driver", "it has one inlet; for several units, add selector and dwell to the failure rule"
            )
        self._line, self._units = SerialLine(settings, context, "cr", 19200), context.units

    async def connect(self) -> str:
        device = await self._line.identify("*IDN:DEV?", _IDENTITY, PAUSE_S, first=ESCAPE)
        return f"INFICON {device}, serial {await self._ask('*IDN:SER?', '[ -~]+')}"

    async def read(self) -> Sequence[Observation]:
        rate = float(await self._ask("*READ:MBAR*l/s?", NUMBER)) if await self._is_measuring() else None
        return [
            Observation(unit, rate if rate is not None and await self._is_measuring() else None) for unit in self._units
        ]

    async def _is_measuring(self) -> bool:
        return (await self._ask("*STAT?", "[A-Za-z_ ]+")).upper() == "MEAS"

    async def _ask(self, query: str, pattern: str) -> str:
        match = await self._line.match(query, rf"(E\d\d)|{pattern}", PAUSE_S)
        if match[1]:
            raise InstrumentError(
                f"{query} was refused with {match[1]}" + "; enable control over RS-232" * (match[1] == "E06")
            )
        return match[0]
