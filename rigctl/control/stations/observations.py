"""Which of a sensor's observations say something about a unit as it is now."""

import math
from collections.abc import Sequence

from rigctl.base.stress_kinds import ANY_NUMBER, Range
from rigctl.domain.events import Value
from rigctl.instruments import OFFLINE, OVERLOAD, Observation


def within(valid: Range, observations: Sequence[Observation]) -> Sequence[Observation]:
    """A number that the plan's `valid` leaves out becomes unknown."""
    if valid is ANY_NUMBER:
        return observations
    checked = []
    for seen in observations:
        value = seen.value
        if value is None or isinstance(value, bool) or value in (OFFLINE, OVERLOAD) or valid.holds(value):
            checked.append(seen)
        else:
            checked.append(seen._replace(value=None))
    return checked


def usable(observations: Sequence[Observation]) -> dict[str, Value]:
    """The newest fresh value of each unit that has one."""
    values = {}
    for seen in observations:
        if seen.fresh and seen.value is not None and math.isfinite(seen.value):
            values[seen.unit] = seen.value
    return values
