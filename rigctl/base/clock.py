"""The one source of time: monotonic for durations, UTC as a label."""

import asyncio
import time

from rigctl.base.host import uptime


class Clock:
    """Test time. It runs `speed` times as fast as real time, which only an emulated rig can follow."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._origin = uptime()

    def now(self) -> float:
        """Seconds from an arbitrary origin. Setting the PC's clock does not move it."""
        return (uptime() - self._origin) * self.speed

    def utc(self) -> float:
        """Seconds since 1970, for labels only."""
        return time.time()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds / self.speed)


class Stopped(Clock):
    def __init__(self, utc: float) -> None:
        super().__init__()
        self._utc = utc

    def now(self) -> float:
        return 0.0

    def utc(self) -> float:
        return self._utc
