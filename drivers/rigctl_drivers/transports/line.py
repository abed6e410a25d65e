"""A request-and-reply text link on a blocking port, with one worker thread."""

import asyncio
import contextlib
import ipaddress
import re
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TypeVar

from rigctl.base.errors import reason
from rigctl.base.settings import Settings
from rigctl.base.worker import Worker
from rigctl.instruments import InstrumentError

TERMINATORS = {"crlf": "\r\n", "cr": "\r", "lf": "\n"}
QUIET_S = 0.1
"""A line that has been silent this long has no reply under way."""

T = TypeVar("T")


class Port(ABC):
    """An open connection. Its methods block, and may raise anything."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read_until(self, end: bytes) -> bytes | None:
        """None if `end` does not come within the timeout."""

    @abstractmethod
    def discard_input(self) -> None:
        """Throw away what has arrived, until the line is quiet or the timeout has passed."""

    @abstractmethod
    def close(self) -> None: ...


class Line(ABC):
    """After any failure the port is closed, so a late reply can only ever meet `identify`, which skips it."""

    KEYS: tuple[str, ...] = ("address", "timeout", "terminator")

    def __init__(self, settings: Settings, terminator: str) -> None:
        self.address = settings.text("address")
        self.timeout_s = settings.seconds("timeout", "2 s")
        if self.timeout_s > 10:
            raise settings.error("timeout", 'must be "10 s" or less, or a dead instrument would delay a vent')
        self.terminator = TERMINATORS[settings.choice("terminator", TERMINATORS, terminator)]
        self._session: _Session | None = None

    @property
    @abstractmethod
    def resource(self) -> str: ...

    @abstractmethod
    def _open_port(self) -> Port: ...

    async def identify(self, query: str, pattern: re.Pattern[str]) -> str:
        """Open the port, and get in step with a query whose reply is like no other."""
        await self.close()
        session = self._session = _Session(self.address)

        def job() -> str:
            session.port = self._open_port()
            session.port.discard_input()
            return self._exchange(session.port, query, lambda reply: not pattern.fullmatch(reply))

        return await session.do(job)

    async def ask(self, query: str, skip: Callable[[str], bool] = lambda reply: False) -> str:
        return await self._on_port(lambda port: self._exchange(port, query, skip))

    async def tell(self, command: str) -> None:
        await self._on_port(lambda port: port.write((command + self.terminator).encode("ascii")))

    async def garbled(self, query: str, reply: str) -> InstrumentError:
        """The error for a reply that makes no sense. The true one may still come, so the port is closed."""
        await self.close()
        return InstrumentError(f"{self.address}: unexpected reply to {query}: {reply[:80]!r}")

    async def close(self) -> None:
        session, self._session = self._session, None
        if session:
            await session.end(2 * self.timeout_s)

    async def _on_port(self, job: Callable[[Port], T]) -> T:
        session = self._session
        if session is None:
            raise InstrumentError(f"{self.address}: not connected")
        return await session.do(lambda: job(session.open_port()))

    def _exchange(self, port: Port, query: str, skip: Callable[[str], bool]) -> str:
        port.write((query + self.terminator).encode("ascii"))
        deadline, skipped = time.monotonic() + self.timeout_s, None
        while (raw := port.read_until(self.terminator[-1].encode())) is not None:
            reply = raw.decode("latin-1").strip()
            if reply and not skip(reply):
                return reply
            skipped = reply or skipped
            if time.monotonic() > deadline:
                break
        if skipped:
            raise InstrumentError(f"the reply to {query} is {skipped[:80]!r}; is this the right instrument?")
        raise InstrumentError(f"no reply to {query} in {self.timeout_s:g} s")


class _Session:
    """One opening of a port. It has its own thread, so one that hangs does not block the next."""

    def __init__(self, address: str) -> None:
        self._address, self._worker = address, Worker(f"rigctl {address}")
        self.port: Port | None = None

    def open_port(self) -> Port:
        if self.port is None:
            raise InstrumentError("not connected")
        return self.port

    async def do(self, job: Callable[[], T]) -> T:
        def guarded() -> T:
            try:
                return job()
            except Exception as error:  # pyserial and pyvisa raise termios.error and bare Exception, among others
                self._shut()
                raise InstrumentError(f"{self._address}: {reason(error)}") from error

        return await self._worker.do(guarded)

    def _shut(self) -> None:
        port, self.port = self.port, None
        if port:
            with contextlib.suppress(Exception):
                port.close()

    async def end(self, patience_s: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self._worker.stop(after=self._shut)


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
