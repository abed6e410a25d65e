"""Keithley 2700, 2701, 2750 and DAQ6510 data loggers.

The two families need other commands, and only the meter's identity tells which it is. So this is no preset of `scpi`.
"""

import re

from rigctl.base.settings import Settings
from rigctl.instruments import Context
from rigctl_drivers.leak.scanning_meter import ScanningMeter, channel_list
from rigctl_drivers.values import NUMBER

RESET = "*RST"  # This also turns off any offset or scaling that the last user has left.
CLEAR_ERRORS = "*CLS"

SCAN_SET_UP_2700 = (
    "TRAC:CLE",
    "INIT:CONT OFF",
    "TRIG:COUN 1",
    "SAMP:COUN {count}",
    "ROUT:SCAN {channels}",
    "ROUT:SCAN:TSO IMM",
    "ROUT:SCAN:LSEL INT",
    "FORM:ELEM READ,UNIT,CHAN",
)
SWEEP_2700 = "READ?"

SCAN_SET_UP_6510 = ("ROUT:SCAN:CRE {channels}", "ROUT:SCAN:COUN:SCAN 1")
START_SWEEP_6510 = ("TRAC:CLE", "INIT", "*WAI")
FETCH_SWEEP_6510 = 'TRAC:DATA? 1, {count}, "defbuffer1", READ, UNIT, CHAN'

_RANGED = re.compile(rf"(?P<function>(VOLT|CURR)(:DC|:AC)?|F?RES)( (?P<range>{NUMBER}|AUTO))?")
_THERMOCOUPLE = re.compile("TEMP TC,(?P<type>[BEJKNRST])")
_READING_AND_SYMBOL_6510 = re.compile(rf"({NUMBER}), *(?=[A-Za-z])")


class KeithleyDaq(ScanningMeter):
    """Keithley 2700, 2701, 2750 and DAQ6510 loggers, with a channel for each unit."""

    tested_against = "our emulator, which py2700 (as a 2700) and PyMeasure (as a DAQ6510) also drive"

    IDENTITY_REPLY = re.compile(r"KEITHLEY[ -~]*, *MODEL (270[01]|2750|DAQ6510) *,[ -~]*", re.IGNORECASE)

    def __init__(self, settings: Settings, context: Context) -> None:
        super().__init__(settings, context)
        self._is_6510 = False

    def _read_measure(self, settings: Settings) -> str:
        measure = super()._read_measure(settings).upper()
        if not (_RANGED.fullmatch(measure) or _THERMOCOUPLE.fullmatch(measure)):
            examples = '"VOLT:DC 10", "CURR:DC 1", "RES 1000", "FRES 100" or "TEMP TC,K"'
            raise settings.error("measure", f"expected a function and its range, such as {examples}")
        return measure

    async def _set_up_scan(self, identity: str) -> None:
        self._is_6510 = "6510" in identity.split(",")[1]
        self._notebook.write("reset", "changed", "it was reset to its default settings")
        await self._line.tell(RESET)
        await self._line.tell(CLEAR_ERRORS)
        for measure, numbers in self._channels_by_measure().items():
            for command in _function_commands(measure):
                await self._line.tell(f"{command},{channel_list(numbers)}")
            await self._require_no_error(f"{measure} on {channel_list(numbers)}")
        scan_set_up: tuple[str, ...] = SCAN_SET_UP_2700
        if self._is_6510:
            scan_set_up = SCAN_SET_UP_6510
        for command in scan_set_up:
            await self._line.tell(command.format(count=len(self.inputs), channels=self._scan_list))
        await self._require_no_error(f"a scan of {self._scan_list}")

    async def _sweep(self) -> str:
        if not self._is_6510:
            return await self._line.ask(SWEEP_2700)
        for command in START_SWEEP_6510:
            await self._line.tell(command)
        reply = await self._line.ask(FETCH_SWEEP_6510.format(count=len(self.inputs)))
        return _READING_AND_SYMBOL_6510.sub(r"\1 ", reply)  # It gives the unit of measure as a field of its own.


def _function_commands(measure: str) -> list[str]:
    """The commands that set channels to `measure`. Each needs the list of channels after it."""
    thermocouple = _THERMOCOUPLE.fullmatch(measure)
    if thermocouple:
        return ["FUNC 'TEMP'", "TEMP:TRAN TC", f"TEMP:TC:TYPE {thermocouple['type']}"]
    ranged = _RANGED.fullmatch(measure)
    assert ranged
    function = ranged["function"].removesuffix(":DC")
    if ranged["range"] in (None, "AUTO"):
        return [f"FUNC '{function}'", f"{function}:RANG:AUTO ON"]
    return [f"FUNC '{function}'", f"{function}:RANG {ranged['range']}"]
