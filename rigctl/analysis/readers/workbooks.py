"""The data sheet of an .xlsx workbook, as rows of text."""

import datetime
import io
import itertools
import shlex
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rigctl.analysis.readers.column import remedies_text
from rigctl.analysis.readers.header_row import header_scores_with
from rigctl.analysis.readers.headers import parse_heading
from rigctl.analysis.readers.options import ReadingOptions
from rigctl.analysis.readers.sheets import HEADER_WITHIN_ROWS, Sheet, check_row_count, plain_characters
from rigctl.analysis.readers.vocabulary import FAILURE
from rigctl.base.errors import RigctlError, reason
from rigctl.base.quantities import HOUR_S

MOST_COLUMNS = 200
LARGEST_UNPACKED_BYTES = 1_000_000_000

_Worksheet = Any  # The type stubs of openpyxl do not describe the sheets of a read-only workbook.


class _Survey(NamedTuple):
    """The names of a workbook's sheets, by what their first rows hold."""

    not_empty: list[str]
    with_numbers: list[str]
    with_header: list[str]


def workbook_sheets(path: Path, content: bytes, options: ReadingOptions) -> list[Sheet]:
    """The named sheet, or the one sheet of data, or those of failures and of survivors. Raises ValueError if none."""
    worksheets = _open_worksheets(path, content)
    found = _survey(path, worksheets, options)
    of_survivors = [name for name in found.with_numbers if _names_survivors(name, options)]
    if options.sheet is not None:
        if options.sheet not in worksheets:
            raise ValueError(f"it has no sheet {options.sheet!r}; choose from {_quoted(worksheets)}")
        names = [options.sheet]
    else:
        names = _sheets_to_read(path, found, of_survivors, options) or list(worksheets)[:1]

    sheets = []
    for name in names:
        sheet = Sheet(_rows(path, worksheets[name]), f"sheet {name!r} of a workbook")
        sheet.holds_survivors = name in of_survivors
        sheets.append(sheet)
    unread = [name for name in found.with_numbers if name not in names]
    if unread:
        sheets[0].description += f", and not {_quoted(unread)}"
    if set(unread) & set(of_survivors):
        sheets[0].warning = f"The survivors on {_quoted(of_survivors)} are left out. Without --sheet, they are read."
    return sheets


def _sheets_to_read(path: Path, found: _Survey, of_survivors: list[str], options: ReadingOptions) -> list[str]:
    others = [name for name in found.with_numbers if name not in of_survivors]
    of_failures = [name for name in others if parse_heading(name).words & FAILURE]
    if not of_failures:
        of_failures = [name for name in others if name in found.with_header] or others
    is_named = any(name in options.survived for name in of_survivors)
    if of_survivors and (len(of_failures) == 1 or is_named):
        return of_failures + of_survivors

    likely = found.with_header or found.not_empty
    if len(likely) <= 1:
        return likely
    remedies = {f"{name!r} alone is the data": f"--sheet {shlex.quote(name)}" for name in likely}
    if len(likely) == 2:
        remedies |= {f"{name!r} has the other's survivors": f"--survived {shlex.quote(name)}" for name in likely[::-1]}
    raise RigctlError(
        f"{path}: the sheets {_quoted(likely)} could each be the data; name one with --sheet{remedies_text(remedies)}"
    )


def _names_survivors(name: str, options: ReadingOptions) -> bool:
    return name in options.survived or parse_heading(name).guess in ("survivors", "survivor_times")


def _open_worksheets(path: Path, content: bytes) -> dict[str, _Worksheet]:
    import openpyxl  # It is slow to import, and most files are text.

    try:
        _check_unpacked_size(path, content)
        with warnings.catch_warnings(action="ignore"):
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    except RigctlError:
        raise
    except Exception as error:
        raise ValueError(f"cannot read it as an .xlsx workbook: {reason(error)}") from None
    return {worksheet.title: worksheet for worksheet in workbook.worksheets}


def _check_unpacked_size(path: Path, content: bytes) -> None:
    # The declared sizes can be trusted, because zipfile never unpacks more than a member declares.
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
    if unpacked_bytes > LARGEST_UNPACKED_BYTES:
        raise RigctlError(f"{path}: unpacked, it is larger than the limit of {LARGEST_UNPACKED_BYTES:,} bytes")


def _survey(path: Path, worksheets: Mapping[str, _Worksheet], options: ReadingOptions) -> _Survey:
    found = _Survey([], [], [])
    for name, worksheet in worksheets.items():
        top_rows = [row for row in itertools.islice(_rows(path, worksheet), HEADER_WITHIN_ROWS) if any(row)]
        if top_rows:
            found.not_empty.append(name)
        if any(header_scores_with(top_rows, options.named_headings)):
            found.with_header.append(name)
        if any(cell[:1].isdigit() for row in top_rows for cell in row):
            found.with_numbers.append(name)
    return found


def _rows(path: Path, worksheet: _Worksheet) -> Iterator[list[str]]:
    worksheet.reset_dimensions()  # Some programs declare a wrong size, and the rows past it would be lost.
    try:
        for row_number, row in enumerate(worksheet.iter_rows(values_only=True), 1):
            check_row_count(row_number)
            yield [_cell_text(value) for value in row[:MOST_COLUMNS]]
    except Exception as error:
        raise RigctlError(f"{path}: cannot read sheet {worksheet.title!r}: {reason(error)}") from None


def _cell_text(value: object) -> str:
    """A cell as text. A fraction gets an exponent, so that no guess about decimal marks can misread it."""
    if value is None:
        return ""
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        return f"{value:.16e}"
    if isinstance(value, datetime.timedelta):
        hours = value.total_seconds() / HOUR_S
        return f"{hours:.16e} h"
    return plain_characters(str(value))


def _quoted(names: Iterable[str]) -> str:
    return ", ".join(repr(name) for name in names)
