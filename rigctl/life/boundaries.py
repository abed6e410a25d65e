"""The log ratios at which a sequential test stops."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from rigctl.life.families import Floats

Curve = tuple[tuple[float, float], ...]
"""Points (time on stress, log ratio). Straight lines join them, and the curve is flat beyond both ends."""

_DECIMALS = 4
"""Widened boundaries are rounded to this many decimals."""


class Thresholds(NamedTuple):
    """A test accepts at or below the log ratio `accept_at`, and rejects at or above `reject_at`."""

    accept_at: float
    reject_at: float


class ThresholdArrays(NamedTuple):
    """The thresholds at each of several times."""

    accept_at: Floats
    reject_at: Floats


class _CurveArrays(NamedTuple):
    """A curve in the form that NumPy interpolates quickly."""

    times: Floats
    ratios: Floats


@dataclass(frozen=True)
class Boundaries:
    """A curve to accept at and a curve to reject at, for each number of failures from 0.

    The last pair of curves also serves for every higher number. Rejection is tried first. When another stop rule
    ends the test, the test accepts if its log ratio is at or below `truncated_at`.
    """

    accept: tuple[Curve, ...]
    reject: tuple[Curve, ...]
    truncated_at: float = 0.0

    @classmethod
    def by_failures(cls, *levels: tuple[float, float]) -> Self:
        """Boundaries that do not move with time, from one pair (accept at, reject at) for each number of failures."""
        accept = tuple(_flat_curve(accept_at) for accept_at, _ in levels)
        reject = tuple(_flat_curve(reject_at) for _, reject_at in levels)
        return cls(accept, reject)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Boundaries from their fields as a journal stores them, with lists in place of tuples."""
        accept = tuple(_stored_curve(points) for points in stored["accept"])
        reject = tuple(_stored_curve(points) for points in stored["reject"])
        return cls(accept, reject, float(stored["truncated_at"]))

    def widened(self, reject_by: float, accept_by: float) -> Self:
        """Raise the rejection curves by `reject_by`, and lower the acceptance curves by `accept_by`.

        This is for boundaries whose last two curves meet. Those two move by the same amount, so they still meet.
        """
        middle_shift = (reject_by - accept_by) / 2
        accept = _shifted(self.accept[:-1], -accept_by) + _shifted(self.accept[-1:], middle_shift)
        reject = _shifted(self.reject[:-1], reject_by) + _shifted(self.reject[-1:], middle_shift)
        return type(self)(accept, reject, round(self.truncated_at + middle_shift, _DECIMALS))

    @cached_property
    def move_with_time(self) -> bool:
        """Whether any curve has more than one point."""
        return any(len(curve) > 1 for curve in self.accept + self.reject)

    @cached_property
    def at_the_start(self) -> Thresholds:
        return self.at(0, 0)

    def at(self, failures: int, time: float) -> Thresholds:
        """The thresholds after this many failures, at this time on stress."""
        # A live test asks at every sample, so this builds no arrays, and flat boundaries have their answers ready.
        row = min(failures, len(self.accept) - 1)
        if not self.move_with_time:
            return self._flat_thresholds[row]
        accept = self._accept_arrays[row]
        reject = self._reject_arrays[row]
        accept_at = np.interp(time, accept.times, accept.ratios)
        reject_at = np.interp(time, reject.times, reject.ratios)
        return Thresholds(float(accept_at), float(reject_at))

    def along(self, failures: int, times: Floats) -> ThresholdArrays:
        """The thresholds after this many failures, at each of these times on stress."""
        row = min(failures, len(self.accept) - 1)
        accept = self._accept_arrays[row]
        reject = self._reject_arrays[row]
        accept_at = np.interp(times, accept.times, accept.ratios)
        reject_at = np.interp(times, reject.times, reject.ratios)
        return ThresholdArrays(accept_at, reject_at)

    @cached_property
    def _flat_thresholds(self) -> list[Thresholds]:
        thresholds = []
        for accept_curve, reject_curve in zip(self.accept, self.reject, strict=True):
            _, accept_at = accept_curve[0]
            _, reject_at = reject_curve[0]
            thresholds.append(Thresholds(accept_at, reject_at))
        return thresholds

    @cached_property
    def _accept_arrays(self) -> list[_CurveArrays]:
        return [_as_arrays(curve) for curve in self.accept]

    @cached_property
    def _reject_arrays(self) -> list[_CurveArrays]:
        return [_as_arrays(curve) for curve in self.reject]


def _flat_curve(ratio: float) -> Curve:
    only_point = (0.0, ratio)
    return (only_point,)


def _stored_curve(points: Iterable[Sequence[float]]) -> Curve:
    return tuple((float(time), float(ratio)) for time, ratio in points)


def _shifted(curves: tuple[Curve, ...], shift: float) -> tuple[Curve, ...]:
    shifted = []
    for curve in curves:
        shifted.append(tuple((time, round(ratio + shift, _DECIMALS)) for time, ratio in curve))
    return tuple(shifted)


def _as_arrays(curve: Curve) -> _CurveArrays:
    times = np.array([time for time, _ in curve])
    ratios = np.array([ratio for _, ratio in curve])
    return _CurveArrays(times, ratios)
