"""Any Modbus device."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from rigctl.base.settings import Settings
from rigctl.instruments import Context, Driver
from rigctl_drivers.declared.points import Points
from rigctl_drivers.declared.roles import ROLE_KEYS, Declared, roles_on
from rigctl_drivers.transports import modbus
from rigctl_drivers.transports.modbus import ModbusLine
from rigctl_drivers.values import channels

TABLES = {"coil": modbus.COILS, "discrete": modbus.DISCRETE, "register": modbus.HOLDING, "input": modbus.INPUT}


class Place(NamedTuple):
    table: int
    address: int
    kind: str
    value: float | None = None
    """What an action writes, unless that is a setpoint."""

    def at(self, channel: int) -> int:
        return self.address + channel * modbus.width(self.kind)


class ModbusPoints(Points[Place]):
    """A channel is an offset from the address, in values."""

    KEYS: ClassVar[Mapping[str, str]] = {
        **ModbusLine.KEYS,
        "word_order": "high or low: which comes first (default high)",
    }
    FIRST_CHANNEL = 0

    def __init__(self, settings: Settings, context: Context) -> None:
        self.line = ModbusLine(settings, context)
        self.station, self.low_first = (
            self.line.station,
            settings.choice("word_order", ("high", "low"), "high") == "low",
        )
        self._last_channel = max(channels(settings, context.units, 0).values(), default=0)

    @property
    def resource(self) -> str:
        return self.line.resource

    def _place(self, table: Settings, names: Sequence[str], *more: str) -> Place:
        table.only(*names, "type", *more)
        if len(given := [name for name in names if name in table]) != 1:
            raise table.error("", f"needs one of {', '.join(names)}, as in {{ {names[-1]} = 100 }}")
        kind = table.choice("type", modbus.TYPES, "int16") if TABLES[given[0]] > modbus.DISCRETE else "uint16"
        place = Place(TABLES[given[0]], table.integer(given[0], lowest=0), kind)
        if place.at(self._last_channel + 1) > 0x10000:
            raise table.error(given[0], "must be the address on the wire, from 0 to 65535")
        return place

    def source(self, settings: Settings, key: str, channelled: bool = False) -> Place:
        return self._place(settings.table(key), ("coil", "discrete", "input", "register"))

    def action(self, settings: Settings, key: str, takes_value: bool = False, channelled: bool = False) -> Place:
        table = settings.table(key)
        if takes_value:
            return self._place(table, ("register",))
        place, value = self._place(table, ("coil", "register"), "value"), table.values.get("value")
        return place._replace(value=float(value) if isinstance(value, bool) else table.number("value"))

    async def connect(self, first: Place) -> str:
        await self.line.connect(first.table, first.address)
        return f"Modbus station {self.station}"

    async def close(self) -> None:
        await self.line.close()

    async def get(self, point: Place, channels: Sequence[int] = (0,), is_state: bool = False) -> list[object]:
        """Neighbouring channels are read in one request."""
        size = modbus.width(point.kind)
        found: list[object] = []
        for first, count in _runs(channels, modbus.MOST_REGISTERS // size):
            raw = await self.line.read(point.table, point.at(first), count * size)
            if point.table <= modbus.DISCRETE:
                found += map(bool, raw)
            else:
                found += [
                    modbus.from_registers(point.kind, raw[i : i + size], self.low_first)
                    for i in range(0, len(raw), size)
                ]
        return found

    async def put(self, point: Place, channel: int = 0, value: float = 0) -> None:
        written = modbus.to_registers(point.kind, value if point.value is None else point.value, self.low_first)
        await self.line.write(point.table, point.at(channel), written)


def _runs(numbers: Sequence[int], longest: int) -> list[list[int]]:
    """The first of each run of consecutive numbers, and its length."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and number == sum(runs[-1]) and runs[-1][1] < longest:
            runs[-1][1] += 1
        else:
            runs.append([number, 1])
    return runs


class Modbus(Declared):
    """Any Modbus RTU or TCP device, as the plan defines it."""

    keys: ClassVar[Mapping[str, str]] = {**ModbusPoints.KEYS, **ROLE_KEYS}
    tested_against = "pymodbus's server, over TCP and RTU; our emulator"

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return roles_on(ModbusPoints)
