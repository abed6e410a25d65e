"""The log ratios at which a sequential test stops."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from rigctl.life.families import Floats

Curve = tuple[tuple[float, float], ...]
"""Points (time on stress, log ratio), joined by straight lines and level beyond both ends."""


@dataclass(frozen=True)
class Boundaries:
    """A curve to accept at and one to reject at, for each number of failures. The last pair serves all above it.

    Rejection is tried first. When another rule ends the test, it accepts at or below `truncated_at`.
    """

    accept: tuple[Curve, ...]
    reject: tuple[Curve, ...]
    truncated_at: float = 0.0

    @classmethod
    def by_failures(cls, *levels: tuple[float, float]) -> Self:
        """From a pair (accept, reject) for each number of failures, which do not move with time."""
        return cls(tuple(((0.0, accept),) for accept, _ in levels), tuple(((0.0, reject),) for _, reject in levels))

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        accept, reject = (
            tuple(tuple((float(time), float(level)) for time, level in curve) for curve in stored[side])
            for side in ("accept", "reject")
        )
        return cls(accept, reject, float(stored["truncated_at"]))

    def widened(self, reject_by: float, accept_by: float) -> Self:
        """For boundaries that meet at their last number of failures, as they still do afterwards."""

        def moved(curves: tuple[Curve, ...], by: float) -> tuple[Curve, ...]:
            return tuple(tuple((time, round(level + by, 4)) for time, level in curve) for curve in curves)

        middle = (reject_by - accept_by) / 2
        accept, reject = (
            moved(rows[:-1], by) + moved(rows[-1:], middle)
            for rows, by in ((self.accept, -accept_by), (self.reject, reject_by))
        )
        return type(self)(accept, reject, round(self.truncated_at + middle, 4))

    @cached_property
    def move_with_time(self) -> bool:
        return any(len(curve) > 1 for curve in self.accept + self.reject)

    def at(self, failures: int, time: float) -> tuple[float, float]:
        if not self.move_with_time:  # a live test asks at every sample
            row = min(failures, len(self.accept) - 1)
            return self.accept[row][0][1], self.reject[row][0][1]
        accept, reject = self.along(failures, np.array([time]))
        return float(accept[0]), float(reject[0])

    def along(self, failures: int, times: Floats) -> tuple[Floats, Floats]:
        accept, reject = self._arrays[min(failures, len(self.accept) - 1)]
        return np.interp(times, accept[0], accept[1]), np.interp(times, reject[0], reject[1])

    @cached_property
    def _arrays(self) -> list[tuple[Floats, Floats]]:
        return [
            (np.array(low).T.copy(), np.array(high).T.copy())
            for low, high in zip(self.accept, self.reject, strict=True)
        ]
