"""Druck PACE 5000 pressure controllers, and the first module of a PACE 6000."""

import math
from collections.abc import Mapping
from functools import partial
from typing import ClassVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.pressure.pace_line import LARGEST_READ_BACK_ERROR, NUMBER, WORD, PaceLine
from rigctl_drivers.pressure.pace_setup import PaceSetup
from rigctl_drivers.pressure.reference import reference
from rigctl_drivers.pressure.units_of_measure import KILOPASCAL, pressure_unit
from rigctl_drivers.read_back import setpoint_change, unit_of_measure_change
from rigctl_drivers.stopping import try_every_step
from rigctl_drivers.transports.visa_line import VisaLine
from rigctl_drivers.values import MEASUREMENT, as_measurement

# The SCPI headers.
UNIT_OF_MEASURE = ":UNIT:PRES"
MEASURED_PRESSURE = ":SENS:PRES"
SETPOINT = ":SOUR:PRES:LEV:IMM:AMPL"
VENT = ":SOUR:PRES:LEV:IMM:AMPL:VENT"
RATE = ":SOUR:PRES:SLEW"
RATE_MODE = ":SOUR:PRES:SLEW:MODE"
OVERSHOOT = ":SOUR:PRES:SLEW:OVER"
CONTROL = ":OUTP:STAT"

# The values of CONTROL and OVERSHOOT.
OFF = "0"
ON = "1"

# What is written to VENT, and what is read from it.
ABORT_VENT = "0"
START_VENT = "1"
VENT_IN_PROGRESS = "1"
VENT_COMPLETE = "2"

# The values of other headers.
KILOPASCALS = "KPA"
LINEAR_RATE = "LIN"

DEFAULT_RISE_S = 60
"""When a target has no rate, the rate is the one that rises from zero to the setpoint in this time."""

# The patterns of replies.
_DIGIT = r"\d"
_OFF_OR_ON = f"{OFF}|{ON}"


