"""CTS climatic chambers, in their ASCII protocol on a serial line.

A frame is STX, the address, the text, a checksum and ETX. Every byte between STX and ETX has its highest bit set.
"""

import operator
import re
from collections.abc import Mapping
from functools import reduce
from typing import ClassVar, NamedTuple

from rigctl.base.quantities import UnitOfMeasure
from rigctl.base.settings import Settings
from rigctl.instruments import Context, Driver, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.chambers import dry_plans
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.read_back import CELSIUS, PERCENT_RH, agrees, setpoint_change
from rigctl_drivers.transports.line import ENCODING
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.transports.serial_settings import SerialSettings
from rigctl_drivers.values import NUMBER

STX = 0x02
ETX = 0x03
HIGH_BIT = 0x80
LAST_STATION = 32

# The commands. Each reply starts with the letter of its command.
GET_STATUS = "S"
GET_ANALOG = "A{channel}"
SET_ANALOG = "a{channel} {setpoint:z05.1f}"
SET_SWITCH = "s{switch} {state:d}"

# The analog channels.
TEMPERATURE_CHANNEL = 0
HUMIDITY_CHANNEL = 1

# The switches. The reply to GET_STATUS has their states in the same order, from 1, and then an error's number.
START_SWITCH = 1
FAULT_SWITCH = 2
CONTINUE_SWITCH = 3  # Off is a pause.
USUAL_HUMIDITY_SWITCH = 4
LAST_SWITCH = 8
NO_ERROR = "0"

# The range of a setpoint that fits in its five characters.
LOWEST_SETPOINT = -99.9
HIGHEST_SETPOINT = 999.9

SETPOINT_ROUNDING = 0.051
"""A setpoint may read back this far from the target, because it is sent with one decimal."""

_STATUS_REPLY = re.compile(r"S(?P<switches>[01]{8})(?P<error>.)", re.DOTALL)


class Status(NamedTuple):
    switches: str
    error: str

    def is_on(self, switch: int) -> bool:
        return self.switches[switch - 1] == "1"

    @property
    def alarm(self) -> str | None:
        if self.error not in (NO_ERROR, "\x00"):
            return f"a fault or a warning, with the code {ord(self.error)}"
        if self.is_on(FAULT_SWITCH):
            return "a fault"
        return None


class Analog(NamedTuple):
    measured: float
    setpoint: float


def frame_of(station: int, text: str) -> bytes:
    """The bytes that carry a request or a reply."""
    body = bytes(byte | HIGH_BIT for byte in [station, *text.encode(ENCODING)])
    checksum = reduce(operator.xor, body) | HIGH_BIT
    return bytes([STX, *body, checksum, ETX])


class CtsLine(SerialLine):
    """Puts each request in a frame, and takes each reply out of one."""

    KEYS: ClassVar[Mapping[str, str]] = {
        **{key: meaning for key, meaning in SerialLine.KEYS.items() if key not in ("terminator", "xonxoff")},
        "station": "its address, 1 to 32 (default 1)",
    }

    def __init__(self, settings: Settings, context: Context) -> None:
        self._number = settings.integer("station", 1)
        if self._number > LAST_STATION:
            raise settings.error("station", f"must be from 1 to {LAST_STATION}")
        super().__init__(settings, context, "lf", SerialSettings(baud=19200, framing="8O1"), station=str(self._number))
        self.reply_end = chr(ETX)

    def _encode(self, request: str) -> bytes:
        return frame_of(self._number, request)

    def _decode(self, received: bytes) -> str:
        """A frame that is damaged, or is from another station, comes back in hexadecimal, which matches no reply."""
        frame = received[received.rfind(STX) :]
        text = bytes(byte & ~HIGH_BIT for byte in frame[2:-2]).decode(ENCODING)
        if frame != frame_of(self._number, text):
            return received.hex(" ").upper()
        return text


