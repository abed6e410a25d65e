"""Lets the instruments at one address share a blocking port, one exchange at a time."""

import asyncio
import contextlib
from collections import Counter
from collections.abc import Callable
from typing import TypeVar
from weakref import WeakKeyDictionary

from rigctl.base.errors import reason
from rigctl.base.worker import Worker
from rigctl.instruments import InstrumentError
from rigctl_drivers.transports.echo import EchoFilter
from rigctl_drivers.transports.port import Port

T = TypeVar("T")

_SESSIONS: "WeakKeyDictionary[asyncio.AbstractEventLoop, dict[str, Session]]" = WeakKeyDictionary()
"""For each event loop, its open sessions by address."""


class Session:
    """A port, and the thread that does all the work on that port. Get one with `join`.

    A session ends when its last user leaves. So a thread that hangs does not block the next session.
    """

    def __init__(self, address: str, line_settings: object) -> None:
        self._address = address
        self._line_settings = line_settings
        self._worker = Worker(f"rigctl {address}")
        self._users = 0
        self.port: Port | None = None
        self.echoes = EchoFilter()
        self.turn = asyncio.Lock()
        """An instrument holds this lock during each exchange."""
        self.pause_ends_at: float | None = None
        """Nothing may be sent before this time. None before the first exchange."""
        self.failed_exchanges: Counter[str] = Counter()
        """The count for each station. After a failed exchange, the station's reply may still be on its way."""

    @classmethod
    def join(cls, address: str, line_settings: object) -> "Session":
        """Become a user of the session at `address`, which is started if there is none."""
        sessions = _SESSIONS.setdefault(asyncio.get_running_loop(), {})
        if address not in sessions:
            sessions[address] = cls(address, line_settings)
        session = sessions[address]
        if session._line_settings != line_settings:
            raise InstrumentError(f"{address}: instruments that share a line need the same settings for it")
        session._users += 1
        return session

    async def leave(self, timeout_s: float) -> None:
        """Stop using the session. The last user waits up to `timeout_s` for the port to close."""
        self._users -= 1
        if self._users != 0:
            return
        del _SESSIONS[asyncio.get_running_loop()][self._address]
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self._worker.stop(after=self._close_port)

    async def do(self, station: str, job: Callable[[], T]) -> T:
        """Run `job` on the port's thread. Any failure closes the port, and becomes an `InstrumentError`."""

        def guarded_job() -> T:
            try:
                return job()
            except Exception as error:  # pyserial and pyvisa raise termios.error and bare Exception, among others.
                self.failed_exchanges[station] += 1
                self._close_port()
                raise InstrumentError(f"{self._address}: {reason(error)}") from error

        return await self._worker.do(guarded_job)

    def _close_port(self) -> None:
        port = self.port
        self.port = None
        if port is not None:
            with contextlib.suppress(Exception):
                port.close()
