"""A test, as far as its statistics depend on it."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from rigctl.life.sequential import Sprt

POINTS_IN_A_TURN = 12


class Group(NamedTuple):
    units: int
    acceleration: float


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
        factors = [group.acceleration for group in self.groups]
        between = np.unique(np.geomspace(min(factors), max(factors), POINTS_IN_A_TURN).round(12)).tolist()
        return sorted(age / factor for age in (self.sprt.turning_ages if self.sprt else ()) for factor in between)
