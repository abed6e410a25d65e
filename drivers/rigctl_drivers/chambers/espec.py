"""Espec chambers with a P300, SCP-220 or PR-3J controller."""

import re
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from rigctl.base.settings import Settings
from rigctl.instruments import Context, Driver, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.chambers import dry_plans
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.read_back import CELSIUS, PERCENT_RH, RUNS_A_PROGRAM, check_range, setpoint_change
from rigctl_drivers.transports.serial_line import SerialLine


class Query(NamedTuple):
    """A query, and the pattern of its reply."""

    request: str
    reply: str


_DEGREES = r"-?\d{1,3}\.\d"
_PERCENT = r"\d{1,3}"
_SENSOR = r"[A-Za-z]\w*"
_MODE = r"(?P<mode>OFF|STANDBY|CONSTANT|RUN)[A-Z]*"

# The queries. A chamber without humidity leaves out its second sensor, and its humidity may be empty or absent.
TYPE = Query("TYPE?", rf"{_SENSOR}, *(?:{_SENSOR}, *)?[A-Za-z][\w -]*, *{_DEGREES}")
MONITOR = Query("MON?", rf"(?P<temperature>{_DEGREES}),(?:[\d.]*,)?{_MODE},(?P<alarm_count>\d+)")
TEMPERATURE = Query("TEMP?", rf"{_DEGREES},(?P<setpoint>{_DEGREES}),(?P<high>{_DEGREES}),(?P<low>{_DEGREES})")
HUMIDITY = Query(
    "HUMI?", rf"(?P<measured>-?{_PERCENT}),(?P<setpoint>OFF|{_PERCENT}),(?P<high>{_PERCENT}),(?P<low>{_PERCENT})"
)
MODE = Query("MODE?", _MODE)
ALARMS = Query("ALARM?", r"\d+(?P<numbers>(?:,\d+)*)")

# The settings.
SET_TEMPERATURE = "TEMP, S{setpoint} H{high} L{low}"
SET_HUMIDITY = "HUMI, S{setpoint}"
SET_MODE = "MODE, {mode}"

# The modes, and the setpoint that turns humidity off.
CONSTANT = "CONSTANT"
STANDBY = "STANDBY"
PROGRAM = "RUN"
STOPPED_MODES = ("OFF", STANDBY)
HUMIDITY_OFF = "OFF"

# The reply to a setting starts with one of these.
ACCEPTED = "OK:"
REFUSED = "NA:"
REFUSALS = {
    "PROTECT ON": "remote changes are locked; turn remote protection off at the panel",
    "CHB NOT READY": "the chamber is not ready; look at its panel",
}

LAST_STATION = 16
FIELDS_WITH_HUMIDITY = 4
"""In the reply to TYPE. A chamber without humidity has no wet sensor to list."""

PAUSE_AFTER_QUERY_S = 0.3
PAUSE_AFTER_SETTING_S = 0.5

# A setpoint is sent with one decimal, or in whole percent. So it may read back this far from the target.
TEMPERATURE_ROUNDING_K = 0.051
HUMIDITY_ROUNDING = 0.51

LOW_LIMIT_MARGIN_K = 1
"""The chamber's low alarm limit is at least this far below the tolerance band."""


class _Temperatures(NamedTuple):
    """A setpoint and the chamber's two alarm limits, as they are written on the wire."""

    setpoint: str
    high: str
    low: str

    def as_numbers(self) -> list[float]:
        return [float(text) for text in self]


