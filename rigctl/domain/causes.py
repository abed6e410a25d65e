"""Why a cell is off stress. Rules go by the code, and people read the text."""

from enum import StrEnum
from typing import NamedTuple


class Code(StrEnum):
    NO_CONTROLLER = "no_controller"
    UNREAD = "unread"
    OUT_OF_TOLERANCE = "out_of_tolerance"
    CHANGED_AT_PANEL = "changed_at_panel"
    NOT_CYCLING = "not_cycling"
    CYCLE_MISSED = "cycle_missed"
    CYCLE_UNREAD = "cycle_unread"
    VALVES_STUCK = "valves_stuck"
    CLOSED_OFF = "closed_off"
    PAUSED = "paused"
    INTERRUPTED = "interrupted"
    READOUT = "readout"
    AMENDED = "amended"
    CELL_ENDED = "cell_ended"
    TEST_ENDED = "test_ended"
    UNKNOWN = "unknown"


class Cause(NamedTuple):
    code: Code
    text: str
    instrument: str | None = None
    """The one that it is about, if any."""

    @property
    def is_blind(self) -> bool:
        """Whether the stress went unmeasured. Otherwise it was seen to be wrong, or was taken off."""
        return self.code in (Code.NO_CONTROLLER, Code.UNREAD)


NO_CONTROLLER = Cause(Code.NO_CONTROLLER, "the controller was not running")
PAUSED = Cause(Code.PAUSED, "paused")
INTERRUPTED = Cause(Code.INTERRUPTED, "interrupted")
READOUT = Cause(Code.READOUT, "a read-out")
AMENDED = Cause(Code.AMENDED, "the plan was amended")
CELL_ENDED = Cause(Code.CELL_ENDED, "the cell has ended")
TEST_ENDED = Cause(Code.TEST_ENDED, "the test has ended")
UNKNOWN = Cause(Code.UNKNOWN, "")


def unread(instrument: str) -> Cause:
    return Cause(Code.UNREAD, f"no reading from {instrument}", instrument)


def out_of_tolerance(instrument: str, reading: str) -> Cause:
    return Cause(Code.OUT_OF_TOLERANCE, f"{instrument} reads {reading}", instrument)


def changed_at_panel(instrument: str) -> Cause:
    return Cause(Code.CHANGED_AT_PANEL, f"{instrument} was changed at its panel", instrument)


def not_cycling(instrument: str) -> Cause:
    return Cause(Code.NOT_CYCLING, f"{instrument} is not cycling", instrument)


def cycle_missed(instrument: str, trough: str, peak: str) -> Cause:
    return Cause(Code.CYCLE_MISSED, f"a cycle of {instrument} went from {trough} to {peak}", instrument)


def cycle_held_up(instrument: str) -> Cause:
    return Cause(Code.CYCLE_MISSED, f"a cycle of {instrument} was held up", instrument)


def cycle_unread(instrument: str) -> Cause:
    return Cause(Code.CYCLE_UNREAD, f"a cycle of {instrument} was not read throughout", instrument)


def valves_stuck(instrument: str) -> Cause:
    return Cause(Code.VALVES_STUCK, f"{instrument} does not switch", instrument)


def closed_off(pressure: str) -> Cause:
    return Cause(Code.CLOSED_OFF, f"its units are closed off at {pressure}")
