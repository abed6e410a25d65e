"""Gauge and absolute pressure: what an instrument's numbers are, against those of a `Target`."""

from typing import NamedTuple

from rigctl.base.quantities import ATMOSPHERE_KPA
from rigctl.instruments import Context

GAUGE_FOR_ABSOLUTE = "it measures gauge pressure, and the plan is absolute, so the weather moves the true level"


class Reference(NamedTuple):
    """Both are what the instrument shows, in kPa."""

    zero_kpa: float
    """For a target of 0."""
    vented_kpa: float
    """When the volume is open to the air."""


def reference(context: Context, measures_absolute: bool, ambient_kpa: float = ATMOSPHERE_KPA) -> Reference:
    """`ambient_kpa` matters only where an absolute instrument serves a gauge plan."""
    if context.room_kpa is None and measures_absolute:
        return Reference(ambient_kpa, ambient_kpa)
    if context.room_kpa is None:
        return Reference(0.0, 0.0)
    if measures_absolute:
        return Reference(ATMOSPHERE_KPA, context.room_kpa)
    return Reference(ATMOSPHERE_KPA - context.room_kpa, 0.0)
