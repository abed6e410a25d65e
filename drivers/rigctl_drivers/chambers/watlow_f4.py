"""Chambers with a Watlow F4 controller. All the registers here are holding registers."""

import math
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from rigctl.base.quantities import UnitOfMeasure
from rigctl.base.settings import Settings
from rigctl.instruments import Context, Driver, InstrumentError
from rigctl_drivers.chambers.watlow_base import (
    LARGEST_READ_BACK_ERROR,
    EventOutputs,
    Limits,
    Measurement,
    Setpoint,
    Watlow,
    read_register_address,
)
from rigctl_drivers.read_back import CELSIUS, FAHRENHEIT, PERCENT_RH
from rigctl_drivers.transports.modbus import HOLDING, from_registers, to_registers


class F4Loop(NamedTuple):
    """The registers of one of an F4's control loops. A number is an int16, with its decimal point left out."""

    measured_value: int
    """The next register holds the input's error code, which is 0 when there is no error."""
    setpoint: int
    decimal_places: int


# The F4's registers.
F4_TEMPERATURE = F4Loop(measured_value=100, setpoint=300, decimal_places=606)
F4_HUMIDITY = F4Loop(measured_value=104, setpoint=319, decimal_places=616)
F4_ALARM_STATES = (102, 106)  # Each is 0 with no alarm. These two addresses are unconfirmed.
F4_OPERATION_MODE = 200
F4_TEMPERATURE_LIMITS = 602  # The low limit. The next register holds the high limit.
F4_TEMPERATURE_SCALE = 901
F4_TERMINATE_PROFILE = 1217  # Writing 1 does it.
F4_EVENT_OUTPUTS = EventOutputs(registers=(2000, 2010, 2020, 2030, 2040, 2050, 2060), off=0, on=1)

# What those registers hold.
F4_PROFILE_RUNNING = 2  # An operation mode. The mode above it is a profile on hold.
F4_TEMPERATURE_SCALES = {0: FAHRENHEIT, 1: CELSIUS}
F4_MOST_DECIMAL_PLACES = 3


class F4(Watlow):
    """Chambers with a Watlow F4 controller, over Modbus RTU."""

    keys: ClassVar[Mapping[str, str]] = {
        **Watlow.keys,
        "alarm_registers": "those that are 0 while there is no alarm (default [102, 106])",
    }
    tested_against = "pymodbus's server; our emulator, which mbpoll and the watlow-f4 client also drive"

    EVENT_OUTPUTS = F4_EVENT_OUTPUTS
    HAS_MODBUS_TCP = False
    LOOP: ClassVar[F4Loop] = F4_TEMPERATURE

    def __init__(self, settings: Settings, context: Context) -> None:
        super().__init__(settings, context)
        self._alarm_registers = list(F4_ALARM_STATES)
        if "alarm_registers" in settings:
            listed = settings.array("alarm_registers")
            self._alarm_registers = [read_register_address(listed, key) for key in listed.values]

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return {"temperature": F4, "humidity": F4Humidity}

    async def connect(self) -> str:
        await self._line.connect(HOLDING, F4_TEMPERATURE.decimal_places)
        # The F4 has no identity to check, but its number of decimal places must make sense.
        await self._read_decimal_factor()
        return f"Watlow F4 at station {self.station}"

    async def _read_unit_of_measure(self) -> UnitOfMeasure:
        code = await self._read_register(F4_TEMPERATURE_SCALE)
        if code not in F4_TEMPERATURE_SCALES:
            raise InstrumentError(f"its unit of temperature has the unknown code {code}")
        return F4_TEMPERATURE_SCALES[code]

    async def _measure(self) -> Measurement:
        content, error_code = await self._line.read(HOLDING, self.LOOP.measured_value, count=2)
        if error_code:
            return Measurement(math.nan, [f"input error {error_code}"])
        factor = await self._read_decimal_factor()
        return Measurement(_f4_number(content, factor), alarms=[])

    async def _read_alarms(self) -> list[str]:
        alarms = []
        for register in self._alarm_registers:
            code = await self._read_if_present(register)
            if code:
                alarms.append(f"an alarm, with {code} in register {register}")
        return alarms

    async def _note_alarm_sources(self) -> None:
        text = "the registers of its alarms are unconfirmed; raise one, and see that `rigctl check` reports it"
        self._notebook.write("alarms", "unconfirmed", text)

    async def _read_limits(self) -> Limits:
        factor = await self._read_decimal_factor()
        low, high = await self._line.read(HOLDING, F4_TEMPERATURE_LIMITS, count=2)
        return Limits(_f4_number(low, factor), _f4_number(high, factor))

    async def _read_setpoint(self) -> Setpoint:
        factor = await self._read_decimal_factor()
        content = await self._read_register(self.LOOP.setpoint)
        return Setpoint(_f4_number(content, factor), rounding=0.5 / factor + LARGEST_READ_BACK_ERROR)

    async def _write_setpoint(self, setpoint: float) -> None:
        factor = await self._read_decimal_factor()
        await self._line.write(HOLDING, self.LOOP.setpoint, to_registers("int16", setpoint * factor))

    async def _has_profile(self) -> bool:
        return await self._read_register(F4_OPERATION_MODE) >= F4_PROFILE_RUNNING

    async def _terminate_profile(self) -> None:
        await self._line.write(HOLDING, F4_TERMINATE_PROFILE, [1])

    async def _read_decimal_factor(self) -> int:
        """A register holds a number times this factor. With one decimal place, the factor is 10."""
        decimal_places = await self._read_register(self.LOOP.decimal_places)
        if decimal_places > F4_MOST_DECIMAL_PLACES:
            raise InstrumentError(f"it has {decimal_places} decimal places; is this a Watlow F4?")
        return int(10**decimal_places)


class F4Humidity(F4):
    """The humidity of a chamber with a Watlow F4 controller."""

    stress = "humidity"
    EVENT_KEY = "humidity_event"
    LOOP = F4_HUMIDITY

    async def _read_unit_of_measure(self) -> UnitOfMeasure:
        return PERCENT_RH

    async def _read_limits(self) -> Limits:
        return Limits(low=0, high=100)


def _f4_number(content: int, decimal_factor: int) -> float:
    """The number that an F4's register stands for."""
    return from_registers("int16", [content]) / decimal_factor
