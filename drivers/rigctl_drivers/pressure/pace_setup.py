"""The settings of a Druck PACE that decide whether its reading is the pressure on the units."""

import re
from typing import NamedTuple

from rigctl.instruments import InstrumentError
from rigctl_drivers.pressure.pace_line import NUMBER, PaceLine
from rigctl_drivers.pressure.units_of_measure import pressure_unit

CONTROL_RANGE = ":SOUR:PRES:RANG"
READING_RANGE = ":SENS:PRES:RANG"
TARE = ":SENS:PRES:CORR:OFFS:STAT"
ISOLATION_VALVE = ":OUTP:ISOL:STAT"

TARE_OFF = "0"

_ANY_TEXT = ".*"
_RANGE_NAME = r'"[ -~]*"|[\d.]+ *\w+[ag]|BAROMETER'
_BIT = "[01]"
_RANGE = re.compile(rf'"?(?P<full_scale>{NUMBER}) *(?P<symbol>\w+)(?P<reference>[ag])"?')


class _Range(NamedTuple):
    full_scale_kpa: float
    is_absolute: bool


class PaceSetup:
    """Its ranges, its tare, and its isolation valve."""

    def __init__(self, line: PaceLine, open_valve_reads: str | None, is_absolute: bool) -> None:
        """Sources disagree on whether an open valve reads 0 or 1. So only the plan can say, in `open_valve_reads`."""
        self._line = line
        self._is_absolute = is_absolute
        self._notebook = line.notebook
        self._planned_valve_state = open_valve_reads
        self._usual_valve_state = open_valve_reads
        """With no word from the plan, the state in which the valve was first seen under control."""
        self._good_reading_range: str | None = None

    async def find_wrong_setting(self) -> str | None:
        """The words for a setting with which the reading is not the pressure on the units, or None."""
        wrong_range = await self._find_wrong_reading_range()
        if wrong_range:
            return wrong_range
        if await self._has_tare():
            return "its tare is on"
        valve_state = await self._line.query_if_known(ISOLATION_VALVE, _BIT)
        if valve_state and self._usual_valve_state and valve_state != self._usual_valve_state:
            return f"its isolation valve reads {valve_state}, not {self._usual_valve_state}, so it may be closed"
        return None

    async def remember_valve(self) -> None:
        if self._usual_valve_state is None:
            self._usual_valve_state = await self._line.query_if_known(ISOLATION_VALVE, _BIT)

    async def restore(self) -> None:
        """Undo what would hide the pressure, so that a vent can be measured."""
        if await self._find_wrong_reading_range():
            control_range = await self._line.query(CONTROL_RANGE, _ANY_TEXT)
            await self._line.take_errors()
            await self._line.set_word(READING_RANGE, control_range, _ANY_TEXT)
            self._notebook.write("set range", "changed", f"its reading range was set back to {control_range}")
        if await self._has_tare():
            await self._line.take_errors()
            await self._line.set_word(TARE, TARE_OFF)
            self._notebook.write("set tare", "changed", "its tare was on, and was turned off")

    async def check(self, setpoint_kpa: float, maximum_kpa: float) -> None:
        await self._check_control_range(setpoint_kpa, maximum_kpa)
        wrong_setting = await self.find_wrong_setting()
        if wrong_setting:
            raise InstrumentError(f"{wrong_setting}; set that right at its panel")
        notebook = self._notebook
        if self._good_reading_range:
            notebook.write("reading range", "confirmed", f"it reads on the range {self._good_reading_range}")
        else:
            notebook.write("reading range", "unconfirmed", "it cannot say which range it reads on")
        if await self._line.query_if_known(TARE, _BIT):
            notebook.write("tare", "confirmed", "its tare is off")
        else:
            notebook.write("tare", "unconfirmed", "it cannot say whether its tare is on")
        await self._note_valve()

    async def _note_valve(self) -> None:
        state = await self._line.query_if_known(ISOLATION_VALVE, _BIT)
        if state is None:
            self._notebook.write("valve", "unconfirmed", "it cannot say whether it has a closed isolation valve")
        elif self._planned_valve_state:
            self._notebook.write("valve", "confirmed", "its isolation valve is open")
        else:
            advice = f"see that the pressure reaches the units, then set isolation_open = {state}"
            self._notebook.write("valve", "unconfirmed", f"its isolation valve reads {state}; {advice}")

    async def _check_control_range(self, setpoint_kpa: float, maximum_kpa: float) -> None:
        """A range that cannot be understood passes. The instrument itself refuses a setpoint outside its range."""
        name = await self._line.query(CONTROL_RANGE, _ANY_TEXT)
        control_range = _range_named(name)
        if control_range is None:
            self._notebook.write("range", "unconfirmed", f"its range {name} is not understood")
            return
        if control_range.is_absolute and not self._is_absolute:
            raise InstrumentError(f"its range {name} is absolute, and the plan is in gauge; select a gauge range")
        if self._is_absolute and not control_range.is_absolute:
            raise InstrumentError(f"its range {name} is gauge, and the plan is absolute; select an absolute range")
        if setpoint_kpa > control_range.full_scale_kpa:
            raise InstrumentError(f"the setpoint is {setpoint_kpa:g} kPa, above its range of {name}")
        if maximum_kpa > control_range.full_scale_kpa:
            self._notebook.write("range", "warning", f"the plan's max is above its range of {name}, so it may not act")
        else:
            self._notebook.write("range", "confirmed", f"the setpoint and max are within its range of {name}")

    async def _find_wrong_reading_range(self) -> str | None:
        """It can read on another range than it controls on, even on its barometer."""
        name = await self._line.query_if_known(READING_RANGE, _RANGE_NAME)
        if name is None or name == self._good_reading_range:
            return None
        control_name = await self._line.query(CONTROL_RANGE, _ANY_TEXT)
        if name != control_name and not _covers(_range_named(name), _range_named(control_name)):
            return f"it reads on the range {name}, and controls on {control_name}"
        reading_range = _range_named(name)
        if reading_range and reading_range.is_absolute != self._is_absolute:
            return f"it reads on the range {name}, which mixes up gauge and absolute pressure for this plan"
        self._good_reading_range = name
        return None

    async def _has_tare(self) -> bool:
        return await self._line.query_if_known(TARE, _BIT) not in (None, TARE_OFF)


def _range_named(name: str) -> _Range | None:
    """From a name such as "3.50barg"."""
    match = _RANGE.fullmatch(name)
    if not match:
        return None
    unit_of_measure = pressure_unit(match["symbol"])
    if unit_of_measure is None:
        return None
    return _Range(unit_of_measure.to_inside(float(match["full_scale"])), is_absolute=match["reference"] == "a")


def _covers(reading: _Range | None, control: _Range | None) -> bool:
    if reading is None or control is None:
        return False
    return reading.is_absolute == control.is_absolute and reading.full_scale_kpa >= control.full_scale_kpa
