"""Weiss and Voetsch chambers, through SIMSERV."""

import re
from collections.abc import Mapping
from typing import ClassVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context, Driver, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.values import NUMBER

APART = "\xb6"
INFO, STATUS, SET, SETPOINT, VALUE, MANUAL, IS_MANUAL, END_PROGRAM = (
    99997,
    10012,
    11001,
    11002,
    11004,
    14001,
    14003,
    19015,
)
RUNNING, ALARM = 2, 8
PAUSE_AFTER_SWITCHING_S = 1.0
_REFUSALS = {"-5": "unknown command", "-6": "bad parameters", "-8": "it cannot be read"}


class Simserv(OnLine, StressSource):
    """Weiss and Voetsch chambers that speak SIMSERV, on TCP port 2049."""

    stress = "temperature"
    keys: ClassVar[Mapping[str, str]] = {
        "address": "socket://host:2049",
        "timeout": SerialLine.KEYS["timeout"],
        "humidity_variable": "the humidity's control variable (default 2)",
    }
    tested_against = "our emulator alone, which shows only that the two agree"

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._line = SerialLine(settings, context, "cr")
        self._variable = settings.integer("humidity_variable", 2) if self.stress == "humidity" else 1

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return {"temperature": Simserv, "humidity": SimservHumidity}

    async def connect(self) -> str:
        kind = await self._line.identify(_request(INFO, 1), re.compile(f"1{APART}[ -~]*"))
        return f"Weiss {kind[2:]}, serial {await self._ask('[ -~]*', INFO, 3)}"

    async def read(self) -> Reading:
        value, status = float(await self._ask(NUMBER, VALUE, self._variable)), int(await self._ask(r"\d+", STATUS))
        # The status bits have one source, so the manual mode's own switch must agree that it has stopped.
        active = bool(status & RUNNING) or await self._ask("[01]", IS_MANUAL, 1) == "1"
        return Reading(value, active, "an alarm" if status & ALARM else None)

    async def check(self, target: Target) -> None:
        """No command for its range is known. It refuses a setpoint outside it."""

    async def apply(self, target: Target) -> None:
        await self._ask("", SET, self._variable, f"{target.setpoint:.1f}")
        if abs((found := float(await self._ask(NUMBER, SETPOINT, self._variable))) - target.setpoint) > 0.051:
            raise InstrumentError(f"the setpoint reads back as {found:g}, not {target.setpoint:.1f}")
        if self.stress == "temperature" and await self._ask("[01]", IS_MANUAL, 1) == "0":
            await self._switch("1")

    async def make_safe(self) -> None:
        await self._line.ask(_request(END_PROGRAM))  # it may refuse, with no program to end
        await self._switch("0")

    async def _switch(self, state: str) -> None:
        await self._ask("", MANUAL, 1, state, pause_s=PAUSE_AFTER_SWITCHING_S)
        if await self._ask("[01]", IS_MANUAL, 1) != state:
            raise InstrumentError(f"it did not {'start' if state == '1' else 'stop'}")

    async def _ask(self, pattern: str, command: int, *arguments: object, pause_s: float = 0) -> str:
        expected = f"1{APART}({pattern})" if pattern else "1()"
        match = await self._line.match(
            _request(command, *arguments), f"{expected}|(-\\d+|read failed)[ -~{APART}]*", pause_s
        )
        if match[2]:
            raise InstrumentError(f"command {command} was refused: {_REFUSALS.get(match[2], match[2])}")
        return match[1]


class SimservHumidity(Simserv):
    """It has no switch of its own, so making it safe stops the chamber."""

    stress = "humidity"


def _request(command: int, *arguments: object) -> str:
    return APART.join(map(str, (command, 1, *arguments)))
