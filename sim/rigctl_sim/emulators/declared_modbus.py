"""A Modbus device with the registers that the plan declares."""

import math
from collections.abc import Mapping

from rigctl.base.settings import Settings
from rigctl_drivers.declared.modbus import Place
from rigctl_drivers.declared.points import masked
from rigctl_drivers.transports import modbus
from rigctl_sim.emulators.declared import DeclaredDevice
from rigctl_sim.emulators.modbus import ModbusDevice, saturated_registers


class ModbusEmulator(ModbusDevice):
    """Answers only for the plan's own addresses, because several declared instruments may share one station."""

    answers_every_address = False

    def __init__(self, settings: Settings, device: DeclaredDevice) -> None:
        super().__init__(settings)
        self.device = device
        self._low_word_first = settings.values.get("word_order") == "low"

    def registers(self, table: int, wanted: range) -> Mapping[int, int]:
        """A silent sensor reads as NaN. Only a float can hold NaN, so with other types the device gives no reply."""
        contents: dict[int, int] = {}
        for action in self.device.actions:
            if action.point.table == table:  # What can be written can be read too.
                contents[action.point.at(action.channel)] = 0
        for point, channel, value in self.device.values(lambda point: point.table == table and point.address in wanted):
            if point.table != table or isinstance(value, str):
                continue
            if value is not None:
                words = self._encode(point, value)
            elif point.kind == "float32":
                words = self._encode(point, math.nan)
            else:
                return {}
            for address, word in enumerate(words, point.at(channel)):
                if point.mask:  # Several points can be bits of one register.
                    contents[address] = contents.get(address, 0) | word
                else:
                    contents[address] = word
        return contents

    def write(self, table: int, address: int, values: list[int]) -> bool:
        for point, channel, perform in self.device.actions:
            if point.table != table or point.at(channel) != address or modbus.width(point.kind) != len(values):
                continue
            number = modbus.from_registers(point.kind, values, self._low_word_first)
            takes_any_value = point.value is None
            if takes_any_value or masked(number, point.mask) == point.value:
                perform(number)
                return True
        return False

    def _encode(self, point: Place, value: float) -> list[int]:
        if point.table <= modbus.DISCRETE:
            return [int(self._as_bit(value))]
        return saturated_registers(point.kind, value, self._low_word_first)

    def _as_bit(self, value: float) -> bool:
        """A sensor that is read as one bit is a switch, which is on above the level of failure."""
        rule = self.device.failure_rule
        if rule:
            return value > rule.level
        return bool(value)
