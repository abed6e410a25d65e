"""`rigctl verify`: is every record there and unaltered, and does every figure follow from the records?"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from rigctl.base.errors import JournalError
from rigctl.domain import events
from rigctl.domain.state import State
from rigctl.journal import codec
from rigctl.journal.audit.mismatch import Mismatch
from rigctl.journal.audit.readings import ReadingsAudit
from rigctl.journal.audit.replay import Replay
from rigctl.journal.chain import Chain, row_hash
from rigctl.journal.reader import Reader
from rigctl.journal.store import channel_row
from rigctl.journal.tables import EventRow, HeadRow, ReadingRow

Row = TypeVar("Row", EventRow, ReadingRow)


class Verified(NamedTuple):
    state: State
    """As it was recomputed."""
    head: HeadRow


def verify(path: Path) -> Verified:
    """Raises a `JournalError` that names the first record at fault."""
    with Reader(path) as reader:
        verifier = _Verifier(reader)
        try:
            return Verified(verifier.run(), reader.head)
        except (Mismatch, ValueError, LookupError, TypeError) as error:
            place = verifier.place
            if isinstance(error, Mismatch) and error.place:
                place = error.place
            raise JournalError(f"{path}: {place} does not follow from the records before it: {error}") from None


class _Verifier:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._head = reader.head
        self.place = "the head record"
        """The record that is being checked."""

    def run(self) -> State:
        head = self._head
        if head.hash != row_hash(HeadRow, "", vars(head)):
            raise self._error("the head record has been altered")
        replay = self._replay_events()
        self.place = "the head record"
        timeline = replay.finish(head.t, codec.decode(events.Progress.kind, head.progress), self.place)
        expected_channels = [channel_row(channel) for channel in replay.state.plan.channels]
        if [vars(row) for row in self._reader.channels()] != expected_channels:
            raise self._error("the table of channels has been altered")
        self._audit_readings(ReadingsAudit(replay.state, timeline))
        return replay.state

    def _replay_events(self) -> Replay:
        self.place = "event 1"
        replay = None
        end = Chain(EventRow, self._head.events, self._head.events_hash)
        for row in self._unaltered("event", self._reader.events(), end):
            self.place = f"event {row.seq} ({row.kind})"
            event = codec.decode(row.kind, row.data)
            if replay:
                replay.take(row.t, event, self.place, row.utc)
            elif isinstance(event, events.Started):
                replay = Replay(event)
        if replay is None:
            raise Mismatch("the test has no start")
        return replay

    def _audit_readings(self, audit: ReadingsAudit) -> None:
        end = Chain(ReadingRow, self._head.readings, self._head.readings_hash)
        for row in self._unaltered("reading", self._reader.readings(), end):
            self.place = f"reading {row.seq}"
            audit.take(row)
        self.place = "the last reading"
        audit.finish(self._head.t)

    def _unaltered(self, noun: str, rows: Iterator[Row], end: Chain) -> Iterator[Row]:
        """Each of `rows`, once its hash has been checked. `end` is where the head says that they end."""
        seq = 0
        previous_hash = ""
        while row := self._next(rows, f"{noun} {seq + 1}"):
            seq += 1
            if row.seq != seq:
                raise self._error(f"{noun} {seq} is missing")
            if row.hash != row_hash(end.table, previous_hash, vars(row)):
                raise self._error(f"{noun} {seq} has been altered")
            previous_hash = row.hash
            yield row
        if seq < end.length:
            raise self._error(f"{noun} {seq + 1} is missing; the journal has been truncated")
        if previous_hash != end.last_hash:
            raise self._error(f"the {noun}s have been rewritten: {noun} {seq} is not the one in the head")
        stray = self._reader.first_stray(f"{noun}s")
        if stray is not None:
            raise self._error(f"{noun} {stray} was added by something other than rigctl")

    def _next(self, rows: Iterator[Row], expected: str) -> Row | None:
        try:
            return next(rows, None)
        except JournalError as error:
            raise JournalError(f"{error}, at {expected} or soon after") from None

    def _error(self, problem: str) -> JournalError:
        return JournalError(f"{self._reader.path}: {problem}")
