"""The commands and replies of an Alicat pressure controller.

Every request and every reply starts with the station's letter. Most replies are a data frame, such as
"A +014.70 +020.00 HLD": the pressure, the setpoint, and any status codes.
"""

import re
from typing import NamedTuple

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.transports.serial_settings import SerialSettings
from rigctl_drivers.values import NUMBER

# The commands that are answered with a data frame.
POLL = ""
SET_SETPOINT = "S{setpoint:.4f}"
CANCEL_HOLD = "C"

# The other commands.
GET_FIRMWARE = "VE"
GET_LAYOUT = "??D*"


class Query(NamedTuple):
    """A query that not every controller knows. The pattern of its reply has the group `answer`."""

    command: str
    reply: str
    first_firmware: tuple[int, int]


_LABEL = r"\d+ +(?P<answer>[!-~]*[A-Za-z][!-~]*)"  # The code of a unit of measure, and then its name.
GET_CONTROLLED_VARIABLE = Query("LV", r"(?P<answer>\d+)", first_firmware=(9, 0))
GET_UNIT_OF_MEASURE = Query("DCU {variable}", _LABEL, first_firmware=(10, 5))
GET_FULL_SCALE = Query("FPF {variable}", rf"(?P<answer>{NUMBER} +\d+ +[!-~]+)", first_firmware=(6, 0))
_AUTO_TARE = rf"(?P<answer>[01]) +{NUMBER}"  # On or off, and then its delay.
GET_AUTO_TARE = Query("ZCA", _AUTO_TARE, first_firmware=(10, 5))
TURN_AUTO_TARE_OFF = Query("ZCA 0", _AUTO_TARE, first_firmware=(10, 5))
GET_SETPOINT_SOURCE = Query("LSS", "(?P<answer>[A-Z])", first_firmware=(10, 5))
STOP_STORING_SETPOINTS = Query("LSS U", "(?P<answer>[A-Z])", first_firmware=(10, 5))

REFUSED = "?"
_NOT_AVAILABLE = ("Feature Not Enabled", "---")

# The answers about auto-tare, and about the setpoint's source.
AUTO_TARE_OFF = "0"
STORED_SOURCE = "S"
UNSTORED_SOURCE = "U"

# The numbers of variables.
ABSOLUTE_PRESSURE = 2
GAUGE_PRESSURE = 6
ABSOLUTE_PRESSURE_SETPOINT = "34"

_FRAME = rf" +(?P<pressure>{NUMBER}) +(?P<setpoint>{NUMBER})(?P<codes>(?: +[A-Z][A-Z0-9]{{2}})*)"
_FIRMWARE = r" +(?P<major>\d+)v(?P<minor>\d+)[ -~]*"
_PRESSURE_COLUMN = re.compile(r"[A-Z] +D02 .*Press.* (?P<label>[!-~]+) *")
"""In the reply to GET_LAYOUT, the line for the first number of a frame. It ends in the unit of measure."""
_FINEST_STEP = 1e-4
"""A setpoint is sent with four decimals."""


class Frame(NamedTuple):
    """A data frame, with its pressures as the controller shows them."""

    pressure: float
    setpoint: float
    codes: list[str]
    step: float
    """The value of the last digit of the setpoint. That depends on the range, and on the unit of measure."""


class AlicatLine(SerialLine):
    """Talks to one controller on a line, and learns which queries its firmware knows."""

    def __init__(self, settings: Settings, context: Context, is_absolute: bool) -> None:
        letter = settings.text("station", "A").upper()
        if not re.fullmatch("[A-Z]", letter):
            raise settings.error("station", "must be one letter, from A to Z")
        super().__init__(settings, context, "cr", SerialSettings(baud=19200), station=letter)
        self._variable = GAUGE_PRESSURE
        if is_absolute:
            self._variable = ABSOLUTE_PRESSURE
        self._firmware = (0, 0)
        self._known: set[Query] = set()
        self._refused: set[Query] = set()
        self._has_given_layout = False
        self._has_no_layout = False

    async def connect(self) -> str:
        """Open the line, and return what the controller is."""
        pattern = re.compile(self.station + _FIRMWARE)
        reply = await self.identify(self.station + GET_FIRMWARE, pattern)
        version = pattern.fullmatch(reply)
        assert version
        self._firmware = (int(version["major"]), int(version["minor"]))
        return f"Alicat {' '.join(reply.split())}"

    async def ask_for_frame(self, command: str) -> Frame:
        """Send a command that is answered with a data frame."""
        request = self.station + command
        reply = await self.ask(request, self._is_from_other_station)
        if self._is_refusal(reply):
            raise InstrumentError(f"{request} was refused")
        match = re.fullmatch(self.station + _FRAME, reply)
        if not match:
            raise await self.garbled(request, reply)
        _, _, decimals = match["setpoint"].partition(".")
        step = max(10.0 ** -len(decimals), _FINEST_STEP)
        return Frame(float(match["pressure"]), float(match["setpoint"]), match["codes"].split(), step)

    async def answer_to(self, query: Query) -> str | None:
        """The answer, or None if the controller does not know the query. Once it has answered, it must always.

        Old firmware takes some new commands for others: on 7v09, LV locks the panel. So it is never sent those.
        """
        if self._firmware < query.first_firmware or query in self._refused:
            return None
        request = self.station + query.command.format(variable=self._variable)
        reply = await self.ask_if_known(request, self._is_from_other_station)
        if reply is None:
            return None
        match = re.fullmatch(f"{self.station} +{query.reply}", reply)
        if match:
            self._known.add(query)
            return match["answer"]
        if query in self._known or not self._is_refusal(reply):
            raise await self.garbled(request, reply)
        self._refused.add(query)
        return None

    async def read_label_from_layout(self) -> str | None:
        """The unit of measure, from the list of a frame's columns. All firmware has that, but it takes 0.7 s."""
        if self._has_no_layout:
            return None
        request = self.station + GET_LAYOUT
        lines = await self.ask_for_lines(request, self._is_from_other_station)
        for line in lines:
            match = _PRESSURE_COLUMN.fullmatch(line)
            if match:
                self._has_given_layout = True
                return match["label"]
        if self._has_given_layout:
            raise await self.garbled(request, " ".join(lines))
        self._has_no_layout = not lines or self._is_refusal(lines[0])
        return None

    def _is_refusal(self, reply: str) -> bool:
        answer = reply.removeprefix(self.station).strip()
        return answer == REFUSED or answer.endswith(_NOT_AVAILABLE)

    def _is_from_other_station(self, reply: str) -> bool:
        if reply.startswith(self.station):
            return False
        return re.match("[A-Z] ", reply) is not None
