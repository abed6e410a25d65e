"""The INFICON LDS3000 helium leak detector, in its ASCII protocol."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context, FailureSensor, InstrumentError, Observation
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.transports.serial_settings import SerialSettings
from rigctl_drivers.values import NUMBER, as_value

# The queries.
DEVICE_NAME = "*IDN:DEV?"
SERIAL_NUMBER = "*IDN:SER?"
STATE = "*STAT?"
MODE = "*STAT:MODE?"
ZERO = "*STAT:ZERO?"
FAULT = "*STAT:ERR?"
LEAK_RATE = "*READ:MBAR*l/s?"

ESCAPE = "\x1b"
"""This character empties the detector's receive buffer. Half a command would otherwise stay there for ever."""

# The replies to STATE.
MEASURING = "MEAS"
STATES = (MEASURING, "STBY", "ACCL", "CAL", "EMI OFF", "ERROR", "INIT", "VENT", "EVAC", "WAIT_EVAC")

# The replies to the other queries.
MODES = {"VAC": "vacuum", "SNIFF": "sniff"}
ZERO_OFF = "OFF"
NO_FAULT = "NO ERROR/WARNING"

# The error code that has a simple cure.
RS232_CONTROL_NOT_ENABLED = "E06"
UNKNOWN_COMMAND = ("E03", "E04", "E05", "E11", "E13")

PAUSE_AFTER_REPLY_S = 0.1

# The patterns of replies. A device's name is any text that is not a reply to something else.
_ERROR_CODE = r"E\d\d"
_WORDS = "[A-Za-z_ ]+"
_STATE = f"(?!(?i:VAC|SNIFF|ON|OFF)$){_WORDS}"
_MODE = f"(?!(?i:{'|'.join(STATES)}|ON|OFF)$){_WORDS}"
_FAULT = r"(?i:NO ERROR[ -~]*)|\d+"
_ANY_TEXT = "[ -~]+"
_OTHER_REPLY = "|".join([*STATES, *MODES, NO_FAULT, "OK", "ON", ZERO_OFF, _ERROR_CODE, NUMBER])
_DEVICE_NAME = re.compile(f"(?!(?:{_OTHER_REPLY})$){_ANY_TEXT}", re.IGNORECASE)


class _UnknownCommand(InstrumentError):
    """This model does not have the command."""


class Lds3000(OnLine, FailureSensor):
    """The INFICON LDS3000 leak detector, in mbar l/s. A reading counts only while it is measuring."""

    keys: ClassVar[Mapping[str, str]] = {
        **SerialLine.KEYS,
        "mode": '"vacuum" or "sniff": the one that it must be in',
        "zero": "true to allow ZERO, which subtracts a background",
        "allowed_warnings": "numbers of warnings with which a reading still counts",
    }
    tested_against = "our emulator alone, which shows only that the two agree"

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        if len(context.units) > 1:
            raise settings.error(
                "driver", "it has one inlet; for several units, add selector and dwell to the failure rule"
            )
        self._line = SerialLine(settings, context, "cr", SerialSettings(baud=19200))
        self._units = context.units
        self._plan_gives_mode = "mode" in settings
        self._mode: str | None = None
        """The plan's, or else the first that is seen."""
        if self._plan_gives_mode:
            self._mode = settings.choice("mode", MODES.values())
        self._allows_zero = settings.flag("zero", False)
        listed = settings.array("allowed_warnings")
        self._allowed_warnings = {listed.integer(key) for key in listed.values}

    async def connect(self) -> str:
        device_name = await self._line.identify_twice(ESCAPE + DEVICE_NAME, _DEVICE_NAME, PAUSE_AFTER_REPLY_S)
        serial_number = await self._ask(SERIAL_NUMBER, _ANY_TEXT)
        return f"INFICON {device_name}, serial {serial_number}"

    async def read(self) -> Sequence[Observation]:
        leak_rate = await self._read_leak_rate()
        if leak_rate is None:
            await self._line.confirm_in_step()
        return [Observation(unit, leak_rate) for unit in self._units]

    async def _read_leak_rate(self) -> float | None:
        """The leak rate, or None unless the detector is measuring both just before and just after the reading."""
        if not (await self._is_measuring() and await self._is_in_its_mode() and await self._has_no_fault()):
            return None
        leak_rate = as_value(await self._ask(LEAK_RATE, NUMBER))
        if not (await self._has_no_zero() and await self._is_measuring()):
            return None
        return leak_rate

    async def _is_measuring(self) -> bool:
        state = await self._ask(STATE, _STATE)
        if state.upper() != MEASURING:
            self._notebook.write(f"state {state}", "warning", f"its state is {state}, so it has no reading")
        return state.upper() == MEASURING

    async def _is_in_its_mode(self) -> bool:
        """The same leak gives very different numbers in the two modes."""
        reply = await self._ask_if_known(MODE, _MODE)
        if reply is None:
            self._notebook.write("mode", "unconfirmed", "it cannot say whether it is in vacuum or in sniff mode")
            return True
        mode = MODES.get(reply.upper(), reply)
        if self._mode is None:
            self._mode = mode
        if mode != self._mode:
            self._notebook.write("mode", "unreadable", f"it is in {mode} mode, not {self._mode}; set that at its panel")
        elif self._plan_gives_mode:
            self._notebook.write("mode", "confirmed", f"it is in {mode} mode")
        else:
            self._notebook.write("mode", "unconfirmed", f'it is in {mode} mode; if that is right, set mode = "{mode}"')
        return mode == self._mode

    async def _has_no_fault(self) -> bool:
        reply = await self._ask_if_known(FAULT, _FAULT)
        if reply is None:
            self._notebook.write("fault", "unconfirmed", "it cannot say whether it has an error or a warning")
            return True
        if not reply.isdecimal() or int(reply) in {0, *self._allowed_warnings}:
            self._notebook.write("fault", "confirmed", "it has no error or warning that counts")
            return True
        advice = "clear that, or list it in `allowed_warnings` if it does not affect the reading"
        self._notebook.write("fault", "unreadable", f"it has the error or warning {reply}; {advice}")
        return False

    async def _has_no_zero(self) -> bool:
        """ZERO subtracts whatever it was reading when the key was pressed, and that may have been a leak."""
        if self._allows_zero:
            return True
        reply = await self._ask_if_known(ZERO, "(?i:ON|OFF)")
        if reply is None:
            self._notebook.write("zero", "unconfirmed", "it cannot say whether ZERO is on")
        elif reply.upper() == ZERO_OFF:
            self._notebook.write("zero", "confirmed", "ZERO is off")
        else:
            self._notebook.write(
                "zero", "unreadable", "ZERO is on, and can hide a leak; turn it off, or set zero = true"
            )
            return False
        return True

    async def _ask_if_known(self, query: str, pattern: str) -> str | None:
        try:
            return await self._ask(query, pattern)
        except _UnknownCommand:
            return None

    async def _ask(self, query: str, pattern: str) -> str:
        reply = await self._line.match(query, f"(?P<error_code>{_ERROR_CODE})|{pattern}", PAUSE_AFTER_REPLY_S)
        error_code = reply["error_code"]
        if error_code:
            problem = f"{query} was refused with {error_code}"
            if error_code == RS232_CONTROL_NOT_ENABLED:
                problem += "; enable control over RS-232"
            if error_code in UNKNOWN_COMMAND:
                raise _UnknownCommand(problem)
            raise InstrumentError(problem)
        return reply.group()
