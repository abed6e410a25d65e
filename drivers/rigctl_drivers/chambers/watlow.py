"""Chambers with a Watlow F4 or F4T controller. Each maker wires one of its event outputs to start the chamber."""

import contextlib
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context, Driver, InstrumentError, Reading, StressSource, Target
from rigctl_drivers.on_line import OnLine
from rigctl_drivers.transports.modbus import HOLDING, ModbusLine, Refused, from_registers, to_registers

SETTLE_S = 0.1
"""Before a setting is read back."""


class _Watlow(OnLine, StressSource):
    stress = "temperature"
    keys: ClassVar[Mapping[str, str]] = {
        **ModbusLine.KEYS,
        "run_event": "the event output, 1 to 7, that starts the chamber (required)",
        "humidity_event": "the one that turns humidity on (required for humidity)",
    }
    EVENTS: ClassVar[tuple[int, ...]]
    OFF_ON: ClassVar[tuple[int, int]]
    TCP: ClassVar[bool]
    _line: ModbusLine

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._line, self._clock = ModbusLine(settings, context, self.TCP), context.clock
        self._is_humidity = self.stress == "humidity"
        key = "humidity_event" if self._is_humidity else "run_event"
        if settings.integer(key) > len(self.EVENTS):
            raise settings.error(key, f"must be from 1 to {len(self.EVENTS)}")
        self._event = self.EVENTS[settings.integer(key) - 1]

    @abstractmethod
    async def _is_fahrenheit(self) -> bool:
        """Asked each time, since anyone can change it at the panel."""

    @abstractmethod
    async def _measure(self) -> tuple[float, str | None]: ...

    @abstractmethod
    async def _limits(self) -> tuple[float, float]: ...

    @abstractmethod
    async def _set(self, value: float) -> tuple[float, float]:
        """Returns the setpoint as it was sent, and as it reads back."""

    @abstractmethod
    async def _end_profile(self) -> None: ...

    async def _word(self, register: int) -> int:
        return (await self._line.read(HOLDING, register))[0]

    async def _in_its_unit(self, value: float) -> float:
        return value * 1.8 + 32 if not self._is_humidity and await self._is_fahrenheit() else value

    async def read(self) -> Reading:
        value, alarm = await self._measure()
        if not self._is_humidity and await self._is_fahrenheit():
            value = round((value - 32) / 1.8, 4)
        return Reading(value, await self._word(self._event) != self.OFF_ON[0], alarm)

    async def check(self, target: Target) -> None:
        low, high = await self._limits()
        if low < high and not low <= (wanted := await self._in_its_unit(target.setpoint)) <= high:
            raise InstrumentError(f"the setpoint would be {wanted:g}, and its own limits are {low:g} to {high:g}")

    async def apply(self, target: Target) -> None:
        await self._end_profile()
        sent, found = await self._set(await self._in_its_unit(target.setpoint))
        if abs(found - sent) > 1e-3:
            raise InstrumentError(f"the setpoint reads back as {found:g}, not {sent:g}")
        await self._switch(on=True)

    async def make_safe(self) -> None:
        with contextlib.suppress(Refused):
            await self._end_profile()  # or it could turn the output on again
        await self._switch(on=False)

    async def _switch(self, on: bool) -> None:
        await self._line.write(HOLDING, self._event, [self.OFF_ON[on]])
        await self._clock.sleep(SETTLE_S)
        if await self._word(self._event) != self.OFF_ON[on]:
            raise InstrumentError(f"its event output does not read back as {'on' if on else 'off'}")


