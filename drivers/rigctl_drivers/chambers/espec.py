"""Espec chambers with a P300, SCP-220 or PR-3J controller."""

import re
from collections.abc import Mapping

from rigctl.base.settings import Settings
from rigctl.instruments import Context, Driver, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.transports.serial_line import SerialLine

_NUMBER = r"(-?\d{1,3}\.\d)"
_TYPE = re.compile(rf"[A-Za-z]\w*, *(?:[A-Za-z]\w*, *)?[A-Za-z][\w -]*, *{_NUMBER}")
_MONITOR = re.compile(rf"{_NUMBER},(?:[\d.]*,)?(OFF|STANDBY|CONSTANT|RUN)[A-Z]*,(\d+)")
_TEMPERATURES = re.compile(",".join([_NUMBER] * 4))
_HUMIDITIES = re.compile(r"(\d{1,3}),(OFF|\d{1,3}),\d{1,3},\d{1,3}")
_MODE = re.compile(r"(OFF|STANDBY|CONSTANT|RUN)[A-Z]*")
_ALARMS = re.compile(r"\d+((?:,\d+)*)")

PAUSE_AFTER_QUERY_S = 0.3
PAUSE_AFTER_SETTING_S = 0.5

_REFUSALS = {
    "PROTECT ON": "remote changes are locked; turn remote protection off at the panel",
    "CHB NOT READY": "the chamber is not ready; look at its panel",
}


class Espec(OnLine, StressSource):
    """Espec chambers with a P300, SCP-220 or PR-3J controller."""

    stress = "temperature"
    keys = SerialLine.KEYS
    tested_against = "our emulator, which the espec-pr3j client also drives; scripted replies"

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._line = SerialLine(settings, context, "crlf")
        self._hottest = 0.0

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return {"temperature": Espec, "humidity": EspecHumidity}

    async def connect(self) -> str:
        kind = await self._line.identify("TYPE?", _TYPE, PAUSE_AFTER_QUERY_S)
        self._hottest = float(kind.rsplit(",", 1)[1])
        return f"Espec {kind.replace(' ', '')}"

    async def read(self) -> Reading:
        temperature, mode, alarms = await self._query("MON?", _MONITOR)
        alarm = None
        if int(alarms):
            (numbers,) = await self._query("ALARM?", _ALARMS)
            alarm = f"alarm {numbers[1:] or 'of unknown number'}"
        return Reading(float(temperature), mode not in ("OFF", "STANDBY"), alarm)

    async def check(self, target: Target) -> None:
        if target.setpoint >= self._hottest:
            raise InstrumentError(f"the setpoint is {target.setpoint:g} °C; this chamber ends at {self._hottest:g} °C")

    async def apply(self, target: Target) -> None:
        # The chamber's own alarm limit still guards the rig when this PC does not. One command sets all
        # three, since the chamber refuses a setpoint outside the limits that are in force.
        _, _, _, old_low = await self._query("TEMP?", _TEMPERATURES)
        high = min(target.maximum, self._hottest)
        low = min(float(old_low), target.setpoint - target.tolerance - 1)
        wanted = [f"{round(value, 1) + 0:.1f}" for value in (target.setpoint, high, low)]
        await self._set("TEMP, S{} H{} L{}".format(*wanted))
        _, *found = await self._query("TEMP?", _TEMPERATURES)
        if list(map(float, found)) != list(map(float, wanted)):
            raise InstrumentError(f"setpoint and limits read back as {', '.join(found)}, not {', '.join(wanted)}")
        await self._set_mode("CONSTANT")

    async def make_safe(self) -> None:
        await self._set_mode("STANDBY")

    async def _set_mode(self, mode: str) -> None:
        await self._set(f"MODE, {mode}")
        (found,) = await self._query("MODE?", _MODE)
        if found != mode:
            raise InstrumentError(f"the mode reads back as {found}, not {mode}")

    async def _query(self, query: str, pattern: re.Pattern[str]) -> tuple[str, ...]:
        reply = await self._exchange(query, PAUSE_AFTER_QUERY_S)
        match = pattern.fullmatch(reply.replace(" ", ""))
        if not match:
            raise await self._line.garbled(query, reply)
        return match.groups()

    async def _set(self, command: str) -> None:
        reply = await self._exchange(command, PAUSE_AFTER_SETTING_S)
        if reply.replace(" ", "") != f"OK:{command}".replace(" ", ""):
            raise await self._line.garbled(command, reply)

    async def _exchange(self, request: str, pause_s: float) -> str:
        # In the "old" protocol mode, a query is echoed on a line of its own before its answer.
        reply = await self._line.ask(request, lambda line: "?" in request and line == f"OK:{request}", pause_s)
        if reply.startswith("NA:"):
            raise InstrumentError(f"{request} was refused: {_REFUSALS.get(reply[3:].strip(), repr(reply))}")
        return reply


class EspecHumidity(Espec):
    """The chamber's temperature starts and stops it."""

    stress = "humidity"

    async def read(self) -> Reading:
        humidity, setpoint = await self._query("HUMI?", _HUMIDITIES)
        (mode,) = await self._query("MODE?", _MODE)
        return Reading(float(humidity), setpoint != "OFF" and mode not in ("OFF", "STANDBY"))

    async def check(self, target: Target) -> None:
        """A chamber without humidity refuses to be read."""

    async def apply(self, target: Target) -> None:
        await self._set_humidity(f"{target.setpoint:.0f}")

    async def make_safe(self) -> None:
        await self._set_humidity("OFF")

    async def _set_humidity(self, wanted: str) -> None:
        await self._set(f"HUMI, S{wanted}")
        if (found := (await self._query("HUMI?", _HUMIDITIES))[1]) != wanted:
            raise InstrumentError(f"the humidity setpoint reads back as {found}, not {wanted}")
