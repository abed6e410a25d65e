"""Finding the table among a sheet's titles, blank rows and notes."""

import contextlib
import gc
import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from rigctl.analysis.readers.column import LONGEST_QUOTED_CELL, Column
from rigctl.analysis.readers.header_row import find_header, name_by_place
from rigctl.analysis.readers.headers import TIME_ROLES, Heading
from rigctl.analysis.readers.options import ReadingOptions
from rigctl.analysis.readers.rows import is_clearly_a_note, may_be_data, row_text
from rigctl.analysis.readers.sheets import HEADER_WITHIN_ROWS, Sheet
from rigctl.base.errors import RigctlError

# A row's number and its cells. A sheet may have millions of rows, and a plain tuple is the quickest to make.
_NumberedRow = tuple[int, list[str]]

_OTHER_TIMES = ("start", "survivor_times", "time_lower")
"""A row with only one of these filled is data too."""


@dataclass
class Table:
    """The data of a sheet, by column."""

    columns: list[Column]
    skipped: list[tuple[int, str]]
    """The number and the text of every row that has something in it, but is neither the header nor data."""
    sections: list[tuple[int, str]]
    """The number and the text of each of those rows that may be a title over some rows of data."""


def read_table(file: str, sheet: Sheet, options: ReadingOptions) -> Table:
    """The table in a sheet."""
    rows = _filled_rows(sheet)
    top = list(itertools.islice(rows, HEADER_WITHIN_ROWS))
    header = find_header(file, [row for _, row in top], options)
    builder = _TableBuilder(file, header.headings)
    builder.skip_rows_above_data(top[: header.data_start])
    with _without_garbage_collection():
        builder.add_rows(top[header.data_start :])
        builder.add_rows(rows)
        return builder.finish()


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Python would search millions of new rows for cycles, again and again. That was a third of the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def no_time_column_error(file: str) -> RigctlError:
    """The error for a table in which no column holds the time."""
    return RigctlError(f"{file}: no column holds the time; name it with --column time=HEADING")


def _filled_rows(sheet: Sheet) -> Iterator[_NumberedRow]:
    for row_number, row in enumerate(sheet.rows, 1):
        cells = list(map(str.strip, row))
        if any(cells):
            yield row_number, cells


class _TableBuilder:
    """Sorts the rows of a sheet into data and notes."""

    def __init__(self, file: str, headings: list[Heading]) -> None:
        self._file = file
        self._headings = headings
        self._titles = [heading.written for heading in headings]
        self._time_indexes = [index for index, heading in enumerate(headings) if heading.role in TIME_ROLES]
        if not self._time_indexes:
            raise no_time_column_error(file)
        for index, heading in enumerate(headings):
            if index not in self._time_indexes and (heading.role or heading.guess) in _OTHER_TIMES:
                self._time_indexes.append(index)
        self._sections: list[tuple[int, str]] = []
        self._data_rows: list[list[str]] = []
        self._row_numbers: list[int] = []
        self._skipped: list[tuple[int, str]] = []
        # The rows since the last row of data. They are checked only if more data follows them.
        self._notes: list[_NumberedRow] = []

    def skip_rows_above_data(self, rows: Iterable[_NumberedRow]) -> None:
        for row_number, row in rows:
            if row != self._titles:
                self._skipped.append((row_number, row_text(row)))
                self._sections.append((row_number, row_text(row)))

    def add_rows(self, rows: Iterable[_NumberedRow]) -> None:
        width = len(self._titles)
        for row_number, row in rows:
            if len(row) < width:
                row.extend([""] * (width - len(row)))
            if not self._is_data(row):
                self._notes.append((row_number, row))
                continue
            if self._notes:
                self._check_notes()
                self._sections += [(number, row_text(note)) for number, note in self._notes]
                self._skip_notes()
            if len(row) > width and any(row[width:]):
                raise RigctlError(
                    f"{self._file}: row {row_number} has more cells than the table has columns: {row_text(row)!r}; "
                    "give each column a heading, and put quotes around a number with a comma in it"
                )
            self._data_rows.append(row)
            self._row_numbers.append(row_number)

    def finish(self) -> Table:
        if not self._data_rows:
            raise RigctlError(f"{self._file}: there are no rows of data{self._other_header_hint()}")
        self._skip_notes()
        columns = []
        for index, heading in enumerate(self._headings):
            cells = [row[index] for row in self._data_rows]
            column = Column(self._file, heading, cells, self._row_numbers)
            if not heading.written or self._titles.count(heading.written) > 1:
                column.alias = name_by_place(index)
            columns.append(column)
        self._data_rows.clear()
        return Table(columns, self._skipped, self._sections)

    def _other_header_hint(self) -> str:
        if not self._notes:
            return ""
        title = self._titles[self._time_indexes[0]]
        return f" under {title!r}; if another column is the time, name it with --column time=HEADING"

    def _is_data(self, row: list[str]) -> bool:
        # Most rows start with a number and have a plain time. They do not need the slower tests below.
        first_cell = row[0]
        time = row[self._time_indexes[0]]
        if first_cell[-1:].isdigit() and " " not in first_cell and time.replace(".", "").isdigit():
            return True
        repeats_header = row[: len(self._titles)] == self._titles
        return not repeats_header and may_be_data(row, self._time_indexes)

    def _check_notes(self) -> None:
        """Between rows of data, a word in the place of a time is more likely a typing mistake than a note."""
        if not self._data_rows:
            return
        time_index = self._time_indexes[0]
        for row_number, row in self._notes:
            if not is_clearly_a_note(row, self._titles):
                title = self._titles[time_index]
                time = row[time_index][:LONGEST_QUOTED_CELL]
                raise RigctlError(f"{self._file}: row {row_number}, column {title!r}: {time!r} is not a number")

    def _skip_notes(self) -> None:
        for row_number, row in self._notes:
            self._skipped.append((row_number, row_text(row)))
        self._notes.clear()
