"""The log ratio of recorded lives as time passed, and where it first met a boundary."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.data import LifeData
from rigctl.life.families import Floats
from rigctl.life.planning.trial import Group
from rigctl.life.sequential import Sprt

SMOOTH_POINTS = 200


class Point(NamedTuple):
    time: float
    failures: int
    ratio: float
    accept_at: float
    reject_at: float


class History:
    """One group's share of the log ratio. A failure in an interval is credited up to its start until it is found."""

    def __init__(self, sprt: Sprt, group: Group, data: LifeData, starts: Floats) -> None:
        """`data` has ages at use, and `starts` the group's own age when each row's units were put on test."""
        self._sprt, self._group = sprt, group
        credited, leaving = sprt.survivor_ratios(data.lower), group.times(starts + data.lower)
        # Units that started together share one term while they run.
        self._cohorts = []
        for start in np.unique(starts).tolist():
            rows = starts == start
            self._cohorts.append((start, data.count[rows].sum(), _Steps(leaving[rows], data.count[rows])))
        self._left = _Steps(leaving, data.count * credited)
        failed = data.rows(data.failed)
        found = group.times(starts[data.failed] + failed.upper)
        self._failed = _Steps(found, failed.count * (failure_ratios(sprt, failed) - credited[data.failed]))
        self.failures = _Steps(found, failed.count)
        self.turns = [group.time(start + age) for start, _, _ in self._cohorts for age in sprt.turning_ages]

    def ratio(self, times: Floats, side: str) -> Floats:
        """Just before ("left") or just after ("right") whatever failed at each time."""
        total, reached = self._left.at(times, "right"), self._group.ages(times)
        for start, units, gone in self._cohorts:
            total = total + (units - gone.at(times, "right")) * self._sprt.survivor_ratios(
                np.maximum(reached - start, 0)
            )
        return total + self._failed.at(times, side)


def failure_ratios(sprt: Sprt, failed: LifeData) -> Floats:
    terms = sprt.failure_ratios(failed.upper)
    for row in np.flatnonzero(failed.lower < failed.upper):
        terms[row] = sprt.failure_terms(((float(failed.lower[row]), float(failed.upper[row])),))
    return terms


class _Steps:
    def __init__(self, times: Floats, sizes: Floats) -> None:
        order = np.argsort(times)
        self.times = times[order]
        with np.errstate(invalid="ignore"):
            self._totals = np.append(0.0, np.cumsum(sizes[order]))

    def at(self, times: Floats, side: str) -> Floats:
        return self._totals[np.searchsorted(self.times, times, "left" if side == "left" else "right")]


@dataclass
class Path:
    histories: Sequence[History]
    boundaries: Boundaries

    def points(self, until: float) -> list[Point]:
        """From 0 to `until`: before and after each failure, at each turn, and often enough to draw."""
        failing = np.unique(np.concatenate([history.failures.times for history in self.histories]))
        turns = [turn for history in self.histories for turn in history.turns]
        times = np.unique(np.concatenate([np.linspace(0, until, SMOOTH_POINTS), turns, failing]))
        before, after = self._at(failing[failing <= until], "left"), self._at(times[times <= until], "right")
        return sorted(before + after, key=lambda point: point[:2])

    def until_crossing(self, until: float) -> tuple[list[Point], bool]:
        """The points up to the first on or past a boundary, and whether there is one."""
        points = self.points(until)
        first = next((i for i, point in enumerate(points) if is_past(point)), None)
        if first is None:
            return points, False
        crossing = points[first]
        if first and points[first - 1].time < crossing.time:
            early = points[first - 1].time
            time = first_time(lambda t: is_past(self._at(np.array([t]), "left")[0]), early, crossing.time)
            crossing = self._at(np.array([time]), "left")[0]
        return [*points[:first], crossing], True

    def _at(self, times: Floats, side: str) -> list[Point]:
        with np.errstate(invalid="ignore"):
            ratios = np.sum([history.ratio(times, side) for history in self.histories], axis=0)
        counts = np.sum([history.failures.at(times, side) for history in self.histories], axis=0).astype(int)
        # Infinities of both signs: what is impossible for a good lot outweighs all else.
        rows = zip(times.tolist(), counts.tolist(), np.where(np.isnan(ratios), np.inf, ratios).tolist(), strict=True)
        return [Point(time, count, ratio, *self.boundaries.at(count, time)) for time, count, ratio in rows]


def is_past(point: Point) -> bool:
    return not point.accept_at < point.ratio < point.reject_at


def first_time(has_happened: Callable[[float], bool], early: float, late: float) -> float:
    """By halving. It has not happened at `early`, and has at `late`."""
    for _ in range(45):
        middle = (early + late) / 2
        early, late = (early, middle) if has_happened(middle) else (middle, late)
    return late


def expected_observations(sprt: Sprt) -> dict[str, tuple[float | None, float | None]]:
    """For units tested one at a time, under "good" and "bad": the mean of one's log ratio, and Wald's sample size."""
    accept_at, reject_at = sprt.wald_boundaries()
    logs = np.linspace(math.log(1e-16), math.log(36), 20_001)
    hazards = np.exp(logs)
    weights = hazards * np.exp(-hazards) * (logs[1] - logs[0])
    found: dict[str, tuple[float | None, float | None]] = {}
    for name, life, accepted in (("good", sprt.good, 1 - sprt.alpha), ("bad", sprt.bad, sprt.beta)):
        ages = life.at_hazards(hazards)
        usable = ages > life.location  # the earliest are lost in rounding
        with np.errstate(invalid="ignore"):
            mean = float(sprt.failure_ratios(ages[usable]) @ weights[usable])
        size = (accepted * accept_at + (1 - accepted) * reject_at) / mean if math.isfinite(mean) else None
        found[name] = (None, None) if size is None else (mean, size)
    return found
