"""One opening of a blocking port, with its own thread. Instruments at one address share it, an exchange at a time."""

import asyncio
import contextlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import TypeVar
from weakref import WeakKeyDictionary

from rigctl.base.errors import reason
from rigctl.base.worker import Worker
from rigctl.instruments import InstrumentError

T = TypeVar("T")


class Port(ABC):
    """An open connection. Its methods block, and may raise anything."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def read_until(self, end: bytes) -> bytes | None:
        """None if `end` does not come within the timeout. With no `end`, whatever comes first."""

    @abstractmethod
    def discard_input(self) -> bytes:
        """Throw away what has arrived, until the line is quiet or the timeout has passed."""

    @abstractmethod
    def close(self) -> None: ...


class Session:
    """When its last user leaves it ends, so a thread that hangs does not block the next opening."""

    _open: "WeakKeyDictionary[asyncio.AbstractEventLoop, dict[str, Session]]" = WeakKeyDictionary()  # noqa: RUF012

    def __init__(self, address: str, wiring: object) -> None:
        self._address, self._wiring, self._worker = address, wiring, Worker(f"rigctl {address}")
        self._users, self.turn, self.ready_at = 0, asyncio.Lock(), -float("inf")
        self.port: Port | None = None
        self.upsets: Counter[str] = Counter()
        """For each station, how often a reply of its may have been left on its way."""

    @classmethod
    def join(cls, address: str, wiring: object) -> "Session":
        sessions = cls._open.setdefault(asyncio.get_running_loop(), {})
        if address not in sessions:
            sessions[address] = cls(address, wiring)
        if sessions[address]._wiring != wiring:
            raise InstrumentError(f"{address}: instruments that share a line need the same settings for it")
        sessions[address]._users += 1
        return sessions[address]

    async def leave(self, patience_s: float) -> None:
        self._users -= 1
        if self._users == 0:
            del self._open[asyncio.get_running_loop()][self._address]
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(patience_s):
                    await self._worker.stop(after=self._shut)

    async def do(self, station: str, job: Callable[[], T]) -> T:
        def guarded() -> T:
            try:
                return job()
            except Exception as error:  # pyserial and pyvisa raise termios.error and bare Exception, among others
                self.upsets[station] += 1
                self._shut()
                raise InstrumentError(f"{self._address}: {reason(error)}") from error

        return await self._worker.do(guarded)

    def _shut(self) -> None:
        port, self.port = self.port, None
        if port:
            with contextlib.suppress(Exception):
                port.close()