class F4(_Watlow):
    """Chambers with a Watlow F4 controller, over Modbus RTU."""

    tested_against = "pymodbus's server; our emulator, which mbpoll and the watlow-f4 client also drive"
    EVENTS, OFF_ON, TCP = tuple(range(2000, 2070, 10)), (0, 1), False

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return {"temperature": F4, "humidity": F4Humidity}

    async def connect(self) -> str:
        await self._line.connect(HOLDING, 606)
        await self._factor()
        return f"Watlow F4 at station {self.station}"

    async def _factor(self) -> int:
        if (decimals := await self._word(616 if self._is_humidity else 606)) > 3:
            raise InstrumentError(f"it has {decimals} decimal places; is this a Watlow F4?")
        return int(10**decimals)

    async def _is_fahrenheit(self) -> bool:
        return await self._word(901) == 0

    async def _measure(self) -> tuple[float, str | None]:
        raw, error = await self._line.read(HOLDING, 104 if self._is_humidity else 100, 2)
        return from_registers("int16", [raw]) / await self._factor(), f"input error {error}" if error else None

    async def _limits(self) -> tuple[float, float]:
        if self._is_humidity:
            return 0, 100
        factor = await self._factor()
        low, high = (from_registers("int16", [raw]) / factor for raw in await self._line.read(HOLDING, 602, 2))
        return low, high

    async def _set(self, value: float) -> tuple[float, float]:
        register, factor = 319 if self._is_humidity else 300, await self._factor()
        await self._line.write(HOLDING, register, to_registers("int16", value * factor))
        await self._clock.sleep(SETTLE_S)
        return round(value * factor) / factor, from_registers("int16", [await self._word(register)]) / factor

    async def _end_profile(self) -> None:
        if await self._word(200) >= 2:
            await self._line.write(HOLDING, 1217, [1])


class F4t(_Watlow):
    """Chambers with a Watlow F4T controller, over Modbus TCP or RTU, in Data Map 1."""

    keys: ClassVar[Mapping[str, str]] = {
        **_Watlow.keys,
        "loop": "the temperature's control loop (default 1)",
        "humidity_loop": "the humidity's (default 2)",
    }
    tested_against = "pymodbus's server; our emulator, which mbpoll also drives"
    EVENTS, OFF_ON, TCP = (16594, 16596, 16598, 16600, 16822, 16824, 16826), (62, 63), True
    NO_ALARM = (0, 12, 61, 88)

    def __init__(self, settings: Settings, context: Context) -> None:
        super().__init__(settings, context)
        key, usual = ("humidity_loop", 2) if self._is_humidity else ("loop", 1)
        if settings.integer(key, usual) > 4:
            raise settings.error(key, "must be from 1 to 4")
        self._loop = 160 * (settings.integer(key, usual) - 1)

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return {"temperature": F4t, "humidity": F4tHumidity}

    async def connect(self) -> str:
        await self._line.connect(HOLDING, 16)
        part = "".join(chr(code) for code in await self._line.read(HOLDING, 16, 15) if 32 < code < 127)
        if not part.startswith("F4T"):
            raise InstrumentError(f"its part number is {part!r}; is this a Watlow F4T, in Data Map 1?")
        return f"Watlow {part}, serial {from_registers('uint32', await self._line.read(HOLDING, 12, 2), True):.0f}"

    async def _float(self, register: int) -> float:
        return from_registers("float32", await self._line.read(HOLDING, register + self._loop, 2), low_first=True)

    async def _is_fahrenheit(self) -> bool:
        if (code := await self._word(6730 if self._line.protocol == "tcp" else 14080)) not in (15, 30):
            raise InstrumentError(f"its unit of temperature has the unknown code {code}")
        return code == 30

    async def _measure(self) -> tuple[float, str | None]:
        return await self._float(2820), None if await self._word(1356) in self.NO_ALARM else "alarm 1"

    async def _limits(self) -> tuple[float, float]:
        return await self._float(2774), await self._float(2776)

    async def _set(self, value: float) -> tuple[float, float]:
        await self._line.write(HOLDING, 2782 + self._loop, to_registers("float32", value, low_first=True))
        await self._clock.sleep(SETTLE_S)
        return value, await self._float(2782)

    async def _end_profile(self) -> None:
        if await self._word(16568) in (146, 149):
            await self._line.write(HOLDING, 16566, [148])
            await self._clock.sleep(0.5)


class F4Humidity(F4):
    stress = "humidity"


class F4tHumidity(F4t):
    stress = "humidity"
