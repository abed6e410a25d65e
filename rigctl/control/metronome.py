"""The sample beat: one timer that wakes everything at the same instants, which never drift."""

import asyncio
import math
from collections.abc import Callable

from rigctl.journal.writer import Journal


class Metronome:
    def __init__(self, journal: Journal, on_beat: Callable[[], None]) -> None:
        self._now, self._speed = journal.now, journal.clock.speed
        self._period_s = journal.state.timing.sample_s
        self._on_beat = on_beat
        self._loop = asyncio.get_running_loop()
        self._arm()

    def _arm(self) -> None:
        now = self._now()
        next_s = (math.floor(now / self._period_s + 0.01) + 1) * self._period_s
        self._timer = self._loop.call_later((next_s - now) / self._speed, self._beat)

    def _beat(self) -> None:
        self._arm()
        self._on_beat()

    def stop(self) -> None:
        self._timer.cancel()
