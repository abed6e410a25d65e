"""The commands and replies of a Julabo circulator. On RS-485, each starts with an address such as "A032_"."""

import re
from enum import Enum, auto
from typing import NamedTuple

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl_drivers.read_back import agrees
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.transports.serial_settings import SerialSettings
from rigctl_drivers.values import NUMBER

# The queries that have no parameter.
VERSION = "VERSION"
STATUS = "STATUS"

REFUSALS = (
    "-08",  # The command is invalid.
    "-09",  # The command is not allowed in this mode.
    "-10",  # The value is too small.
    "-11",  # The value is too large.
    "-13",  # The value is outside the temperature limits.
)
LIMIT_WARNINGS = (
    "-03",  # The bath is above its high warning limit.
    "-04",  # The bath is below its low warning limit.
)
SENSOR_ERRORS = (
    "-05",  # The working sensor is open or shorted.
    "-06",  # The working sensor and the safety sensor disagree.
    "-12",  # The A/D converter has failed.
)
"""With these alarms, the bath's temperature is not known."""

LAST_STATION = 999
PAUSE_AFTER_WRITE_S = 0.25
PAUSE_AFTER_REPLY_S = 0.01

_VERSION_REPLY = r"(?:[ -~]*(?:JULABO|VERSION)[ -~]*|V ?\d+\.\d+[ -~]*)"
_STATUS_REPLY = r"-\d{2,4}|[ -~]*[A-Za-z][ -~]*"
_CODE = re.compile(r"-?\d+")
_STATE = re.compile(r"\d+ +(MANUAL|REMOTE) +(START|STOP)", re.IGNORECASE)
_ADDRESS = re.compile(r"A\d{3}_")


class NotTaken(InstrumentError):
    """A parameter does not read back as it was written."""


class StatusKind(Enum):
    STATE = auto()
    REFUSAL = auto()
    LIMIT_WARNING = auto()
    ALARM = auto()
    """Any code that is not one of the others, known or not."""
    NO_CODE = auto()


class Status(NamedTuple):
    """A reply to STATUS, such as "03 REMOTE START" or "-108 ALARM"."""

    text: str

    @property
    def code(self) -> str | None:
        match = _CODE.match(self.text)
        if not match:
            return None
        return match.group()

    @property
    def kind(self) -> StatusKind:
        if self.code is None:
            return StatusKind.NO_CODE
        if _STATE.match(self.text):
            return StatusKind.STATE
        if self.code in REFUSALS:
            return StatusKind.REFUSAL
        if self.code in LIMIT_WARNINGS:
            return StatusKind.LIMIT_WARNING
        return StatusKind.ALARM

    @property
    def is_manual(self) -> bool:
        """Whether the bath obeys only its panel."""
        return self.kind is StatusKind.STATE and "MANUAL" in self.text.upper()


class JulaboLine(SerialLine):
    """Reads and writes one circulator's parameters. IN_ before a name reads one, and OUT_ writes it."""

    def __init__(self, settings: Settings, context: Context) -> None:
        self._prefix = ""
        if "station" in settings:
            number = settings.integer("station", lowest=0)
            if number > LAST_STATION:
                raise settings.error("station", f"must be from 0 to {LAST_STATION}")
            self._prefix = f"A{number:03d}_"
        usual = SerialSettings(baud=4800, framing="7E1", rtscts=not self._prefix)  # RS-485 has no handshake.
        super().__init__(settings, context, "cr", usual, station=self._prefix)
        self.reply_end = "\n"  # Commands end in a carriage return alone, but replies end in a line feed.

    async def connect(self) -> str:
        pattern = re.compile(self._prefix + _VERSION_REPLY, re.IGNORECASE)
        reply = await self.identify(self._prefix + VERSION, pattern, PAUSE_AFTER_REPLY_S)
        return reply.removeprefix(self._prefix)

    async def read(self, name: str, pattern: str = NUMBER) -> str:
        return await self._ask_station(f"IN_{name}", pattern)

    async def read_if_known(self, name: str) -> float | None:
        """None if this model does not have the parameter. It then says nothing, or gives a refusal."""
        query = f"{self._prefix}IN_{name}"
        reply = await self.ask_if_known(query, self._is_from_other_station, PAUSE_AFTER_REPLY_S)
        if reply is None:
            return None
        reply = reply.removeprefix(self._prefix)
        if re.fullmatch(NUMBER, reply) and reply not in REFUSALS:
            return float(reply)
        await self.confirm_in_step()
        return None

    async def write(self, name: str, value: str, allowed_difference: float = 0) -> None:
        """Write a parameter and read it back. A write has no reply, so only the status can explain a refusal."""
        await self.tell(f"{self._prefix}OUT_{name} {value}", PAUSE_AFTER_WRITE_S)
        found = await self.read(name)
        if not agrees(float(found), float(value), allowed_difference):
            status = await self._ask_station(STATUS, _STATUS_REPLY)
            raise NotTaken(f"{name} reads back as {found}, not {value}; its status is {status}")

    async def read_status(self) -> Status:
        """A refusal is reported once, in place of the status. It must not hide an alarm."""
        status = Status(await self._ask_station(STATUS, _STATUS_REPLY))
        if status.kind is StatusKind.REFUSAL:
            return Status(await self._ask_station(STATUS, _STATUS_REPLY))
        return status

    async def _ask_station(self, query: str, pattern: str) -> str:
        reply = await self.ask(self._prefix + query, self._is_from_other_station, PAUSE_AFTER_REPLY_S)
        if not re.fullmatch(f"{self._prefix}(?:{pattern})", reply):
            raise await self.garbled(self._prefix + query, reply)
        return reply.removeprefix(self._prefix)

    def _is_from_other_station(self, reply: str) -> bool:
        return bool(self._prefix and _ADDRESS.match(reply)) and not reply.startswith(self._prefix)
