"""Alicat PC and PCD pressure controllers."""

import re
from collections.abc import Mapping
from typing import ClassVar

from rigctl.base.quantities import ATMOSPHERE_KPA, PRESSURE
from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.values import NUMBER

_ALARMS = {"POV": "pressure over range", "OPL": "its over-pressure limit", "ADC": "an internal fault"}
_ABSOLUTE = "34"


class Alicat(OnLine, StressSource):
    """Alicat PC and PCD pressure controllers. Only a dual-valve PCD can vent a closed volume."""

    stress = "pressure"
    keys: ClassVar[Mapping[str, str]] = {
        **SerialLine.KEYS,
        "station": "its letter on the line (default A)",
        "unit": 'the unit that it is set to, such as "psi" (required)',
        "absolute": "true if it controls absolute pressure",
        "ambient": 'the air pressure then (default "101.325 kPa")',
    }
    tested_against = "our emulator, which the alicat client also drives"

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        letter = settings.text("station", "A").upper()
        if not re.fullmatch("[A-Z]", letter):
            raise settings.error("station", "must be one letter, from A to Z")
        self._line = SerialLine(settings, context, "cr", 19200, station=letter)
        self._unit = settings.unit("unit", PRESSURE)
        self.ambient = settings.amount("ambient", PRESSURE, f"{ATMOSPHERE_KPA} kPa") * settings.flag("absolute", False)
        self._applied: float | None = None

    async def connect(self) -> str:
        firmware = await self._line.identify(f"{self.station}VE", re.compile(rf"{self.station} +\d+v\d+[ -~]*"))
        return f"Alicat {' '.join(firmware.split())}"

    async def read(self) -> Reading:
        pressure, setpoint, codes = await self._frame("")
        # A hold closes both valves and traps the pressure, so it is never taken for a vent.
        active = setpoint > self._resolution or "HLD" in codes or self._applied == 0
        alarms = [
            words
            for code, words in (_ALARMS | {"HLD": "a valve hold"} if self._applied else _ALARMS).items()
            if code in codes
        ]
        return Reading(pressure, active, " and ".join(alarms) or None)

    async def check(self, target: Target) -> None:
        """Firmware that lacks these queries says ? or nothing at all."""
        try:
            variable = (await self._ask("LV")).split()[-1]
            label = (await self._ask(f"DCU {2 if self.ambient else 6}")).split()[-1]
        except InstrumentError:
            await self.connect()
            return
        if variable.isdecimal() and (variable == _ABSOLUTE) != bool(self.ambient):
            raise InstrumentError(
                f"it controls {'absolute' if variable == _ABSOLUTE else 'gauge'} pressure; mend `absolute`"
            )
        if (unit := PRESSURE.unit(label) or PRESSURE.unit(label[:-1])) and unit != self._unit:
            raise InstrumentError(f"it is set to {label}, and the plan's unit for it is {self._unit.symbol}")

    async def apply(self, target: Target) -> None:
        await self._aim(target.setpoint, target.tolerance / 4)
        self._applied = target.setpoint if target.setpoint > self._resolution else 0

    async def make_safe(self) -> None:
        """No command to exhaust is known for sure. It controls down to the air's pressure, and that is measured."""
        self._applied = None
        await self._aim(0, self._resolution)

    @property
    def _resolution(self) -> float:
        return 0.006 * self._unit.factor

    async def _aim(self, kilopascals: float, slack: float) -> None:
        # The setpoint goes first, so that the end of a hold cannot raise the pressure to an old one.
        _, setpoint, codes = await self._frame(f"S{self._unit.from_inside(kilopascals + self.ambient):.4f}")
        if "HLD" in codes and "HLD" in (await self._frame("C"))[2]:
            raise InstrumentError("its valves are held, and the hold was not cancelled")
        if abs(setpoint - kilopascals) > max(slack, self._resolution):
            raise InstrumentError(
                f"the setpoint reads back as {self._unit.show(setpoint)}; turn its own ramp off, "
                "and set its setpoint source to serial"
            )

    async def _frame(self, command: str) -> tuple[float, float, list[str]]:
        reply = await self._ask(command)
        if reply.removeprefix(self.station).strip() == "?":
            raise InstrumentError(f"{self.station}{command} was refused")
        if not (match := re.fullmatch(rf"{self.station} +({NUMBER}) +({NUMBER})((?: +[A-Z]{{3}})*)", reply)):
            raise await self._line.garbled(self.station + command, reply)
        pressure, setpoint = (round(self._unit.to_inside(float(match[i])) - self.ambient, 6) for i in (1, 2))
        return pressure, setpoint, match[3].split()

    async def _ask(self, command: str) -> str:
        return await self._line.ask(
            self.station + command, lambda reply: bool(re.match(f"(?!{self.station})[A-Z] ", reply))
        )
