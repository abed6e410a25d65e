"""The commands and replies of SIMSERV.

A request is a command's number, the chamber's number and any arguments, with `SEPARATOR` between them.
"""

import re
from typing import NamedTuple

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.values import MEASUREMENT, NUMBER

SEPARATOR = "\xb6"
CHAMBER_NUMBER = 1


class Command(NamedTuple):
    """A command's number, and the pattern of the value in its reply. A command that only acts has no value."""

    number: int
    value: str | None = None


_TEXT = f"[^{SEPARATOR}]*"
GET_INFO = Command(99997, "[ -~]*")
GET_STATUS = Command(10012, r"\d+")
SET_SETPOINT = Command(11001)
GET_SETPOINT = Command(11002, NUMBER)
GET_MEASURED_VALUE = Command(11004, MEASUREMENT)
GET_LOWEST_SETPOINT = Command(11007, NUMBER)
GET_HIGHEST_SETPOINT = Command(11009, NUMBER)
GET_LOW_ALARM_LIMIT = Command(11014, NUMBER)
GET_HIGH_ALARM_LIMIT = Command(11015, NUMBER)
GET_UNIT_OF_MEASURE = Command(11023, _TEXT)
SET_SWITCH = Command(14001)
GET_SWITCH = Command(14003, "[01]")
GET_SWITCH_NAME = Command(14010, _TEXT)  # This counts the switches from one lower than the two above do.
GET_MESSAGE_COUNT = Command(17002, r"\d+")
GET_MESSAGE_TEXT = Command(17007, _TEXT)
GET_MESSAGE_STATE = Command(17009, r"\d+")
END_PROGRAM = Command(19015)

# The arguments of GET_INFO.
CHAMBER_TYPE = 1
SERIAL_NUMBER = 3

# A reply starts with one of these codes.
ACCEPTED = "1"
REFUSALS = {
    "-5": "unknown command",
    "-6": "bad parameters",
    "-8": "it cannot be read",
}

_BEFORE_VALUE = ACCEPTED + SEPARATOR
_IDENTITY_REPLY = re.compile(f"{_BEFORE_VALUE}{GET_INFO.value}")
_REFUSAL_REPLY = rf"(?P<refusal>-\d+|read failed)[ -~{SEPARATOR}]*"


class Refused(InstrumentError):
    """The chamber understood the request, and refused it."""


class SimservLine(SerialLine):
    """Sends commands to one chamber."""

    def __init__(self, settings: Settings, context: Context) -> None:
        super().__init__(settings, context, terminator="cr")

    async def connect(self) -> str:
        reply = await self.identify(_request(GET_INFO, CHAMBER_TYPE), _IDENTITY_REPLY)
        chamber_type = reply.removeprefix(_BEFORE_VALUE)
        serial_number = await self.command(GET_INFO, SERIAL_NUMBER)
        return f"Weiss {chamber_type}, serial {serial_number}"

    async def command(self, command: Command, *arguments: int | str, pause_s: float = 0) -> str:
        """Send a command, and return the value in its reply. That is empty for a command that only acts."""
        if command.value is None:
            accepted_reply = f"{ACCEPTED}(?P<value>)"
        else:
            accepted_reply = f"{_BEFORE_VALUE}(?P<value>{command.value})"
        reply = await self.match(_request(command, *arguments), f"{accepted_reply}|{_REFUSAL_REPLY}", pause_s)
        refusal = reply["refusal"]
        if refusal:
            raise Refused(f"command {command.number} was refused: {REFUSALS.get(refusal, refusal)}")
        return reply["value"]

    async def command_if_known(self, command: Command, *arguments: int | str, pause_s: float = 0) -> str | None:
        """As `command`, but a refusal gives None."""
        try:
            return await self.command(command, *arguments, pause_s=pause_s)
        except Refused:
            return None


def _request(command: Command, *arguments: int | str) -> str:
    parts = [command.number, CHAMBER_NUMBER, *arguments]
    return SEPARATOR.join(str(part) for part in parts)
