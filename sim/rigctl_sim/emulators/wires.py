"""The far end of a serial line or a TCP connection, with the plan's faults on it."""

import asyncio
import contextlib
import os
import re
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import Protocol

from rigctl.base import host
from rigctl.base.tasks import cancel_all
from rigctl_drivers.transports.modbus import framer
from rigctl_sim.rig import Rig

LOOPBACK = "127.0.0.1"


class Device(Protocol):
    def answer(self, request: str) -> str | None: ...


class Lines:
    def __init__(self, terminator: str) -> None:
        self._terminator = terminator.encode()

    def split(self, pending: bytes) -> tuple[list[tuple[int, bytes]], bytes]:
        """The whole requests, each with the number that its reply must carry, and what is left."""
        *requests, rest = re.split(b"[\r\n]", pending)
        return [(0, request) for request in requests if request], rest

    def wrap(self, number: int, reply: bytes, garbled: bool) -> bytes:
        return (_garble(reply) if garbled else reply) + self._terminator


class ModbusFrames(Lines):
    def __init__(self, protocol: str) -> None:
        self._framer = framer(protocol, serving=True)

    def split(self, pending: bytes) -> tuple[list[tuple[int, bytes]], bytes]:
        requests: list[tuple[int, bytes]] = []
        while pending and (found := self._framer.decode(pending))[0]:
            used, station, number, pdu = found
            requests, pending = requests + [(number, bytes([station]) + pdu)] * bool(pdu), pending[used:]
        return requests, pending

    def wrap(self, number: int, reply: bytes, garbled: bool) -> bytes:
        frame = self._framer.encode(reply[1:], reply[0], number)
        return _garble(frame) if garbled else frame


def _garble(reply: bytes) -> bytes:
    return bytes(byte ^ 0x80 * (i % 3 == 1 or len(reply) == 1) for i, byte in enumerate(reply))


@dataclass
class Wire:
    rig: Rig
    framing: Lines
    late_s: float
    """How long a late reply takes, in real time."""
    devices: dict[str, Device] = field(default_factory=dict)
    """By instrument. Each hears every request, until one answers."""

    async def serve(self, reader: asyncio.StreamReader, send: Callable[[bytes], object], hang_up: bool) -> None:
        """Answer requests in order until the stream ends, or with `hang_up` until a disconnection."""
        pending = b""
        while received := await reader.read(4096):
            requests, pending = self.framing.split(pending[-4096:] + received)
            for number, request in requests:
                self.rig.advance()
                present = [name for name in self.devices if not self.rig.faults.cut_off(name)]
                if hang_up and not present:
                    return
                replies = ((name, self.devices[name].answer(request.decode("latin-1"))) for name in present)
                name, reply = next(((name, reply) for name, reply in replies if reply is not None), ("", None))
                if reply is not None and (fault := self.rig.faults.spoil_reply(name)) != "drop":
                    if fault == "late":
                        await asyncio.sleep(self.late_s)
                    send(self.framing.wrap(number, reply.encode("latin-1"), fault == "garble"))


@contextlib.asynccontextmanager
async def on_tcp(wire: Wire, port: int) -> AsyncIterator[int]:
    """Yields the port, which is a free one if `port` is 0."""
    clients: set[asyncio.Task[None]] = set()

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with contextlib.suppress(ConnectionError), contextlib.closing(writer):
            await wire.serve(reader, writer.write, hang_up=True)

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        task = asyncio.create_task(serve(reader, writer))
        clients.add(task)
        task.add_done_callback(clients.discard)

    server = await asyncio.start_server(accept, LOOPBACK, port)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        await cancel_all(clients)


@contextlib.asynccontextmanager
async def on_serial(wire: Wire, port: int) -> AsyncIterator[str]:
    """Yields an address for pyserial: a pty, or a socket if `port` is given or there are no ptys."""
    pty = None if port else host.open_pty()
    if pty is None:
        async with on_tcp(wire, port) as bound:
            yield f"socket://{LOOPBACK}:{bound}"
        return
    near, far, name = pty
    loop, reader = asyncio.get_running_loop(), asyncio.StreamReader()

    def receive() -> None:
        with contextlib.suppress(BlockingIOError):
            reader.feed_data(os.read(near, 4096))

    def send(data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # nobody is listening, so the bytes are lost
            os.write(near, data)

    loop.add_reader(near, receive)
    task = asyncio.create_task(wire.serve(reader, send, hang_up=False))
    try:
        yield name
    finally:
        loop.remove_reader(near)
        await cancel_all([task])
        os.close(near)
        os.close(far)