class Espec(OnLine, StressSource):
    """Espec chambers with a P300, SCP-220 or PR-3J controller."""

    stress = "temperature"
    keys: ClassVar[Mapping[str, str]] = {
        **SerialLine.KEYS,
        "station": "its address on an RS-485 line, 1 to 16",
        **dry_plans.KEEP_HUMIDITY_KEY,
    }
    tested_against = "our emulator, which the espec-pr3j client also drives; scripted replies"

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        station = ""
        self._prefix = ""
        if "station" in settings:
            if settings.integer("station") > LAST_STATION:
                raise settings.error("station", f"must be from 1 to {LAST_STATION}")
            station = str(settings.integer("station"))
            self._prefix = f"{station},"
        self._line = SerialLine(settings, context, terminator="crlf", station=station)
        self._is_dry = dry_plans.is_dry(settings, context)
        self._has_humidity = False
        self._hottest = 0.0
        """The chamber's highest temperature, which `connect` reads."""

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return {"temperature": Espec, "humidity": EspecHumidity}

    async def connect(self) -> str:
        identity = await self._line.identify(self._prefix + TYPE.request, re.compile(TYPE.reply), PAUSE_AFTER_QUERY_S)
        _, _, hottest = identity.rpartition(",")
        self._hottest = float(hottest)
        self._has_humidity = len(identity.split(",")) == FIELDS_WITH_HUMIDITY
        return f"Espec {_without_spaces(identity)}"

    async def read(self) -> Reading:
        monitor = await self._query(MONITOR)
        alarm = None
        if int(monitor["alarm_count"]) > 0:
            alarm = await self._read_alarms()
        is_running = monitor["mode"] not in STOPPED_MODES
        await self._confirm_own_replies()
        return Reading(float(monitor["temperature"]), is_running, alarm)

    async def check(self, target: Target) -> None:
        if target.setpoint >= self._hottest:
            raise InstrumentError(f"the setpoint is {target.setpoint:g} °C; this chamber ends at {self._hottest:g} °C")
        notebook = self._notebook
        notebook.write("range", "confirmed", f"it reaches {self._hottest:g} °C")
        notebook.write("limit", "will_change", f"it sets the high alarm limit to {self._high_limit(target):g} °C")
        if self._is_dry:
            dry_plans.note_humidity(notebook, await self._is_humidity_on())

    async def apply(self, target: Target) -> None:
        old = await self._read_temperatures()
        high = self._high_limit(target)
        low = min(float(old.low), target.setpoint - target.tolerance - LOW_LIMIT_MARGIN_K)
        wanted = _Temperatures(_one_decimal(target.setpoint), _one_decimal(high), _one_decimal(low))
        await self._set_temperatures(wanted)
        if self._is_dry and await self._is_humidity_on():
            await self._set_humidity(HUMIDITY_OFF)
            dry_plans.note_humidity_turned_off(self._notebook)
        await self._set_mode(CONSTANT)

    async def make_safe(self) -> None:
        await self._set_mode(STANDBY)

    async def find_panel_change(self, target: Target) -> str | None:
        """The protocol is always in °C, so there is no unit of measure to read."""
        if await self._read_mode() == PROGRAM:
            return RUNS_A_PROGRAM
        if self._is_dry and await self._is_humidity_on():
            return dry_plans.HUMIDITY_IS_ON
        found = await self._read_temperatures()
        return setpoint_change(float(found.setpoint), target.setpoint, TEMPERATURE_ROUNDING_K, CELSIUS)

    def _high_limit(self, target: Target) -> float:
        """The chamber's own alarm limit still guards the rig if this PC fails."""
        return min(target.maximum, self._hottest)

    async def _confirm_own_replies(self) -> None:
        """A reply has no address in it. So on a shared line, it may be a late one from another chamber."""
        if self._prefix:
            await self._query(TYPE)

    async def _is_humidity_on(self) -> bool:
        if not self._has_humidity:
            return False
        reply = await self._line.ask(self._prefix + HUMIDITY.request, _is_old_mode_echo, PAUSE_AFTER_QUERY_S)
        if reply.startswith(REFUSED):  # It has a wet sensor, and no humidity control.
            return False
        humidity = await self._parse(HUMIDITY, reply)
        return humidity["setpoint"] != HUMIDITY_OFF

    async def _set_humidity(self, wanted: str) -> None:
        await self._set(SET_HUMIDITY.format(setpoint=wanted))
        humidity = await self._query(HUMIDITY)
        if humidity["setpoint"] != wanted:
            raise InstrumentError(f"the humidity setpoint reads back as {humidity['setpoint']}, not {wanted}")

    async def _read_alarms(self) -> str:
        alarms = await self._query(ALARMS)
        numbers = alarms["numbers"].removeprefix(",")
        if not numbers:
            return "alarm of unknown number"
        return f"alarm {numbers}"

    async def _read_temperatures(self) -> _Temperatures:
        reply = await self._query(TEMPERATURE)
        return _Temperatures(reply["setpoint"], reply["high"], reply["low"])

    async def _set_temperatures(self, wanted: _Temperatures) -> None:
        # One command sets all three, because the chamber refuses a setpoint outside the limits in force.
        await self._set(SET_TEMPERATURE.format(setpoint=wanted.setpoint, high=wanted.high, low=wanted.low))
        found = await self._read_temperatures()
        if found.as_numbers() != wanted.as_numbers():
            raise InstrumentError(f"setpoint and limits read back as {', '.join(found)}, not {', '.join(wanted)}")

    async def _read_mode(self) -> str:
        reply = await self._query(MODE)
        return reply["mode"]

    async def _set_mode(self, mode: str) -> None:
        await self._set(SET_MODE.format(mode=mode))
        found = await self._read_mode()
        if found != mode:
            raise InstrumentError(f"the mode reads back as {found}, not {mode}")

    async def _query(self, query: Query) -> re.Match[str]:
        return await self._parse(query, await self._exchange(query.request, PAUSE_AFTER_QUERY_S))

    async def _parse(self, query: Query, reply: str) -> re.Match[str]:
        match = re.fullmatch(query.reply, _without_spaces(reply))
        if not match:
            raise await self._line.garbled(query.request, reply)
        return match

    async def _set(self, command: str) -> None:
        reply = await self._exchange(command, PAUSE_AFTER_SETTING_S)
        acceptances = [_without_spaces(ACCEPTED + prefix + command) for prefix in (self._prefix, "")]
        if _without_spaces(reply) not in acceptances:
            raise await self._line.garbled(command, reply)

    async def _exchange(self, request: str, pause_s: float) -> str:
        """Send a query or a setting, and return the reply. A refusal is an error."""
        reply = await self._line.ask(self._prefix + request, _is_old_mode_echo, pause_s)
        if reply.startswith(REFUSED):
            cause = reply.removeprefix(REFUSED).strip()
            raise InstrumentError(f"{request} was refused: {REFUSALS.get(cause, repr(reply))}")
        return reply


