"""A text file as a sheet, whatever its encoding and its separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from rigctl.analysis.readers.header_row import header_scores_with
from rigctl.analysis.readers.sheets import HEADER_WITHIN_ROWS, ONE_COLUMN, Sheet, check_row_count, plain_characters
from rigctl.base.errors import RigctlError
from rigctl.base.text import decode

_SEPARATOR_NAMES = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_NO_SEPARATOR = "\0"  # The csv module needs a separator, and text does not contain this one.
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)

# How much of a file is used to guess its separator.
_SAMPLE_CHARACTERS = 200_000
_SAMPLE_CHARACTERS_PER_LINE = 10_000

_SCORE_FOR_SEVERAL_CELLS = 0.5
# Spaces must separate at least two roles, because "failure time" over "12 h" is one column and not two.
_LEAST_SCORE_FOR_SPACES = 1.8 + _SCORE_FOR_SEVERAL_CELLS

# How each separator shows in a line of data. A comma counts only before a word, where it cannot be a decimal mark.
_SEPARATOR_IN_DATA = {"\t": re.compile("\t"), ";": re.compile(";"), ",": re.compile(r",\s*[^\d\s]")}


def text_sheet(path: Path, content: bytes, named_headings: set[str]) -> Sheet:
    """The rows of a text file. Raises ValueError if the file is not text, or has too many rows."""
    text, encoding = decode(content, lenient=True)
    check_row_count(text.count("\n"))
    if not text.isascii():
        text = plain_characters(text)
    separator = _find_separator(text, named_headings)
    rows = _rows(path, io.StringIO(text), separator)
    return Sheet(rows, f"text in {encoding}, {_layout_in_words(separator)}", separator)


def _layout_in_words(separator: str) -> str:
    if separator == _NO_SEPARATOR:
        return ONE_COLUMN
    name = _SEPARATOR_NAMES.get(separator, repr(separator))
    return f"separated by {name}"


def _rows(path: Path, lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    data_on_new_line = re.compile(rf"\n[\d.]+{re.escape(separator)}")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=False)
    try:
        for row_number, row in enumerate(reader, 1):
            # A quote that is never closed takes every later row into its cell.
            if reader.line_num > row_number and any(data_on_new_line.search(cell) for cell in row):
                raise csv.Error("a quoted cell runs on over rows of data; close its quote")
            yield row
    except csv.Error as error:
        raise RigctlError(f"{path}: near line {reader.line_num}: {error}") from None


def _find_separator(text: str, named_headings: set[str]) -> str:
    """The separator that the file declares, or else the one that makes the best header, or else a guess."""
    declared = _DECLARED_SEPARATOR.match(text)
    if declared:
        return declared[1]

    lines = text[:_SAMPLE_CHARACTERS].split("\n")[:HEADER_WITHIN_ROWS]
    scores = {}
    for separator in (_NO_SEPARATOR, *_SEPARATOR_NAMES):
        scores[separator] = _best_header_score(lines, separator, named_headings)
    if scores[" "] < _LEAST_SCORE_FOR_SPACES:
        scores[" "] = 0
    if any(scores.values()):
        return max(scores, key=lambda separator: scores[separator])
    return _separator_without_header(lines)


def _best_header_score(lines: list[str], separator: str, named_headings: set[str]) -> float:
    rows = [_split_line(line, separator) for line in lines if line.strip()]
    best = 0.0
    for index, score in enumerate(header_scores_with(rows, named_headings)):
        row = rows[index]
        if not score or (separator == " " and not _matches_data(row, rows[index + 1 : index + 2])):
            continue
        if len(row) > 1:
            best = max(best, score + _SCORE_FOR_SEVERAL_CELLS)
        elif score >= 1:  # A whole line that only a guess makes a heading says nothing about the separator.
            best = max(best, score)
    return best


def _split_line(line: str, separator: str) -> list[str]:
    sample = line[:_SAMPLE_CHARACTERS_PER_LINE].strip()
    reader = csv.reader([sample], delimiter=separator, skipinitialspace=True)
    return next(reader)


def _matches_data(row: list[str], rows_below: list[list[str]]) -> bool:
    """Any sentence splits at its spaces, so spaces separate a header only if they split the next line alike."""
    if any(separator in cell.rstrip(",") for cell in row for separator in _SEPARATOR_IN_DATA):
        return False
    return any(len(row) == len(below) and any(cell[:1].isdigit() for cell in below) for below in rows_below)


def _separator_without_header(lines: list[str]) -> str:
    """A separator that is in every line of data, or else one that is in a line of words."""
    data_lines = [line for line in lines if line[:1].isdigit()]
    if not data_lines:
        data_lines = [line for line in lines if any(character.isdigit() for character in line)]
    if not data_lines:
        return _NO_SEPARATOR
    for separator, pattern in _SEPARATOR_IN_DATA.items():
        if all(pattern.search(line) for line in data_lines):
            return separator

    word_lines = [line for line in lines if line[:1].isalpha()]
    for separator in _SEPARATOR_IN_DATA:
        if any(separator in line for line in word_lines):
            return separator
    return _NO_SEPARATOR
