"""A journal, followed as it grows. Each look reads only what is new."""

import time
from collections import deque
from pathlib import Path
from typing import NamedTuple

from rigctl.base.errors import JournalError
from rigctl.domain import events
from rigctl.domain.state import State
from rigctl.journal.liveness import Liveness
from rigctl.journal.reader import Reader
from rigctl.journal.rows import EventRow, HeadRow
from rigctl.views.documents.status import StatusDocument
from rigctl.views.event_text import event_text
from rigctl.views.fits import Fits, fits_of
from rigctl.views.status import status_document

REFIT_S = 60.0
"""Survivors move an estimate slowly, so time alone causes a new fit this seldom. Any other change is an event."""
SHORTEST_REFIT_S = 2.0
"""The same for an emulated rig, however fast it runs."""


class Entry(NamedTuple):
    """One event of the log, with its words."""

    record: EventRow
    event: events.Event
    text: str


class _LastFit(NamedTuple):
    """The newest fits, and what they were made from."""

    fits: Fits
    inputs: list[object]
    time_on_stress_s: float
    made_at: float
    """By `time.monotonic`."""


class Follower:
    """Follows one journal, for one thread at a time. Its attributes are as the last `look` left them."""

    def __init__(self, path: Path, kept: int | None = 200) -> None:
        """`kept` is how many of the newest events stay in `log`. With None, all of them stay."""
        self.path = path
        self.log: deque[Entry] = deque(maxlen=kept)
        self.head: HeadRow | None = None
        self.state: State | None = None
        self.first_hash = ""
        self._last_fit: _LastFit | None = None

    @property
    def fits(self) -> Fits | None:
        """The estimates that the last status had."""
        if self._last_fit is None:
            return None
        return self._last_fit.fits

    def look(self) -> StatusDocument:
        """Reads what is new, and returns the status. Raises a `JournalError` if the journal cannot be read."""
        liveness = Liveness(self.path)
        try:
            with Reader(self.path) as reader:
                state = self._read(reader)
                if self._last_fit is None or _is_outdated(self._last_fit, state):
                    fits = fits_of(state, reader)
                    self._last_fit = _LastFit(fits, _fit_inputs(state), state.time_s, time.monotonic())
        except JournalError:
            self._start_again(first_hash="")
            raise
        assert self.head
        alive, silent = liveness.judge(state, self.head)
        return status_document(state, alive, silent, self._last_fit.fits, self.head.utc)

    @property
    def _events_read(self) -> int:
        if self.head is None:
            return 0
        return self.head.events

    def _read(self, reader: Reader) -> State:
        first_hash = reader.first_hash()
        if first_hash != self.first_hash or reader.head.events < self._events_read:
            self._start_again(first_hash)  # Another test has taken the file's name.
        self.state = reader.fold(self.state, self._events_read, self._add_to_log)
        self.head = reader.head
        return self.state

    def _start_again(self, first_hash: str) -> None:
        self.log.clear()
        self.head = None
        self.state = None
        self.first_hash = first_hash
        self._last_fit = None

    def _add_to_log(self, record: EventRow, event: events.Event, state: State) -> None:
        text = event_text(event, state)
        if isinstance(event, events.Started):
            text = "the test started"
        if text:
            self.log.append(Entry(record, event, text))


def _fit_inputs(state: State) -> list[object]:
    """Everything that changes an estimate, except the ageing of survivors. It is only ever compared."""
    inputs: list[object] = [state.decision, len(state.amendments)]
    for cell in state.cells.values():
        inputs += [
            cell.failure_spans,
            cell.ended,
            len(cell.withdrawn),
            cell.credited_s,
            cell.on_stress,
            cell.read_out_at,
        ]
    return inputs


def _is_outdated(last_fit: _LastFit, state: State) -> bool:
    if last_fit.inputs != _fit_inputs(state):
        return True
    if last_fit.time_on_stress_s == state.time_s:
        return False
    refit_s = max(REFIT_S / state.started.speed, SHORTEST_REFIT_S)
    return time.monotonic() - last_fit.made_at > refit_s
