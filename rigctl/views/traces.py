"""The stresses and channels of a whole test in a few hundred buckets, each with its lowest and highest reading."""

import math
import time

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


def _traced_columns(plan: Plan) -> list[int]:
    stresses = [plan.channels.column_of_stress(stress) for stress in plan.stresses.values()]
    return stresses + [plan.channels.column_of_logged(name) for name in plan.logged]


class Traces:
    """The buckets of one journal. A long journal is read over several calls, and each call carries on from the last."""

    def __init__(self, plan: Plan) -> None:
        """Each bucket has the plan's stresses and then its channels, in its order."""
        self._columns = _traced_columns(plan)
        self._rows_a_bucket = 1
        self._rows_read = 0
        self._buckets: dict[int, Bucket] = {}
        self.complete = False

    def read(self, reader: Reader, budget_s: float = math.inf) -> list[Bucket]:
        """Reads for about `budget_s` at most. One row stands for each bucket that has not been read by then."""
        rows = reader.head.readings
        deadline = time.monotonic() + budget_s
        while rows > BUCKETS * self._rows_a_bucket:
            self._join_pairs()
        while self._rows_read < rows and time.monotonic() < deadline:
            last = min(self._rows_read + ROWS_A_QUERY, rows)
            found = reader.buckets(self._columns, self._rows_a_bucket, self._rows_read, last)
            for index, bucket in found.items():
                self._add(index, bucket)
            self._rows_read = last
        self.complete = self._rows_read >= rows
        return [*self._buckets.values(), *self._sample_unread_rows(reader)]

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

    def _sample_unread_rows(self, reader: Reader) -> list[Bucket]:
        samples: list[Bucket] = []
        for after in range(self._rows_read + self._rows_a_bucket, reader.head.readings, self._rows_a_bucket):
            samples += reader.buckets(self._columns, self._rows_a_bucket, after, after + 1).values()
        return samples


def latest(reader: Reader, plan: Plan) -> list[float | None]:
    """Each stress's and channel's mean in the newest row of readings, or None if that row has none."""
    rows = reader.head.readings
    means: list[float | None] = [None] * len(_traced_columns(plan))
    for bucket in reader.buckets(_traced_columns(plan), 1, rows - 1, rows).values():
        for i, spread in enumerate(bucket.spreads):
            if spread is not None:
                means[i] = spread.mean
    return means
