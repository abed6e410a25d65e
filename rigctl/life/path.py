"""The log ratio of recorded lives as time passed, and the point at which it first met a boundary.

A *time* here is a time on stress, and an *age* is the equivalent at use conditions.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.data import LifeData
from rigctl.life.distributions import Life
from rigctl.life.families import FAR_TAIL, Floats
from rigctl.life.planning.trial import Group
from rigctl.life.sequential import Sprt

_SMOOTH_POINTS = 200
"""A path has this many evenly spaced points, so that it can be drawn as a smooth line."""

_HALVINGS = 45

# The mean of a log ratio is integrated over this many cumulative hazards, from the lowest up to the far tail.
_INTEGRAL_POINTS = 20_001
_LOWEST_HAZARD = 1e-16

_Side = Literal["left", "right"]
"""The log ratio jumps at a failure. This says which side of the jump is meant, in the words of `np.searchsorted`."""
_JUST_BEFORE: _Side = "left"
_JUST_AFTER: _Side = "right"


class Point(NamedTuple):
    """The state of a sequential test at one time."""

    time: float
    failures: int
    ratio: float
    accept_at: float
    reject_at: float


class PathUntilCrossing(NamedTuple):
    """The points of a path, up to its first crossing of a boundary."""

    points: list[Point]
    crossed: bool
    """Whether the last point is on or past a boundary."""


class Expectation(NamedTuple):
    """What to expect of units that are tested one at a time. Both figures are None if the mean is not finite."""

    mean_log_ratio: float | None
    """The mean of one unit's term."""
    observations: float | None
    """Wald's approximation of the mean number of units before a verdict."""


class _RunningTotal:
    """A total that starts at 0, and jumps by a given amount at each of the given times. It may have rows."""

    def __init__(self, times: Floats, jumps: Floats) -> None:
        order = np.argsort(times)
        self.times = times[order]
        with np.errstate(invalid="ignore"):
            totals = np.cumsum(jumps[..., order], axis=-1)
        self._totals = np.concatenate([np.zeros((*jumps.shape[:-1], 1)), totals], axis=-1)

    def at(self, times: Floats, side: _Side) -> Floats:
        return self._totals[..., np.searchsorted(self.times, times, side)]


class _Cohort(NamedTuple):
    """Units that were put on test together. While they run, they all have the same term."""

    start_age: float
    """The group's own age when these units were put on test."""
    units: float
    stopped: _RunningTotal
    """How many of the units are no longer known to be running."""


class History:
    """One group's share of the evidence, at any time.

    A unit counts as a survivor up to the last age at which it was seen working, and then keeps that term. When the
    unit is found failed, its term changes to that of a failure.
    """

    def __init__(self, sprt: Sprt, group: Group, data: LifeData, starts: Floats) -> None:
        """`data` has ages at use. `starts` has the group's own age when each row's units were put on test."""
        self.sprt = sprt
        self._group = group

        last_survivor_terms = sprt.survivor_evidence(data.lower)
        last_seen_working = group.times(starts + data.lower)
        self._cohorts = _cohorts(starts, data.count, last_seen_working)
        self._terms_of_stopped = _RunningTotal(last_seen_working, data.count * last_survivor_terms)

        failed = data.rows(data.failed)
        found_failed = group.times(starts[data.failed] + failed.upper)
        changes = sprt.span_evidence(failed.lower, failed.upper) - last_survivor_terms[:, data.failed]
        self._changes_at_failures = _RunningTotal(found_failed, failed.count * changes)
        self.failures = _RunningTotal(found_failed, failed.count)

    def turning_times(self) -> list[float]:
        """The times at which the term of some cohort's running units changes direction."""
        times = []
        for cohort in self._cohorts:
            for age in self.sprt.turning_ages:
                times.append(self._group.time(cohort.start_age + age))
        return times

    def evidence(self, times: Floats, side: _Side) -> Floats:
        """The group's share at each time, just before or just after any failure at that time."""
        total = self._terms_of_stopped.at(times, _JUST_AFTER)
        group_ages = self._group.ages(times)
        for cohort in self._cohorts:
            running = cohort.units - cohort.stopped.at(times, _JUST_AFTER)
            ages = np.maximum(group_ages - cohort.start_age, 0)
            total = total + running * self.sprt.survivor_evidence(ages)
        return total + self._changes_at_failures.at(times, side)


def _cohorts(starts: Floats, count: Floats, last_seen_working: Floats) -> list[_Cohort]:
    cohorts = []
    for start_age in np.unique(starts).tolist():
        rows = starts == start_age
        stopped = _RunningTotal(last_seen_working[rows], count[rows])
        cohorts.append(_Cohort(start_age, count[rows].sum(), stopped))
    return cohorts


