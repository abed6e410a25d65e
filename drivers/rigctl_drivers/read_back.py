"""Compares what an instrument holds with what it was told, and puts a difference in words."""

from rigctl.base.quantities import UnitOfMeasure
from rigctl.instruments import InstrumentError

CELSIUS = UnitOfMeasure("°C", 1)
FAHRENHEIT = UnitOfMeasure("°F", 5 / 9, -32 * 5 / 9)
PERCENT_RH = UnitOfMeasure("%RH", 1)

RUNS_A_PROGRAM = "it runs a program of its own"


def check_range(setpoint: float, lowest: float, highest: float, what: str, shown_in: UnitOfMeasure) -> str:
    """Raise unless the setpoint is within the instrument's `what`, such as its "range". Returns that in words."""
    limits = f"{shown_in.show(lowest)} to {shown_in.show(highest)}"
    if not lowest <= setpoint <= highest:
        raise InstrumentError(f"the setpoint of {shown_in.show(setpoint)} is outside its {what} of {limits}")
    return f"the setpoint is within its {what} of {limits}"


def agrees(found: float, wanted: float, allowed_difference: float) -> bool:
    """Whether a number read back as it was set. NaN agrees with nothing."""
    return abs(found - wanted) <= allowed_difference


def setpoint_change(found: float, wanted: float, allowed_difference: float, shown_in: UnitOfMeasure) -> str | None:
    """The words for a setpoint that has changed, or None. The numbers are in °C, %RH or kPa, as in a `Target`."""
    if agrees(found, wanted, allowed_difference):
        return None
    return f"its setpoint is {shown_in.show(found)}, not {shown_in.show(wanted)}"


def unit_of_measure_change(found: object, wanted: object) -> str:
    """The words for a unit of measure that has changed."""
    return f"its unit of measure is {found}, not {wanted}"
