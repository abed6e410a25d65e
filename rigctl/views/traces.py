"""The stresses and channels of a whole test in a few hundred buckets, each with its lowest and highest reading."""

import math
import time
from collections.abc import Sequence

from rigctl.journal.reader import Bucket, Reader, Spread
from rigctl.plan.model import Plan

BUCKETS = 600
ROWS_A_QUERY = 2048


def _joined(earlier: Bucket, later: Bucket) -> Bucket:
    spreads = [_joined_spread(first, second) for first, second in zip(earlier.spreads, later.spreads, strict=True)]
    return Bucket(earlier.start, later.end, tuple(spreads))


def _joined_spread(first: Spread | None, second: Spread | None) -> Spread | None:
    if first is None:
        return second
    if second is None:
        return first
    return Spread(min(first.low, second.low), (first.mean + second.mean) / 2, max(first.high, second.high))


def traced_columns(plan: Plan) -> list[int]:
    """The plan's stresses and then its channels, in its order."""
    stresses = [plan.channels.column_of_stress(stress) for stress in plan.stresses.values()]
    return stresses + [plan.channels.column_of_logged(name) for name in plan.logged]


class Traces:
    """The buckets of one journal. A long journal is read over several calls, and each call carries on from the last."""

    def __init__(self, columns: Sequence[int], start_s: float = 0, end_s: float = math.inf) -> None:
        """Each bucket has these columns. The traces reach one row beyond each of the two times."""
        self._columns = columns
        self._start_s = start_s
        self._end_s = end_s
        self._rows_a_bucket = 1
        self._rows_read = 0
        self._buckets: dict[int, Bucket] = {}
        self.complete = False

    def read(self, reader: Reader, budget_s: float = math.inf) -> list[Bucket]:
        """Reads for about `budget_s` at most. One row stands for each bucket that has not been read by then."""
        rows = reader.head.readings
        if self._end_s < math.inf:
            rows = min(reader.rows_before(self._end_s) + 1, rows)
        skipped = 0
        if self._start_s:
            skipped = max(reader.rows_before(self._start_s) - 1, 0)
        self._rows_read = max(self._rows_read, skipped)
        deadline = time.monotonic() + budget_s
        while rows - skipped > BUCKETS * self._rows_a_bucket:
            self._join_pairs()
        while self._rows_read < rows and time.monotonic() < deadline:
            last = min(self._rows_read + ROWS_A_QUERY, rows)
            found = reader.buckets(self._columns, self._rows_a_bucket, self._rows_read, last)
            for index, bucket in found.items():
                self._add(index, bucket)
            self._rows_read = last
        self.complete = self._rows_read >= rows
        return [*self._buckets.values(), *self._sample_unread_rows(reader, rows)]

    @property
    def has_every_row(self) -> bool:
        """Whether each bucket is one row, so that nothing but a close-up can show more."""
        return self._rows_a_bucket == 1

    def _join_pairs(self) -> None:
        """Makes half as many buckets, each twice as long."""
        halves = self._buckets
        self._buckets = {}
        self._rows_a_bucket *= 2
        for index, bucket in halves.items():
            self._add(index // 2, bucket)

    def _add(self, index: int, bucket: Bucket) -> None:
        if index in self._buckets:
            bucket = _joined(self._buckets[index], bucket)
        self._buckets[index] = bucket

    def _sample_unread_rows(self, reader: Reader, rows: int) -> list[Bucket]:
        samples: list[Bucket] = []
        for after in range(self._rows_read + self._rows_a_bucket, rows, self._rows_a_bucket):
            samples += reader.buckets(self._columns, self._rows_a_bucket, after, after + 1).values()
        return samples


def latest(reader: Reader, plan: Plan, within_s: float) -> list[float | None]:
    """Each stress's and channel's newest mean, or None if that is older than this. A slow instrument misses rows."""
    rows = reader.head.readings
    means: list[float | None] = [None] * len(traced_columns(plan))
    for bucket in reader.buckets(traced_columns(plan), 1, rows - math.ceil(within_s / plan.record_s), rows).values():
        for i, spread in enumerate(bucket.spreads):
            if spread is not None:
                means[i] = spread.mean
    return means
