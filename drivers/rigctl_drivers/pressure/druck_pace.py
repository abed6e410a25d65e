"""Druck PACE 5000 pressure controllers, and the first module of a PACE 6000."""

import math
import re

from rigctl.base.quantities import PRESSURE
from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.transports.visa_line import VisaLine

_IDENTITY = re.compile(r"(\*IDN )?[\w ]*Druck *, *PACE[ -~]*", re.IGNORECASE)
_NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d{1,2})?"
_KILOPASCALS = {unit.symbol.upper(): unit.factor for unit in PRESSURE.units} | {"HPA": 0.1}

UNIT = ":UNIT:PRES"
MEASURED = ":SENS:PRES"
SETPOINT = ":SOUR:PRES:LEV:IMM:AMPL"
VENT = ":SOUR:PRES:LEV:IMM:AMPL:VENT"
RATE = ":SOUR:PRES:SLEW"
RATE_MODE = ":SOUR:PRES:SLEW:MODE"
OVERSHOOT = ":SOUR:PRES:SLEW:OVER"
RANGE = ":SOUR:PRES:RANG"
CONTROL = ":OUTP:STAT"
ERROR = ":SYST:ERR"
ERROR_QUEUE_DEPTH = 6


class DruckPace(OnLine, StressSource):
    """Druck PACE 5000 pressure controllers, and the first module of a PACE 6000."""

    keys = VisaLine.KEYS
    tested_against = "our emulator, which the gepace client also drives; scripted replies"
    stress, ramps_itself = "pressure", True

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._line = VisaLine(settings, context, "lf")

    async def connect(self) -> str:
        return " ".join((await self._line.identify("*IDN?", _IDENTITY)).removeprefix("*IDN ").split())

    async def read(self) -> Reading:
        # The unit is asked for each time, since anyone can change it at the panel.
        unit = await self._query(UNIT, r"\w+")
        if unit not in _KILOPASCALS:
            unit = "KPA"
            await self._set(UNIT, unit)
        pressure = float(await self._query(MEASURED, _NUMBER)) * _KILOPASCALS[unit]
        return Reading(round(pressure, 6), await self._query(CONTROL, "[01]") == "1")

    async def check(self, target: Target) -> None:
        written = await self._query(RANGE, ".*")
        match = re.fullmatch(rf'"?({_NUMBER}) *(\w+)([ag])"?', written)
        if not match or match[2].upper() not in _KILOPASCALS:
            return  # the instrument itself refuses a setpoint that is out of range
        if match[3] == "a":
            raise InstrumentError(f"its range {written} is absolute, and plans are in gauge; select a gauge range")
        if target.setpoint > float(match[1]) * _KILOPASCALS[match[2].upper()]:
            raise InstrumentError(f"the setpoint is {target.setpoint:g} kPa, above its range of {written}")

    async def apply(self, target: Target) -> None:
        # From the factory it slews as fast as it can and overshoots. Changing the unit rescales the rate.
        await self._errors()
        await self._set(UNIT, "KPA")
        await self._set(RATE_MODE, "LIN")
        await self._set(RATE, target.rate_per_s or target.setpoint / 60)
        await self._set(OVERSHOOT, "0")
        if await self._query(VENT, r"\d") == "1":
            await self._line.tell(f"{VENT} 0")
        await self._set(SETPOINT, target.setpoint)
        await self._set(CONTROL, "1")

    async def make_safe(self) -> None:
        # All three go out before anything is read, so a link that only works one way still vents. With the
        # setpoint at 0, an instrument that starts controlling at power-on raises no pressure.
        for command in (f"{CONTROL} 0", f"{SETPOINT} 0", f"{VENT} 1"):
            await self._line.tell(command)
        errors = await self._errors()
        if await self._query(CONTROL, "[01]") != "0" or await self._query(VENT, r"\d") not in "12":
            raise InstrumentError(f"it did not start to vent{''.join(f'; {error}' for error in errors)}")

    async def _set(self, header: str, value: str | float) -> None:
        text = value if isinstance(value, str) else f"{value:.7g}"
        await self._line.tell(f"{header} {text}")
        if errors := await self._errors():
            raise InstrumentError(f"{header} {text} was refused: {'; '.join(errors)}")
        found = await self._query(header, r"\w+" if isinstance(value, str) else _NUMBER)
        if found != text and (isinstance(value, str) or not math.isclose(float(found), value, rel_tol=1e-3)):
            raise InstrumentError(f"{header} reads back as {found}, not {text}")

    async def _errors(self) -> list[str]:
        errors = []
        for _ in range(ERROR_QUEUE_DEPTH):
            entry = await self._query(ERROR, r"[+-]?\d+ *,[ -~]*")
            if int(entry.split(",")[0]) == 0:
                break
            errors.append(entry)
        return errors

    async def _query(self, header: str, pattern: str) -> str:
        """The reply repeats the header, perhaps with an optional node filled in. It may also have none."""
        reply = await self._line.ask(f"{header}?")
        match = re.fullmatch(rf"(?:{header}(?::STAT)? +|(?!:))({pattern})", reply)
        if not match:
            raise await self._line.garbled(f"{header}?", reply)
        return match[1]
