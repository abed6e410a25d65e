"""One test of a fleet, as it was last seen."""

from dataclasses import dataclass

from rigctl.views.documents.page import CloseUp, Glance
from rigctl.views.documents.status import StatusDocument


@dataclass(frozen=True)
class Sight:
    """A test's status and what to show of it, or the problem that kept the status from being read."""

    id: str
    where: str
    """The path of its journal, or its PC and its name on the broker."""
    status: StatusDocument | None = None
    glance: Glance | None = None
    close_up: CloseUp | None = None
    """Only a test on this PC has one."""
    problem: str | None = None


def by_urgency(sights: list[Sight]) -> list[Sight]:
    """Those that need a person come first, and those that have finished last."""
    return sorted(sights, key=_urgency)


def _urgency(sight: Sight) -> int:
    glance = sight.glance
    if glance is None or glance["rig_state"] == "unsafe":
        return 0
    if glance["word"] in ("INTERRUPTED", "PAUSED"):
        return 1
    if glance["troubles"]:
        return 2
    if not glance["final"]:
        return 3
    return 4
