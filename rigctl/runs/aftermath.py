"""Journalling what was done to a rig when its controller was not there to do it."""

from collections.abc import Sequence
from pathlib import Path

from rigctl.base.clock import Clock
from rigctl.journal import events
from rigctl.journal.writer import Journal


async def record_safing(path: Path, clock: Clock, cause: events.Interrupted, happened: Sequence[events.Event]) -> None:
    """The caller holds the journal's lock."""
    journal = Journal.reopen(path, clock)
    try:
        if not (journal.state.decision or journal.state.interrupted):
            journal.append(journal.state.progress)
            journal.append(cause)
        for event in happened:
            journal.append(event)
        await journal.commit()
    finally:
        await journal.close()
