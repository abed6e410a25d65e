"""The sample beat. Everything that waits on one wakes at the same instants, which never drift."""

import asyncio
import math

from rigctl.journal.writer import Journal


class Metronome:
    def __init__(self, journal: Journal) -> None:
        self._now, self._speed = journal.now, journal.clock.speed
        self._period_s = journal.state.timing.sample_s
        self._loop = asyncio.get_running_loop()
        self._waiter: asyncio.Future[None] | None = None

    async def wait(self, real_s: float | None = None) -> None:
        """Until the next beat, or for `real_s` instead, or until `wake`."""
        if real_s is None:
            now = self._now()
            real_s = ((math.floor(now / self._period_s + 0.01) + 1) * self._period_s - now) / self._speed
        self._waiter = self._loop.create_future()
        timer = self._loop.call_later(real_s, self.wake)
        try:
            await self._waiter
        finally:
            timer.cancel()

    def wake(self) -> None:
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)
