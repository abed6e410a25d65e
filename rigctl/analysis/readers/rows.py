"""Telling a row of data from a title, a comment or a total. No row here is blank."""

import re

from rigctl.analysis.readers.dates import looks_like_date
from rigctl.analysis.readers.durations import looks_like_duration
from rigctl.analysis.readers.numbers import looks_like_number
from rigctl.analysis.readers.statuses import is_status_word, section_status

_LONGEST_QUOTED_ROW = 60

_SUMMARY = re.compile(r"(grand |sub)?totals?|sum|mean|average|median", re.IGNORECASE)
# The last form is a spreadsheet's error, such as #N/A or #DIV/0!.
_MISSING_VALUE = re.compile(r"n/?a|nan|null|none|-+|\?+|#.*[!?a]", re.IGNORECASE)
_START_OF_NUMBER = re.compile(r"[<>\s]*[+-]?[.,]?\d")
_WORD = re.compile(r"[^\W\d]{2,}")


def may_be_data(row: list[str], time_indexes: list[int]) -> bool:
    """Whether a row might be data. `time_indexes` says which of its cells should hold times.

    A doubtful row counts as data. A row that is wrongly kept gives an error, but a row that is wrongly skipped is lost.
    """
    has_clock = any(looks_like_date(row[index]) or looks_like_duration(row[index]) for index in time_indexes)
    if has_clock and row.count("") <= len(row) / 2 and not _is_summary(row) and not _is_comment(row[0]):
        return True
    if _is_summary(row) or _is_sentence(row) or section_status(row_text(row)) is not None:
        return False
    if 0 in time_indexes and _is_comment(row[0]):
        return False
    for index in time_indexes:
        if _START_OF_NUMBER.match(row[index]) or _MISSING_VALUE.fullmatch(row[index]):
            return True

    filled = [cell for cell in row if cell]
    if any(is_status_word(cell) for cell in filled):
        return True
    if any(row[index] for index in time_indexes):
        return False
    return any(looks_like_number(cell) for cell in filled)


def is_clearly_a_note(row: list[str], titles: list[str]) -> bool:
    """Whether a row that is not data can safely be skipped, even between rows of data."""
    width = len(titles)
    filled = [cell for cell in row if cell]
    if width > 1 and len(filled) == 1:
        return True
    repeats_header = row[:width] == titles
    if section_status(row_text(row)) is not None:
        return True
    return repeats_header or row[0].startswith("#") or _is_summary(row)


def first_filled_cell(row: list[str]) -> str:
    """The first cell that is not empty."""
    for cell in row:
        if cell:
            return cell
    return ""


def row_text(row: list[str]) -> str:
    """The start of a row, for quoting to the user."""
    text = " | ".join(cell for cell in row if cell)
    return text[:_LONGEST_QUOTED_ROW]


def _is_summary(row: list[str]) -> bool:
    label = first_filled_cell(row).rstrip(":")
    return _SUMMARY.fullmatch(label) is not None


def _is_sentence(row: list[str]) -> bool:
    """A sentence is not data, even if it starts with a number."""
    words = _WORD.findall(row[0])
    return len(words) > 2 and not any(looks_like_number(cell) for cell in row[1:])


def _is_comment(cell: str) -> bool:
    return cell.startswith("#") and not _MISSING_VALUE.fullmatch(cell)
