"""The events that someone must be told of.

An acknowledgement names an alarm by its number. So an event of an old journal must never start or stop being an alarm.
"""

from dataclasses import dataclass

from rigctl.domain import events
from rigctl.domain.lifetimes import Lifetime


@dataclass
class Alarm:
    number: int
    kind: str
    t: float
    event: events.Event
    failure: Lifetime | None = None
    """For the kind "failure", the unit and its age at that time."""
    acknowledged: bool = False


def alarm_kind(event: events.Event) -> str | None:
    """The kind of alarm that `event` raises, if any."""
    match event:
        case events.Decision():
            return "verdict"
        case events.Failure() | events.SeenFailed():
            return "failure"
        case events.Unwatched():
            return "unwatched"
        case events.Paused() | events.Interrupted(reason="interlock" | "signal"):
            return "interlock"
        case events.Interrupted(reason="crash"):
            return "dead"
        case events.SafetyChecked() if event.unconfirmed:
            return "unsafe"
        case events.OffChecked(is_off=False):
            return "unsafe"
        case events.UncountedWear():
            return "wear"
        case events.ReadoutCalled():
            return "readout"
        case events.Warned():
            return "warning"
        case events.Notice():
            return event.alarm
    return None
