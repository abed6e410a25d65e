"""The instruments' end of a serial line or a TCP connection, with the plan's faults on it."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from typing import Protocol

from rigctl.base import host
from rigctl.base.tasks import cancel_all
from rigctl_sim.emulators.framing import Framing, Request
from rigctl_sim.rig import Rig

LOOPBACK = "127.0.0.1"

_READ_BYTES = 4096
_LONGEST_UNFINISHED_REQUEST = 4096


class Device(Protocol):
    """An emulated instrument on a wire."""

    def answer(self, request: str) -> str | None:
        """The reply to one request, or None if this device sends no reply."""


@dataclass
class Wire:
    """One line, and the emulated instruments that share it."""

    rig: Rig
    framing: Framing
    late_s: float
    """How long a late reply takes, in real time."""
    devices: dict[str, Device] = field(default_factory=dict)
    """By the name of the instrument. Each device in turn hears a request, until one of them answers."""

    QUIRKS = ("banner", "echo", "nul_before_reply", "stray_line", "repeats_a_reply")
    banner: str = ""
    """A line that comes before the first reply on each connection, as from a serial server."""
    echo: bool = False
    """Whether every request comes back, as through many RS-485 adapters."""
    nul_before_reply: bool = False
    stray_line: str = ""
    """A line that comes once, unasked, just before the next reply."""
    repeats_a_reply: bool = False
    """Whether the next reply comes twice."""

    async def serve(self, reader: asyncio.StreamReader, send: Callable[[bytes], object], hang_up: bool) -> None:
        """Answer requests in order until the stream ends. With `hang_up`, also stop if every device is cut off."""
        unfinished = b""
        banner = self.banner
        while received := await reader.read(_READ_BYTES):
            if self.echo:
                send(received)
            if banner:
                send(self.framing.stray(banner))
                banner = ""
            unfinished = unfinished[-_LONGEST_UNFINISHED_REQUEST:]
            requests, unfinished = self.framing.split(unfinished + received)
            for request in requests:
                self.rig.advance()
                connected = [name for name in self.devices if not self.rig.faults.is_cut_off(name)]
                if hang_up and not connected:
                    return
                await self._answer(request, connected, send)

    async def _answer(self, request: Request, connected: list[str], send: Callable[[bytes], object]) -> None:
        for name in connected:
            reply = self.devices[name].answer(request.content.decode("latin-1"))
            if reply is None:
                continue
            fault = self.rig.faults.spoil_reply(name)
            if fault == "late":
                await asyncio.sleep(self.late_s)
            if fault != "drop":
                self._send_reply(self.framing.wrap(request, reply.encode("latin-1"), garbled=fault == "garble"), send)
            return

    def _send_reply(self, reply: bytes, send: Callable[[bytes], object]) -> None:
        if self.stray_line:
            send(self.framing.stray(self.stray_line))
            self.stray_line = ""
        if self.nul_before_reply:
            reply = b"\x00" + reply
        send(reply)
        if self.repeats_a_reply:
            send(reply)
            self.repeats_a_reply = False


@contextlib.asynccontextmanager
async def on_tcp(wire: Wire, port: int) -> AsyncIterator[int]:
    """Serve a wire on a TCP port of this machine, and yield the port. If `port` is 0, a free port is taken."""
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
        _, bound_port = server.sockets[0].getsockname()
        yield bound_port
    finally:
        server.close()
        await cancel_all(clients)


@contextlib.asynccontextmanager
async def on_socket(wire: Wire, port: int) -> AsyncIterator[str]:
    """Serve a wire on a TCP port, as `on_tcp` does, and yield its address for pyserial."""
    async with on_tcp(wire, port) as bound_port:
        yield f"socket://{LOOPBACK}:{bound_port}"


def on_serial(wire: Wire, port: int) -> contextlib.AbstractAsyncContextManager[str]:
    """Serve a wire as a serial line. Entering the result gives its address for pyserial.

    The line is a pseudo-terminal. It is a socket instead if `port` is not 0, or if the system has no pseudo-terminals.
    """
    if port == 0:
        pty = host.open_pty()
        if pty is not None:
            return _on_pty(wire, pty)
    return on_socket(wire, port)


@contextlib.asynccontextmanager
async def _on_pty(wire: Wire, pty: host.Pty) -> AsyncIterator[str]:
    loop = asyncio.get_running_loop()
    reader = asyncio.StreamReader()

    def receive() -> None:
        with contextlib.suppress(BlockingIOError):
            reader.feed_data(os.read(pty.emulator_end, _READ_BYTES))

    def send(data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # Nobody is listening, so the bytes are lost.
            os.write(pty.emulator_end, data)

    loop.add_reader(pty.emulator_end, receive)
    task = asyncio.create_task(wire.serve(reader, send, hang_up=False))
    try:
        yield pty.name
    finally:
        loop.remove_reader(pty.emulator_end)
        await cancel_all([task])
        os.close(pty.emulator_end)
        os.close(pty.driver_end)
