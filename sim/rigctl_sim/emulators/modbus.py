"""A Modbus device's functions. A request and a reply are the station's byte and the PDU, as Latin-1 text."""

import struct
from abc import ABC, abstractmethod
from collections.abc import Mapping

from rigctl.base.settings import Settings
from rigctl_drivers.transports import modbus


class Refusal(Exception):
    """With its exception code."""


class ModbusDevice(ABC):
    answers_for_all = True
    """An address that it does not know reads as 0. Otherwise another device may share its station."""

    def __init__(self, settings: Settings) -> None:
        self._station = settings.integer("station", 1)

    @abstractmethod
    def registers(self, table: int) -> Mapping[int, int]: ...

    @abstractmethod
    def write(self, table: int, address: int, values: list[int]) -> bool:
        """Returns whether the address is its own."""

    def answer(self, request: str) -> str | None:
        station, *pdu = request.encode("latin-1")
        try:
            reply = self._serve(bytes(pdu)) if station == self._station else None
        except Refusal as refusal:
            reply = bytes([pdu[0] | 0x80, refusal.args[0]])
        except struct.error:
            reply = bytes([pdu[0] | 0x80, 3])
        return (bytes([station]) + reply).decode("latin-1") if reply else None

    def _serve(self, pdu: bytes) -> bytes | None:
        function, address, number = struct.unpack(">BHH", pdu[:5])
        if function <= modbus.INPUT:
            known = self.registers(function)
            if not 0 < number <= (125 if function > modbus.DISCRETE else 2000):
                raise Refusal(3)
            if not (self.answers_for_all or address in known):
                return None
            values = [known.get(address + i, 0) for i in range(number)]
            bits = sum(bool(value) << i for i, value in enumerate(values)).to_bytes((number + 7) // 8, "little")
            data = struct.pack(f">{number}H", *values) if function > modbus.DISCRETE else bits
            return bytes([function, len(data)]) + data
        if function not in (modbus.WRITE_COIL, modbus.WRITE_REGISTER, modbus.WRITE_REGISTERS):
            raise Refusal(1)
        if function == modbus.WRITE_COIL:
            return pdu[:5] if self.write(modbus.COILS, address, [int(bool(number))]) else None
        values = [number] if function == modbus.WRITE_REGISTER else list(struct.unpack(f">{number}H", pdu[6:]))
        return pdu[:5] if self.write(modbus.HOLDING, address, values) else None