class EspecHumidity(Espec):
    """The humidity of an Espec chamber. The temperature's driver starts and stops the chamber itself."""

    stress = "humidity"

    async def read(self) -> Reading:
        humidity = await self._query(HUMIDITY)
        mode = await self._read_mode()
        is_controlling = humidity["setpoint"] != HUMIDITY_OFF and mode not in STOPPED_MODES
        await self._confirm_own_replies()
        return Reading(float(humidity["measured"]), is_controlling)

    async def check(self, target: Target) -> None:
        """A chamber without humidity refuses the query."""
        humidity = await self._query(HUMIDITY)
        within = check_range(target.setpoint, float(humidity["low"]), float(humidity["high"]), "limits", PERCENT_RH)
        self._notebook.write("range", "confirmed", within)

    async def apply(self, target: Target) -> None:
        await self._set_humidity(f"{target.setpoint:.0f}")

    async def make_safe(self) -> None:
        await self._set_humidity(HUMIDITY_OFF)

    async def find_panel_change(self, target: Target) -> str | None:
        humidity = await self._query(HUMIDITY)
        if humidity["setpoint"] == HUMIDITY_OFF:
            return None  # `read` shows that it has stopped.
        return setpoint_change(float(humidity["setpoint"]), target.setpoint, HUMIDITY_ROUNDING, PERCENT_RH)


def _is_old_mode_echo(line: str) -> bool:
    """In the "old" protocol mode, a query is repeated on a line of its own before its answer."""
    return line.startswith(ACCEPTED) and line.endswith("?")


def _one_decimal(degrees: float) -> str:
    # The "z" writes 0.0 in place of -0.0.
    return f"{round(degrees, 1):z.1f}"


def _without_spaces(text: str) -> str:
    return text.replace(" ", "")