@dataclass
class Path:
    """The log ratio of a whole test, with its boundaries, from the history of each group."""

    histories: Sequence[History]
    boundaries: Boundaries

    def points(self, until: float) -> list[Point]:
        """Points from 0 to `until`: just before and after each failure, at each turn, and often enough to draw."""
        failure_times = np.unique(np.concatenate([history.failures.times for history in self.histories]))
        turning_times = []
        for history in self.histories:
            turning_times += history.turning_times()
        smooth_times = np.linspace(0, until, _SMOOTH_POINTS)
        times = np.unique(np.concatenate([smooth_times, turning_times, failure_times]))

        before = self._points_at(failure_times[failure_times <= until], _JUST_BEFORE)
        after = self._points_at(times[times <= until], _JUST_AFTER)
        return sorted(before + after, key=lambda point: (point.time, point.failures))

    def until_crossing(self, until: float) -> PathUntilCrossing:
        """The points up to the first that is on or past a boundary, or up to `until` if there is no such point."""
        inside: list[Point] = []
        for point in self.points(until):
            if not is_past(point):
                inside.append(point)
                continue
            crossing = point
            if inside and inside[-1].time < point.time:
                crossing = self._crossing_between(inside[-1].time, point.time)
            return PathUntilCrossing([*inside, crossing], crossed=True)
        return PathUntilCrossing(inside, crossed=False)

    def _crossing_between(self, early: float, late: float) -> Point:
        """The point at which the log ratio drifted across a boundary, with no failure to make it jump."""
        crossing_time = first_time(lambda time: is_past(self._point_just_before(time)), early, late)
        return self._point_just_before(crossing_time)

    def _point_just_before(self, time: float) -> Point:
        return self._points_at(np.array([time]), _JUST_BEFORE)[0]

    def _points_at(self, times: Floats, side: _Side) -> list[Point]:
        with np.errstate(invalid="ignore"):
            evidence = np.sum([history.evidence(times, side) for history in self.histories], axis=0)
        ratios = self.histories[0].sprt.ratio_of(evidence)
        # A NaN is the sum of infinities of both signs. What is impossible for a good lot outweighs all else.
        ratios = np.where(np.isnan(ratios), np.inf, ratios)
        counts = np.sum([history.failures.at(times, side) for history in self.histories], axis=0).astype(int)

        points = []
        for time, failures, ratio in zip(times.tolist(), counts.tolist(), ratios.tolist(), strict=True):
            accept_at, reject_at = self.boundaries.at(failures, time)
            points.append(Point(time, failures, ratio, accept_at, reject_at))
        return points


def is_past(point: Point) -> bool:
    """Whether the point is on or past either boundary."""
    return not point.accept_at < point.ratio < point.reject_at


def first_time(has_happened: Callable[[float], bool], early: float, late: float) -> float:
    """Find by bisection when an event happens. It must not have happened at `early`, and must have at `late`."""
    for _ in range(_HALVINGS):
        middle = (early + late) / 2
        if has_happened(middle):
            late = middle
        else:
            early = middle
    return late


def expected_observations(sprt: Sprt) -> dict[str, Expectation]:
    """What to expect of a "good" lot and of a "bad" lot, when units are tested one at a time."""
    return {
        "good": _expectation(sprt, sprt.good, chance_of_accepting=1 - sprt.alpha),
        "bad": _expectation(sprt, sprt.bad, chance_of_accepting=sprt.beta),
    }


def _expectation(sprt: Sprt, life: Life, chance_of_accepting: float) -> Expectation:
    """By Wald's identity: the mean number of units is the mean final log ratio over the mean of one unit's term."""
    mean_term = _mean_failure_term(sprt, life)
    if not math.isfinite(mean_term):
        return Expectation(None, None)
    wald = sprt.wald_boundaries()
    mean_final_ratio = chance_of_accepting * wald.accept_at + (1 - chance_of_accepting) * wald.reject_at
    return Expectation(mean_term, mean_final_ratio / mean_term)


def _mean_failure_term(sprt: Sprt, life: Life) -> float:
    """The mean of a failure's term, when lives follow `life`.

    The integral runs over ln H, where H is the cumulative hazard at the failure. The density of ln H is H exp(-H).
    """
    log_hazards = np.linspace(math.log(_LOWEST_HAZARD), math.log(FAR_TAIL), _INTEGRAL_POINTS)
    spacing = log_hazards[1] - log_hazards[0]
    hazards = np.exp(log_hazards)
    weights = hazards * np.exp(-hazards) * spacing
    ages = life.at_hazards(hazards)
    # The earliest ages round to the location itself, where there is no density.
    usable = ages > life.location
    with np.errstate(invalid="ignore"):
        return float(sprt.failure_ratios(ages[usable]) @ weights[usable])
