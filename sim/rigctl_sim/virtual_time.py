"""An event loop that jumps to its next timer instead of waiting for it."""

import asyncio
import selectors

from rigctl.base.clock import Clock

EPOCH_UTC = 946_684_800.0
"""Every simulated test starts on 1 January 2000, so that one seed gives one journal."""


class VirtualLoop(asyncio.SelectorEventLoop):
    """For in-memory instruments only: it never looks at a socket."""

    def __init__(self, start_s: float = 0.0) -> None:
        self.skipper = _Skipper(start_s)
        super().__init__(self.skipper)
        self._clock_resolution = 1e-5  # after months of seconds, the default is below a float's precision

    def time(self) -> float:
        return self.skipper.now


class _Skipper(selectors.SelectSelector):
    def __init__(self, now: float) -> None:
        super().__init__()
        self.now = now

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            raise RuntimeError("virtual time has stopped: everything is waiting, and no timer is set")
        self.now += timeout
        return []


class VirtualClock(Clock):
    """The time of the running `VirtualLoop`."""

    def __init__(self) -> None:
        super().__init__()
        loop = asyncio.get_running_loop()
        assert isinstance(loop, VirtualLoop)
        self._skipper = loop.skipper

    def now(self) -> float:
        return self._skipper.now

    def utc(self) -> float:
        return EPOCH_UTC + self._skipper.now
