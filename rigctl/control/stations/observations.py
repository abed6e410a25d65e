"""Which of a sensor's observations say something about a unit as it is now."""

import math
from collections.abc import Mapping, Sequence

from rigctl.base.stress_kinds import ANY_NUMBER, Range
from rigctl.domain.events import Value
from rigctl.instruments import OFFLINE, OVERLOAD, Observation
from rigctl.plan.channels import LoggedChannel


def within(
    valid: Range, observations: Sequence[Observation], channels: Mapping[str, LoggedChannel]
) -> Sequence[Observation]:
    """A number that the plan's `valid` leaves out becomes unknown. Each of the `channels` has its own."""
    if valid is ANY_NUMBER and not channels:
        return observations
    checked = []
    for seen in observations:
        value = seen.value
        if value is None or isinstance(value, bool) or value == OFFLINE:
            is_valid = True
        elif seen.unit in channels:
            is_valid = value != OVERLOAD and channels[seen.unit].valid.holds(value)
        else:
            is_valid = value == OVERLOAD or valid.holds(value)
        if is_valid:
            checked.append(seen)
        else:
            checked.append(seen._replace(value=None))
    return checked


def usable(observations: Sequence[Observation]) -> dict[str, Value]:
    """The newest fresh value of each unit that has one."""
    values = {}
    for seen in observations:
        value = usable_one(seen)
        if value is not None:
            values[seen.unit] = value
    return values


def usable_one(seen: Observation) -> Value | None:
    if seen.fresh and seen.value is not None and math.isfinite(seen.value):
        return seen.value
    return None
