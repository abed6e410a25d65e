"""What the checks can do to a simulated instrument behind its driver's back."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Panel:
    """Give those that the simulator can do. Each that takes true or false is undone with false."""

    move_setpoint: Callable[[float], None] | None = None
    """By this much, in °C, %RH or kPa."""
    change_unit: Callable[[bool], None] | None = None
    """Show every value in another unit of measure."""
    ignore_commands: Callable[[bool], None] | None = None
    """Still answer, and change nothing, as in local mode."""
    raise_unknown_alarm: Callable[[bool], None] | None = None
    """Show an alarm code that is in no manual."""
