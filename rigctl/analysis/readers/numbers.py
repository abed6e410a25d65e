"""Numbers as people write them, with either decimal mark, thousands separators and units of measure."""

import contextlib
import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from rigctl.analysis.readers.column import Column, remedies_text
from rigctl.analysis.readers.dates import looks_like_date
from rigctl.analysis.readers.durations import duration_hours, has_two_readings, looks_like_duration
from rigctl.analysis.readers.units_of_measure import convert
from rigctl.base.quantities import HOUR, MINUTE, TIME
from rigctl.life.families import Floats

_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:\d[\d.,' \u2019]*|[.,]\d+)(?:[eE][+-]?\d+)?)"
    r"\s*(?P<symbol>[^\d\s.,:/+-][^\d]*)?"
)
# A whole number in groups of three digits, such as 1,234,567. There is a pattern for each thousands separator.
_GROUPED_BY = {
    separator: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:{re.escape(separator)}\d{{3}})+") for separator in ",. '\u2019"
}
_PLAIN_NUMBER_LINES = re.compile(r"[\d.eE+\-\n]*")
# A time may carry its status, as in "<120", ">120" and "120+".
_STATUS_MARKS = "<>+ "


@dataclass(frozen=True)
class NumberFormat:
    """What is known about how a column writes its numbers."""

    decimal_mark: str | None
    points_may_group: bool
    """Whether "1.234" may mean 1234, where the decimal mark is not known."""

    @property
    def has_decimal_points(self) -> bool:
        """Whether a single point in a number is certainly its decimal mark."""
        if self.decimal_mark is None:
            return not self.points_may_group
        return self.decimal_mark == "."


def looks_like_number(cell: str) -> bool:
    """Whether a cell holds a number, perhaps with a unit of measure or a status mark."""
    return _NUMBER.fullmatch(cell.strip(_STATUS_MARKS)) is not None


def find_decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way, if there is such a number."""
    for cell in cells:
        if "," not in cell and "." not in cell:
            continue
        number = _NUMBER.fullmatch(cell.strip(_STATUS_MARKS))
        if number is None:
            continue
        digits = number["digits"].strip()
        last_mark = "."
        if digits.rfind(",") > digits.rfind("."):
            last_mark = ","
        if digits.count(last_mark) == 1 and not _GROUPED_BY[last_mark].fullmatch(digits):
            return last_mark
    return None


def parse_numbers(column: Column, number_format: NumberFormat, unit_of_measure: str | None) -> Floats:
    """The numbers of a column, in `unit_of_measure`. An empty cell gives NaN."""
    if number_format.has_decimal_points and _has_only_plain_numbers(column):
        # NumPy reads a large column much more quickly. If it fails, the slow way below names the row.
        with contextlib.suppress(ValueError):
            return np.array(column.cells, dtype=np.float64)

    def parse_cell(cell: str) -> float:
        if not cell:
            return np.nan
        number = _NUMBER.fullmatch(cell)
        if number is None:
            return _parse_duration(cell, column, unit_of_measure)
        digits, symbol = number.groups()
        value = _parse_digits(digits.strip(), number_format)
        if symbol:
            return convert(value, symbol.strip(), unit_of_measure)
        return value

    return column.parse_cells(parse_cell)


def _parse_duration(cell: str, column: Column, unit_of_measure: str | None) -> float:
    if looks_like_date(cell):
        raise ValueError(
            "is a date, so each unit needs a date on which it started; name that column with --column start=HEADING"
        )
    if not looks_like_duration(cell):
        raise ValueError("is not a number")
    known = TIME.unit(unit_of_measure or "")
    if has_two_readings(cell) and known not in (HOUR, MINUTE):
        title = shlex.quote(column.title)
        remedies = {"it is hours and minutes": f"--unit {title}=h", "it is minutes and seconds": f"--unit {title}=min"}
        raise ValueError(f"can be read in two ways{remedies_text(remedies)}")
    return convert(duration_hours(cell, first_is_minutes=known == MINUTE), "h", unit_of_measure)


def _has_only_plain_numbers(column: Column) -> bool:
    return all(column.cells) and _PLAIN_NUMBER_LINES.fullmatch("\n".join(column.cells)) is not None


def _parse_digits(digits: str, number_format: NumberFormat) -> float:
    mark = number_format.decimal_mark
    if "e" in digits.lower() and "," not in digits:
        mark = "."  # Nobody groups thousands in front of an exponent.
    if mark is None:
        mark = _own_decimal_mark(digits, number_format.points_may_group)

    whole, has_mark, fraction = digits.partition(mark)
    for separator, grouped in _GROUPED_BY.items():
        if separator in whole and grouped.fullmatch(whole):
            whole = whole.replace(separator, "")
    if "." in whole:
        raise _wrong_mark_error(mark)
    try:
        if has_mark:
            return float(f"{whole}.{fraction}")
        return float(whole)
    except ValueError:
        raise _wrong_mark_error(mark) from None


def _own_decimal_mark(digits: str, points_may_group: bool) -> str:
    """The decimal mark of a number in a file whose other numbers do not show one."""
    points = digits.count(".")
    if digits.count(",") == 1 or (points == 1 and points_may_group):
        raise ValueError("may have a decimal mark or a thousands separator; say which with --decimal comma or point")
    if points > 1:
        return ","
    return "."


def _wrong_mark_error(mark: str) -> ValueError:
    return ValueError(f"is not a number with {mark!r} as its decimal mark, which this file's others have")
