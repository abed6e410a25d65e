"""Journalling what was done to a rig when its controller was not there to do it."""

from collections.abc import Sequence
from pathlib import Path

from rigctl.base import host
from rigctl.base.clock import Clock
from rigctl.base.errors import RigctlError
from rigctl.base.locks import VISITING, Lock
from rigctl.journal import events
from rigctl.journal.writer import Journal


def try_to_record(path: Path, cause: events.Interrupted, happened: Sequence[events.Event]) -> str | None:
    """Returns why it could not be done."""
    try:
        with Lock.for_journal(path).acquire(f"{VISITING} that the rig was made safe", patience_s=2):
            host.run_async(record_safing(path, Clock(), cause, happened))
    except RigctlError as error:
        return f"this is not in the journal: {error}"
    return None


async def record_safing(path: Path, clock: Clock, cause: events.Interrupted, happened: Sequence[events.Event]) -> None:
    """The caller holds the journal's lock."""
    journal = Journal.reopen(path, clock)
    state = journal.state
    try:
        if state.decision and state.safe:
            return  # a finished journal stays as it is
        # A person's stop replaces any other cause, so that nothing resumes the test behind their back.
        if not state.decision and state.interrupted != cause and (not state.interrupted or cause.reason == "operator"):
            journal.append(state.progress)
            journal.append(cause)
        for event in happened:
            journal.append(event)
        await journal.commit()
    finally:
        await journal.close()
