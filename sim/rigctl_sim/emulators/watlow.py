"""The registers of a Watlow F4 and of an F4T, both starting in °F as they leave the factory."""

from collections.abc import Mapping

from rigctl.base.settings import Settings
from rigctl_drivers.transports.modbus import HOLDING, from_registers, to_registers
from rigctl_sim.emulators.modbus import ModbusDevice, Refusal
from rigctl_sim.plant import Chamber

COLDEST_C = -70.0


class _Watlow(ModbusDevice):
    def __init__(self, settings: Settings, plants: Mapping[str, Chamber], events: tuple[int, ...]) -> None:
        super().__init__(settings)
        self.plants, self.fahrenheit = plants, True
        keys = {"temperature": "run_event", "humidity": "humidity_event"}
        self._events = {events[settings.integer(keys[kind]) - 1]: plant for kind, plant in plants.items()}

    def _shown(self, kind: str, value: float) -> float:
        return value * 1.8 + 32 if kind == "temperature" and self.fahrenheit else value

    def _aim(self, kind: str, shown: float) -> None:
        value = (shown - 32) / 1.8 if kind == "temperature" and self.fahrenheit else shown
        if kind not in self.plants or not COLDEST_C <= value <= self.plants[kind].hottest:
            raise Refusal(3)
        self.plants[kind].setpoint = value


class F4Emulator(_Watlow):
    def __init__(self, settings: Settings, plants: Mapping[str, Chamber]) -> None:
        super().__init__(settings, plants, tuple(range(2000, 2070, 10)))

    def registers(self, table: int) -> Mapping[int, int]:
        found = {0: 5270, 606: 1, 616: 1, 901: int(not self.fahrenheit)}
        for kind, plant in self.plants.items():
            value, setpoint = (100, 300) if kind == "temperature" else (104, 319)
            numbers = {value: plant.measure(), setpoint: plant.setpoint}
            numbers |= {602: COLDEST_C, 603: plant.hottest} if kind == "temperature" else {}
            found |= {register: to_registers("int16", 10 * self._shown(kind, x))[0] for register, x in numbers.items()}
            found[value + 1] = int(plant.alarmed)
        return found | {register: int(plant.active) for register, plant in self._events.items()}

    def write(self, table: int, address: int, values: list[int]) -> bool:
        if table == HOLDING and address in (300, 319):
            self._aim("temperature" if address == 300 else "humidity", from_registers("int16", values[:1]) / 10)
        elif table == HOLDING and address in self._events:
            self._events[address].active = bool(values[0])
        elif address == 901:
            self.fahrenheit = not values[0]
        elif address != 1217:
            raise Refusal(2)
        return True


class F4tEmulator(_Watlow):
    def __init__(self, settings: Settings, plants: Mapping[str, Chamber]) -> None:
        super().__init__(settings, plants, (16594, 16596, 16598, 16600, 16822, 16824, 16826))
        loops = {"temperature": settings.integer("loop", 1), "humidity": settings.integer("humidity_loop", 2)}
        self._loops = {160 * (loops[kind] - 1): kind for kind in plants}

    def registers(self, table: int) -> Mapping[int, int]:
        found = {0: 124, 12: 38505, **dict(enumerate(map(ord, "F4T1L4EAA1H1AAA"), 16))}
        found |= dict.fromkeys((6730, 14080), 30 if self.fahrenheit else 15)
        found[1356] = 37 if any(plant.alarmed for plant in self.plants.values()) else 88
        for loop, kind in self._loops.items():
            plant = self.plants[kind]
            for register, value in {
                2820: plant.measure(),
                2782: plant.setpoint,
                2774: COLDEST_C,
                2776: plant.hottest,
            }.items():
                found |= dict(enumerate(to_registers("float32", self._shown(kind, value), True), register + loop))
        return found | {register: 62 + plant.active for register, plant in self._events.items()}

    def write(self, table: int, address: int, values: list[int]) -> bool:
        if address - 2782 in self._loops and len(values) == 2:
            self._aim(self._loops[address - 2782], from_registers("float32", values, True))
        elif address in self._events and values[0] in (62, 63):
            self._events[address].active = values[0] == 63
        elif address in (6730, 14080):
            self.fahrenheit = values[0] == 30
        elif address != 16566:
            raise Refusal(2)
        return True
