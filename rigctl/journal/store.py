"""The one connection that writes to a journal's file."""

import contextlib
import os
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from sqlalchemy import Connection, create_engine, event, insert
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.pool import NullPool

from rigctl.base.errors import JournalError, reason
from rigctl.journal import tables
from rigctl.journal.format import APPLICATION_ID, VERSION, Channel, EventRecord, Head, ReadingRecord

RESERVE_BYTES = 1_000_000
_WRITE_EVENT, _WRITE_READING = (
    str(insert(row).compile(dialect=sqlite.dialect())) for row in (tables.EventRow, tables.ReadingRow)
)
_WRITE_HEAD = str(insert(tables.HeadRow).prefix_with("OR REPLACE").compile(dialect=sqlite.dialect()))


class Store:
    """Blocking, and for one thread at a time. The caller holds the journal's lock."""

    def __init__(self, path: Path, wide: bool = False) -> None:
        """A new journal with `wide` rows gets large pages, since a page that holds one row is half empty."""
        self.path, self._is_current, self._page_bytes = path, False, 16384 if wide else 4096
        self._reserve = Path(f"{path.resolve()}-reserve")
        engine = create_engine("sqlite://", creator=self._connect, poolclass=NullPool)
        event.listen(engine, "begin", lambda connection: connection.exec_driver_sql("BEGIN IMMEDIATE"))
        with self._errors():
            self._connection: Connection = engine.connect()

    def _connect(self) -> sqlite3.Connection:
        uri = f"{self.path.resolve().as_uri()}?mode=rw"
        connection = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
        try:
            for pragma in (
                f"page_size = {self._page_bytes}",
                "journal_mode = WAL",
                "synchronous = FULL",
                "journal_size_limit = 8000000",
            ):
                connection.execute(f"PRAGMA {pragma}")
        except sqlite3.Error:
            connection.close()
            raise
        self._raw = connection
        return connection

    def lay_out(self, channels: Sequence[Channel], first: EventRecord, head: Head) -> None:
        """Make an empty file a journal, in one transaction."""
        with self._errors(), self._connection.begin():
            tables.Table.metadata.create_all(self._connection)
            self._connection.exec_driver_sql(tables.READING_VIEW)
            self._connection.exec_driver_sql(f"PRAGMA application_id = {APPLICATION_ID}")
            self._connection.exec_driver_sql(f"PRAGMA user_version = {VERSION}")
            self._connection.execute(insert(tables.ChannelRow), [row._asdict() for row in channels])
            self._insert([first], [], head)

    def write(self, events: Sequence[EventRecord], readings: Sequence[ReadingRecord], head: Head) -> None:
        """On the bare connection: SQLAlchemy's own work for a transaction takes as long as the disk's."""
        with self._errors(), self._raw:
            self._raw.execute("BEGIN IMMEDIATE")
            if not self._is_current:
                # Format 2 only adds to what an event may be, so raising the number is the whole migration.
                self._raw.execute(f"PRAGMA user_version = {VERSION}")
            self._insert(events, readings, head)
        self._is_current = True

    def _insert(self, events: Sequence[EventRecord], readings: Sequence[ReadingRecord], head: Head) -> None:
        if events:
            self._raw.executemany(_WRITE_EVENT, events)
        if readings:
            self._raw.executemany(_WRITE_READING, readings)
        self._raw.execute(_WRITE_HEAD, (1, *head))

    def reserve_space(self) -> None:
        """Set room aside, so that a test stopped by a full disk can still record that the rig is safe."""
        with contextlib.suppress(OSError):
            self._reserve.write_bytes(os.urandom(RESERVE_BYTES))  # zeros take no room on some file systems

    def _free_reserve(self) -> None:
        with contextlib.suppress(OSError):
            self._reserve.unlink()

    def close(self) -> None:
        self._free_reserve()
        with contextlib.suppress(SQLAlchemyError, sqlite3.Error):
            self._connection.close()

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, sqlite3.Error) as error:
            self._free_reserve()
            cause = reason(getattr(error, "orig", None) or error)
            raise JournalError(f"{self.path}: cannot write the journal: {cause}") from error
