"""Puts what drivers say of their instruments' set-up into the journal."""

from collections.abc import Sequence

from rigctl.domain import events
from rigctl.domain.log import EventLog
from rigctl.instruments import SetupNote

JOURNALLED_KINDS = ("unconfirmed", "changed", "unreadable", "warning")
MOST_NOTES = 1000
"""In one journal. An instrument whose note keeps changing must not fill it."""


def journal_notes(log: EventLog, instrument: str, notes: Sequence[SetupNote]) -> None:
    """Each note is journalled once in a test, however often the test is resumed."""
    known = log.state.setup_notes
    for note in notes:
        event = events.SetupNoted(instrument, note.kind, note.text)
        if note.kind in JOURNALLED_KINDS and event not in known and len(known) < MOST_NOTES:
            log.append(event)
