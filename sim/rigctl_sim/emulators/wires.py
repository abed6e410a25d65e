"""The far end of a serial line or a TCP connection, with the plan's faults on it."""

import asyncio
import contextlib
import os
import re
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from typing import Protocol

from rigctl.base import host
from rigctl.base.tasks import cancel_all
from rigctl_sim.rig import Rig

LOOPBACK = "127.0.0.1"


class Device(Protocol):
    def answer(self, request: str) -> str | None: ...


@dataclass
class Wire:
    rig: Rig
    name: str
    device: Device
    terminator: str
    late_s: float
    """How long a late reply takes, in real time."""

    async def serve(self, reader: asyncio.StreamReader, send: Callable[[bytes], object], hang_up: bool) -> None:
        """Answer requests in order until the stream ends, or with `hang_up` until a disconnection."""
        pending = b""
        while received := await reader.read(4096):
            *requests, pending = re.split(b"[\r\n]", pending[-4096:] + received)
            for request in filter(None, requests):
                self.rig.advance()
                if self.rig.faults.cut_off(self.name):
                    if hang_up:
                        return
                elif (reply := self.device.answer(request.decode("latin-1"))) is not None:
                    fault = self.rig.faults.spoil_reply(self.name)
                    if fault == "late":
                        await asyncio.sleep(self.late_s)
                    if fault == "garble":
                        reply = "".join(chr(ord(c) ^ 0x80) if i % 3 == 1 else c for i, c in enumerate(reply))
                    if fault != "drop":
                        send((reply + self.terminator).encode("latin-1"))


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
