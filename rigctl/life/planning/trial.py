"""A test, as far as its statistics depend on it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from rigctl.life.families import Floats
from rigctl.life.sequential import Sprt

POINTS_IN_A_TURN = 12


class Group(NamedTuple):
    units: int
    acceleration: float
    """Age at use for each unit of time on stress, after any `schedule`."""
    schedule: tuple[tuple[float, float], ...] = ()
    """Under a stress that changes: times on stress and the ages then, joined by straight lines."""

    def ages(self, times: Floats) -> Floats:
        if not self.schedule:
            return times * self.acceleration
        at, ages = np.array(self.schedule).T
        return np.asarray(np.interp(times, at, ages) + np.maximum(times - at[-1], 0) * self.acceleration)

    def times(self, ages: Floats) -> Floats:
        if not self.schedule:
            return ages / self.acceleration
        at, reached = np.array(self.schedule).T
        return np.asarray(np.interp(ages, reached, at) + np.maximum(ages - reached[-1], 0) / self.acceleration)

    def age(self, time: float) -> float:
        return float(self.ages(np.array([time]))[0])

    def time(self, age: float) -> float:
        return float(self.times(np.array([age]))[0])


@dataclass(frozen=True)
class Trial:
    """Groups that age side by side. Each ends at its own `failures`, at `max_time`, or when it has no unit left."""

    groups: tuple[Group, ...]
    sprt: Sprt | None = None
    failures: int | None = None
    max_time: float = math.inf
    replacing: bool = False
    """A failed unit is replaced at once. Only for a constant failure rate."""

    @property
    def test(self) -> Sprt:
        assert self.sprt
        return self.sprt

    @property
    def units(self) -> int:
        return sum(group.units for group in self.groups)

    @property
    def most_failures(self) -> float:
        """The count at which every group has ended."""
        if self.failures:
            return self.failures * len(self.groups)
        return math.inf if self.replacing else self.units

    @property
    def fewest_units(self) -> int:
        """The smallest first group for which `resized` leaves every group enough to reach `failures`."""
        needed = 1 if self.replacing else self.failures or 1
        return math.floor((needed - 1) * self.groups[0].units / min(group.units for group in self.groups)) + 1

    def resized(self, first: int) -> Self:
        """With `first` units in the first group, and the others in proportion."""
        now = self.groups[0].units
        return replace(self, groups=tuple(g._replace(units=-(-g.units * first // now)) for g in self.groups))

    def turning_times(self) -> list[float]:
        """Between these times and the failures, the log ratio moves one way only.

        Groups at different accelerations turn at different times, and their sum somewhere between.
        """
        spans = ([group.time(age) for group in self.groups] for age in (self.sprt.turning_ages if self.sprt else ()))
        between = (
            np.geomspace(min(times), max(times), POINTS_IN_A_TURN if min(times) < max(times) else 1) for times in spans
        )
        return sorted(time for times in between for time in times.tolist())