class DruckPace(OnLine, StressSource):
    """Druck PACE 5000 pressure controllers, and the first module of a PACE 6000."""

    stress = "pressure"
    ramps_itself = True
    keys: ClassVar[Mapping[str, str]] = {
        **VisaLine.KEYS,
        "isolation_open": "what its isolation valve reads while it is open: 0 or 1",
    }
    tested_against = "our emulator, which the gepace client also drives; scripted replies"

    _line: PaceLine

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._line = PaceLine(settings, context)
        open_valve_reads = None
        if "isolation_open" in settings:
            open_valve_reads = str(settings.integer("isolation_open", lowest=0))
            if open_valve_reads not in (OFF, ON):
                raise settings.error("isolation_open", "must be 0 or 1")
        is_absolute = context.room_kpa is not None  # Its range must be of the plan's kind.
        self._setup = PaceSetup(self._line, open_valve_reads, is_absolute)
        self._is_absolute = is_absolute
        self._zero_kpa, self._vented_kpa = reference(context, is_absolute)
        self._is_only_read = context.is_only_read
        self._replaced_symbol: str | None = None
        """An unknown unit of measure that `read` has had to replace since the last `apply`."""

    async def connect(self) -> str:
        return await self._line.connect()

    async def read(self) -> Reading:
        # The unit of measure is read each time, because anyone can change it at the panel.
        symbol = await self._line.query(UNIT_OF_MEASURE, WORD)
        unit_of_measure = pressure_unit(symbol)
        if unit_of_measure is None and self._is_only_read:
            raise InstrumentError(f"it is in {symbol}; set it to kPa, bar or psi at its panel")
        if unit_of_measure is None:
            self._replaced_symbol = symbol
            symbol = KILOPASCALS
            unit_of_measure = KILOPASCAL
            await self._line.take_errors()
            await self._line.set_word(UNIT_OF_MEASURE, symbol)
            self._notebook.write("set unit", "changed", f"it was in {self._replaced_symbol}, and was set to kPa")
        measured = as_measurement(await self._line.query(MEASURED_PRESSURE, MEASUREMENT))
        wrong_setting = await self._setup.find_wrong_setting()
        if wrong_setting:
            self._notebook.write("no reading", "warning", f"there is no reading, because {wrong_setting}")
            measured = math.nan
        is_controlling = await self._is_controlling()
        # This reading may show a vent. So the unit of measure must not have changed just before the pressure was read.
        if not is_controlling and await self._line.query(UNIT_OF_MEASURE, WORD) != symbol:
            raise InstrumentError("its unit of measure changed during a reading")
        return Reading(round(unit_of_measure.to_inside(measured) - self._zero_kpa, 6), is_controlling)

    async def check(self, target: Target) -> None:
        await self._setup.check(target.setpoint + self._zero_kpa, target.maximum + self._zero_kpa)
        await self._line.take_errors()
        text = "it sets kPa, a linear rate and no overshoot, and leaves them so"
        self._notebook.write("settings", "will_change", text)

    async def apply(self, target: Target) -> None:
        rate_per_s = target.rate_per_s
        if not rate_per_s:
            rate_per_s = abs(target.setpoint) / DEFAULT_RISE_S
        wrong_setting = await self._setup.find_wrong_setting()
        if wrong_setting:
            raise InstrumentError(f"{wrong_setting}; set that right at its panel")
        # Old errors must not be blamed on the commands below.
        await self._line.take_errors()
        # The unit of measure comes first, because a change of it rescales the rate.
        await self._line.set_word(UNIT_OF_MEASURE, KILOPASCALS)
        self._replaced_symbol = None
        # With its factory settings, the instrument changes the pressure as fast as it can, and overshoots.
        await self._line.set_word(RATE_MODE, LINEAR_RATE)
        await self._line.set_number(RATE, rate_per_s)
        await self._line.set_word(OVERSHOOT, OFF)
        if await self._line.query(VENT, _DIGIT) == VENT_IN_PROGRESS:
            await self._line.tell(f"{VENT} {ABORT_VENT}")
        await self._line.set_number(SETPOINT, target.setpoint + self._zero_kpa)
        await self._line.set_word(CONTROL, ON)
        await self._setup.remember_valve()

    async def make_safe(self) -> None:
        # The commands go out before anything is read, so a link that only works one way still vents.
        stop = partial(self._line.tell, f"{CONTROL} {OFF}")
        vent = partial(self._line.tell, f"{VENT} {START_VENT}")
        # With its setpoint at the air's pressure, an instrument that starts controlling at power-on does no harm.
        if self._is_absolute:
            await try_every_step(self, stop, vent, self._confirm_vent, self._setup.restore, self._set_to_the_room)
        else:
            zero = partial(self._line.tell, f"{SETPOINT} 0")
            await try_every_step(self, stop, zero, vent, self._confirm_vent, self._setup.restore)

    async def _set_to_the_room(self) -> None:
        await self._line.set_word(UNIT_OF_MEASURE, KILOPASCALS)
        await self._line.set_number(SETPOINT, self._vented_kpa)

    async def find_panel_change(self, target: Target) -> str | None:
        await self._line.take_errors()
        wrong_setting = await self._setup.find_wrong_setting()
        if wrong_setting:
            return wrong_setting
        symbol = self._replaced_symbol or await self._line.query(UNIT_OF_MEASURE, WORD)
        if symbol != KILOPASCALS:
            return unit_of_measure_change(symbol, KILOPASCALS)
        found = float(await self._line.query(SETPOINT, NUMBER))
        wanted = target.setpoint + self._zero_kpa
        allowed_difference = LARGEST_READ_BACK_ERROR * max(abs(found), abs(wanted))
        return setpoint_change(found, wanted, allowed_difference, KILOPASCAL)

    async def _confirm_vent(self) -> None:
        errors = await self._line.take_errors()
        if await self._is_controlling() or not await self._has_started_to_vent():
            raise InstrumentError("; ".join(["it did not start to vent", *errors]))

    async def _is_controlling(self) -> bool:
        return await self._line.query(CONTROL, _OFF_OR_ON) == ON

    async def _has_started_to_vent(self) -> bool:
        return await self._line.query(VENT, _DIGIT) in (VENT_IN_PROGRESS, VENT_COMPLETE)
