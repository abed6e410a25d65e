"""Readings into rows of the journal, one row a record period."""

import math

from rigctl.journal.format import channels
from rigctl.journal.writer import Journal
from rigctl.plan.model import Plan


class Recorder:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._period_s = journal.state.plan.record_s
        self._size = len(channels(journal.state.plan))
        self._due = 0.0
        self._reset()

    def _reset(self) -> None:
        self._first: list[float | bool | None] = [None] * self._size
        self._several: dict[int, list[float]] = {}
        """Count, sum, lowest and highest, for each channel that was read more than once."""

    def add(self, channel: int, value: float | bool) -> None:
        first = self._first[channel]
        if first is None:
            self._first[channel] = value
            return
        stats = self._several.get(channel) or self._several.setdefault(channel, [1, first, first, first])
        stats[0] += 1
        stats[1] += value
        if value < stats[2]:
            stats[2] = value
        elif value > stats[3]:
            stats[3] = value

    def beat(self, now: float) -> None:
        if now >= self._due:
            self._due = (math.floor(now / self._period_s + 0.01) + 0.995) * self._period_s
            self.flush()

    def flush(self) -> None:
        if self._several:
            mean, low, high = self._first, self._first[:], self._first[:]
            for channel, (count, total, lowest, highest) in self._several.items():
                average = float(f"{total / count:.6g}")
                mean[channel] = min(max(average, lowest), highest) + 0
                low[channel], high[channel] = lowest, highest
            self._journal.record(mean, low, high)
        elif self._first.count(None) < self._size:
            self._journal.record(self._first)
        self._reset()


def expected_bytes(plan: Plan, seconds: float) -> float:
    """Roughly how large the journal of a test that lasts `seconds` will be."""
    columns = 3 if plan.record_s > plan.sample_s else 1
    return seconds / plan.record_s * (70 + 7 * columns * len(channels(plan)))