class Cts(OnLine, StressSource):
    """CTS climatic chambers, on a serial port."""

    stress = "temperature"
    keys: ClassVar[Mapping[str, str]] = {
        **CtsLine.KEYS,
        "humidity_switch": "the digital channel that turns humidity on (default 4)",
        **dry_plans.KEEP_HUMIDITY_KEY,
    }
    tested_against = "our emulator, which the cts-chamber client also drives"

    CHANNEL: ClassVar[int] = TEMPERATURE_CHANNEL
    SHOWN_IN: ClassVar[UnitOfMeasure] = CELSIUS

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._line = CtsLine(settings, context)
        self._is_dry = dry_plans.is_dry(settings, context)
        self._humidity_switch = settings.integer("humidity_switch", USUAL_HUMIDITY_SWITCH, lowest=USUAL_HUMIDITY_SWITCH)
        if self._humidity_switch > LAST_SWITCH:
            raise settings.error("humidity_switch", f"must be from {USUAL_HUMIDITY_SWITCH} to {LAST_SWITCH}")

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return {"temperature": Cts, "humidity": CtsHumidity}

    async def connect(self) -> str:
        """It has no identity to check."""
        await self._line.identify(GET_STATUS, _STATUS_REPLY)
        return f"CTS chamber at station {self.station}"

    async def read(self) -> Reading:
        analog = await self._read_analog()
        status = await self._read_status()
        return Reading(analog.measured, self._is_controlling(status), status.alarm)

    async def check(self, target: Target) -> None:
        if not LOWEST_SETPOINT <= target.setpoint <= HIGHEST_SETPOINT:
            raise InstrumentError(f"its protocol cannot carry a setpoint of {self.SHOWN_IN.show(target.setpoint)}")
        self._notebook.write("range", "unconfirmed", "it does not give its range")
        if self._is_dry:
            status = await self._read_status()
            dry_plans.note_humidity(self._notebook, status.is_on(self._humidity_switch))

    async def apply(self, target: Target) -> None:
        await self._set_setpoint(target.setpoint)
        status = await self._read_status()
        if self._is_dry and status.is_on(self._humidity_switch):
            await self._switch(self._humidity_switch, False, "its humidity did not go off; look at `humidity_switch`")
            dry_plans.note_humidity_turned_off(self._notebook)
        if not status.is_on(START_SWITCH):
            status = await self._switch(START_SWITCH, True, "it did not start")
        if not status.is_on(CONTINUE_SWITCH):
            await self._switch(CONTINUE_SWITCH, True, "it is paused, and did not continue")

    async def make_safe(self) -> None:
        await self._switch(START_SWITCH, False, "it did not stop")

    async def find_panel_change(self, target: Target) -> str | None:
        status = await self._read_status()
        if status.is_on(START_SWITCH) and not status.is_on(CONTINUE_SWITCH):
            return "it is paused"
        if self._is_dry and status.is_on(self._humidity_switch):
            return dry_plans.HUMIDITY_IS_ON
        analog = await self._read_analog()
        return setpoint_change(analog.setpoint, target.setpoint, SETPOINT_ROUNDING, self.SHOWN_IN)

    def _is_controlling(self, status: Status) -> bool:
        return status.is_on(START_SWITCH)

    async def _read_status(self) -> Status:
        reply = await self._line.match(GET_STATUS, f"(?s:{_STATUS_REPLY.pattern})")
        return Status(reply["switches"], reply["error"])

    async def _read_analog(self) -> Analog:
        query = GET_ANALOG.format(channel=self.CHANNEL)
        reply = await self._line.match(query, f"{query} (?P<measured>{NUMBER}) (?P<setpoint>{NUMBER})")
        return Analog(float(reply["measured"]), float(reply["setpoint"]))

    async def _set_setpoint(self, setpoint: float) -> None:
        await self._line.match(SET_ANALOG.format(channel=self.CHANNEL, setpoint=setpoint), "a")
        found = await self._read_analog()
        if not agrees(found.setpoint, setpoint, SETPOINT_ROUNDING):
            raise InstrumentError(
                f"the setpoint reads back as {found.setpoint:g}, not {setpoint:g}; "
                "it may be out of range, or the chamber's own ramp may be on"
            )

    async def _switch(self, switch: int, is_on: bool, problem: str) -> Status:
        """`problem` is the error, if the switch does not read back in that state."""
        await self._line.match(SET_SWITCH.format(switch=switch, state=is_on), f"s{switch}")
        status = await self._read_status()
        if status.is_on(switch) != is_on:
            raise InstrumentError(problem)
        return status


class CtsHumidity(Cts):
    """The humidity of a CTS chamber. The temperature's driver starts and stops the chamber itself."""

    stress = "humidity"
    CHANNEL = HUMIDITY_CHANNEL
    SHOWN_IN = PERCENT_RH

    async def check(self, target: Target) -> None:
        await super().check(target)
        text = f"it cannot say that digital channel {self._humidity_switch} is its humidity; look at its manual"
        self._notebook.write("switch", "unconfirmed", text)

    async def apply(self, target: Target) -> None:
        await self._set_setpoint(target.setpoint)
        status = await self._read_status()
        if not status.is_on(self._humidity_switch):
            await self._switch(self._humidity_switch, True, "its humidity did not come on; look at `humidity_switch`")

    async def make_safe(self) -> None:
        await self._switch(self._humidity_switch, False, "its humidity did not go off")

    def _is_controlling(self, status: Status) -> bool:
        return status.is_on(START_SWITCH) and status.is_on(self._humidity_switch)
