"""Units that have left their cell: as that was measured, and as the statistics take it."""

from dataclasses import dataclass
from typing import NamedTuple

from rigctl.base.ages import Age
from rigctl.domain.events import Value


class Fitting(NamedTuple):
    """A unit, and the cell's measured age when it was put on test."""

    unit: str
    cell_age: float


class Sighting(NamedTuple):
    """How a failure was first seen."""

    t: float
    utc: float | None
    mode: str
    value: Value | None = None
    """The reading that confirmed it. None if a person found it."""


@dataclass(frozen=True)
class Departure:
    """A failure or a withdrawal in the cell's measured ages, which no later credit changes."""

    position: str
    fitting: Fitting
    last_good: Age | None
    """For a failure, None if it was seen at once."""
    first_failed: Age | None = None
    """None for a withdrawal."""
    sighting: Sighting | None = None
    unseen_from_s: float | None = None
    """The time on stress from which a failure could have gone unseen. None if that time is known exactly."""
    unwatched_until: Age | None = None
    """When it left, if its sensor had been silent and nobody has inspected it since."""


@dataclass(frozen=True)
class Lifetime:
    """A departure in the unit's own ages: with credited gaps, and counted from its fitting.

    Where age is not time, each time on stress is still the cell's own.
    """

    unit: str
    position: str
    start: float
    """The cell's age when this unit was fitted."""
    age: Age
    """When it was first seen failed or, for a withdrawal, last seen good."""
    left_at_s: float
    """The cell's time on stress then."""
    lower_age: float | None = None
    """The start of the interval in which it failed, or None if its age is exact."""
    lower_on_stress_s: float | None = None
    """The same as a time on stress."""
    sighting: Sighting | None = None
    """None for a withdrawal."""
    in_doubt_until: float | None = None
    """For a unit that was withdrawn unwatched: it may have failed at any age up to this one."""

    @property
    def mode(self) -> str | None:
        if self.sighting is None:
            return None
        return self.sighting.mode
