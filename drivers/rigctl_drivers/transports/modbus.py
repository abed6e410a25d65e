"""Modbus RTU and TCP on a serial line or a socket. This is the only code that uses pymodbus, for its framing."""

import struct
import time
from collections.abc import Mapping, Sequence
from typing import ClassVar

from pymodbus.framer import FramerBase, FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl_drivers.transports.serial_line import SerialLine
from rigctl_drivers.transports.session import Port

COILS, DISCRETE, HOLDING, INPUT = 1, 2, 3, 4
"""The function that reads each table."""
WRITE_COIL, WRITE_REGISTER, WRITE_REGISTERS = 5, 6, 16
MOST_REGISTERS = 120
GAP_S = 0.03
"""Between frames on a serial line. The textbook's three and a half characters are too few for some."""
TYPES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"}
_EXCEPTIONS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "device failure", 6: "busy"}


class Refused(InstrumentError):
    """The device understood, and said no."""


def framer(protocol: str, serving: bool = False) -> FramerBase:
    return (FramerSocket if protocol == "tcp" else FramerRTU)(DecodePDU(serving))


def width(kind: str) -> int:
    return struct.calcsize(TYPES[kind]) // 2


def to_registers(kind: str, value: float, low_first: bool = False) -> list[int]:
    try:
        packed = struct.pack(">" + TYPES[kind], value if kind == "float32" else round(value))
    except (struct.error, OverflowError):
        raise InstrumentError(f"{value:g} does not fit in a register of type {kind}") from None
    return list(struct.unpack(f">{width(kind)}H", packed))[:: -1 if low_first else 1]


def from_registers(kind: str, registers: Sequence[int], low_first: bool = False) -> float:
    packed = struct.pack(f">{len(registers)}H", *registers[:: -1 if low_first else 1])
    return float(f"{struct.unpack('>' + TYPES[kind], packed)[0]:.{7 if kind == 'float32' else 10}g}")


class ModbusLine(SerialLine):
    KEYS: ClassVar[Mapping[str, str]] = {
        **{key: meaning for key, meaning in SerialLine.KEYS.items() if key != "terminator"},
        "station": "its Modbus address (default 1)",
        "protocol": "rtu or tcp",
    }

    def __init__(self, settings: Settings, context: Context, tcp_on_a_socket: bool = True) -> None:
        self._unit = settings.integer("station", 1)
        if self._unit > 255:
            raise settings.error("station", "must be from 1 to 255")
        super().__init__(settings, context, "lf", station=str(self._unit))
        usual = "tcp" if tcp_on_a_socket and self.address.startswith("socket://") else "rtu"
        self.protocol = settings.choice("protocol", ("rtu", "tcp"), usual)
        self._framer, self._transaction = framer(self.protocol), 0
        self._gap_s = GAP_S * (self.protocol == "rtu")

    async def connect(self, table: int, address: int) -> None:
        """An RTU reply does not say what it answers. So ask anything, and then wait for the line to fall quiet."""

        def hello(port: Port) -> None:
            self._transact(port, struct.pack(">BHH", table, address, 1))
            if self.protocol == "rtu":
                port.discard_input()

        await self.open(hello, self._gap_s)

    async def read(self, table: int, address: int, count: int = 1) -> list[int]:
        data = await self._request(struct.pack(">BHH", table, address, count))
        if len(data) != 1 + (2 * count if table > DISCRETE else (count + 7) // 8):
            raise await self.garbled(f"a read of {address}", data.hex(" "))
        if table > DISCRETE:
            return list(struct.unpack(f">{count}H", data[1:]))
        return [data[1 + i // 8] >> i % 8 & 1 for i in range(count)]

    async def write(self, table: int, address: int, values: Sequence[int]) -> None:
        if table == COILS:
            request = struct.pack(">BHH", WRITE_COIL, address, 0xFF00 * bool(values[0]))
        elif len(values) == 1:
            request = struct.pack(">BHH", WRITE_REGISTER, address, *values)
        else:
            request = struct.pack(
                f">BHHB{len(values)}H", WRITE_REGISTERS, address, len(values), 2 * len(values), *values
            )
        if (data := await self._request(request)) != request[1:5]:
            raise await self.garbled(f"a write to {address}", data.hex(" "))

    async def _request(self, request: bytes) -> bytes:
        reply, address = (
            await self.run(lambda port: self._transact(port, request), self._gap_s),
            request[1] << 8 | request[2],
        )
        if reply[0] == request[0] | 0x80 and len(reply) == 2:
            raise Refused(f"{self.address}: address {address} was refused: {_EXCEPTIONS.get(reply[1], reply[1])}")
        if reply[0] != request[0]:
            raise await self.garbled(f"a request for {address}", reply.hex(" "))
        return reply[1:]

    def _transact(self, port: Port, request: bytes) -> bytes:
        self._transaction = self._transaction % 0xFFFF + 1
        port.write(self._framer.encode(request, self._unit, self._transaction))
        deadline, pending, heard = time.monotonic() + self.timeout_s, b"", b""
        while time.monotonic() < deadline and (more := port.read_until(b"")):
            pending, heard = pending + more, (heard + more)[:40]
            used, unit, transaction, reply = self._framer.decode(pending)
            pending = pending[used:]
            if reply and unit == self._unit and (self.protocol == "rtu" or transaction == self._transaction):
                return reply
        raise InstrumentError(
            f"no {'valid ' * bool(heard)}reply from station {self._unit} in {self.timeout_s:g} s"
            + (f", only {heard.hex(' ')}" if heard else "")
        )
