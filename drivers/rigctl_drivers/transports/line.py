"""A request-and-reply link to one instrument."""

import ipaddress
import re
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, TypeVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl_drivers.transports.session import Port, Session

TERMINATORS = {"crlf": "\r\n", "cr": "\r", "lf": "\n"}
QUIET_S = 0.1
"""A line that has been silent this long has no reply under way."""
_FLOW_CONTROL = b"\x00\x11\x13"

T = TypeVar("T")


class Line(ABC):
    """After any failure the port is closed, so a late reply can only ever meet `identify`, which skips it.

    Another station on the line may meet it too, and must know its own replies by their address.
    """

    KEYS: ClassVar[Mapping[str, str]] = {
        "timeout": "for a reply; 10 s at most",
        "terminator": "crlf, cr or lf",
        "baud": "of a serial port",
    }

    def __init__(self, settings: Settings, context: Context, terminator: str, station: str, timeout: str) -> None:
        self.address, self.station = settings.text("address"), station
        self.timeout_s = settings.seconds("timeout", timeout)
        if self.timeout_s > 10:
            raise settings.error("timeout", 'must be "10 s" or less, or a dead instrument would delay a vent')
        self.terminator = TERMINATORS[settings.choice("terminator", TERMINATORS, terminator)]
        self.reply_end = self.terminator[-1]
        self._clock, self._trace = context.clock, context.trace
        self._session: Session | None = None
        self._upsets, self._ready_at = 0, -float("inf")

    @property
    @abstractmethod
    def resource(self) -> str: ...

    @property
    @abstractmethod
    def _wiring(self) -> object:
        """What all who share the port must agree on."""

    @abstractmethod
    def _open_port(self) -> Port: ...

    async def open(self, hello: Callable[[Port], T], pause_s: float = 0) -> T:
        await self.close()
        self._session = Session.join(self.address, (self._wiring, self.timeout_s))
        return await self.run(hello, pause_s, afresh=True)

    async def identify(self, query: str, pattern: re.Pattern[str], pause_s: float = 0, first: str = "") -> str:
        """Open the port, and get in step with a query whose reply is like no other."""
        return await self.open(
            lambda port: self._exchange(port, query, lambda r: not pattern.fullmatch(r), first), pause_s
        )

    async def ask(self, query: str, skip: Callable[[str], bool] = lambda reply: False, pause_s: float = 0) -> str:
        return await self.run(lambda port: self._exchange(port, query, skip), pause_s)

    async def tell(self, command: str, pause_s: float = 0) -> None:
        await self.run(lambda port: port.write((command + self.terminator).encode("latin-1")), pause_s)

    async def match(self, query: str, pattern: str, pause_s: float = 0) -> re.Match[str]:
        reply = await self.ask(query, pause_s=pause_s)
        if not (match := re.fullmatch(pattern, reply)):
            raise await self.garbled(query, reply)
        return match

    async def run(self, job: Callable[[Port], T], pause_s: float = 0, afresh: bool = False) -> T:
        """Nothing is sent on this line for `pause_s` afterwards."""
        session = self._session

        def on_port() -> T:
            assert session
            opening, session.port = session.port is None, session.port or self._open_port()
            port = _Traced(session.port, self._trace) if self._trace else session.port
            if afresh or opening:
                port.discard_input()
            return job(port)

        if session is None:
            raise InstrumentError(f"{self.address}: not connected")
        async with session.turn:
            if afresh:
                self._upsets = session.upsets[self.station]
            elif self._upsets != session.upsets[self.station]:
                raise InstrumentError(f"{self.address}: not connected")
            if (left := max(self._ready_at, session.ready_at) - self._clock.now()) > 0:
                await self._clock.sleep(left)
            try:
                return await session.do(self.station, on_port)
            finally:
                self._ready_at = session.ready_at = self._clock.now() + pause_s

    async def garbled(self, query: str, reply: str) -> InstrumentError:
        """The error for a reply that makes no sense. The true one may still come, so the port is closed."""
        if self._session:
            self._session.upsets[self.station] += 1
        await self.close()
        return InstrumentError(f"{self.address}: unexpected reply to {query}: {reply[:80]!r}")

    async def close(self) -> None:
        session, self._session = self._session, None
        if session:
            await session.leave(2 * self.timeout_s)

    def _exchange(self, port: Port, query: str, skip: Callable[[str], bool], first: str = "") -> str:
        port.write((first + query + self.terminator).encode("latin-1"))
        deadline, skipped = time.monotonic() + self.timeout_s, None
        while (raw := port.read_until(self.reply_end.encode())) is not None:
            reply = raw.translate(None, _FLOW_CONTROL).strip().decode("latin-1")
            if reply and not skip(reply):
                return reply
            skipped = reply or skipped
            if time.monotonic() > deadline:
                break
        if skipped:
            raise InstrumentError(f"the reply to {query} is {skipped[:80]!r}; is this the right instrument?")
        raise InstrumentError(f"no reply to {query} in {self.timeout_s:g} s")


class _Traced(Port):
    def __init__(self, port: Port, trace: Callable[[str, bytes], None]) -> None:
        self._port, self._trace = port, trace

    def write(self, data: bytes) -> None:
        self._trace(">", data)
        self._port.write(data)

    def read_until(self, end: bytes) -> bytes | None:
        if data := self._port.read_until(end):
            self._trace("<", data)
        elif data := self._port.discard_input():  # as from a wrong terminator or baud rate
            self._trace("<", data)
            return None
        return data or None

    def discard_input(self) -> bytes:
        if data := self._port.discard_input():
            self._trace("<", data)
        return data

    def close(self) -> None:
        self._port.close()


def tcp_resource(host: str, port: int | str) -> str:
    """One name for a TCP endpoint, however its host is spelled."""
    try:
        address = str(ipaddress.ip_address(host))
    except ValueError:
        try:
            address = socket.gethostbyname(host)
        except (OSError, UnicodeError):
            address = host.lower()
    return f"tcp:{address}:{port}"
