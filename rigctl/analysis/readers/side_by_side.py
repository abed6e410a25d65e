"""Tables with failure times in one column and survivors' ages in another. The two are rewritten as one column."""

from dataclasses import replace

import numpy as np

from rigctl.analysis.readers.column import Column
from rigctl.analysis.readers.counts import is_numbering
from rigctl.analysis.readers.statuses import STATUS_ROLES
from rigctl.analysis.readers.table_reader import TableReader, symbol_in_cells, without_missing
from rigctl.analysis.readers.vocabulary import FAILURE


def join_survivors(reader: TableReader) -> None:
    """Move the survivors' ages into the column of times, with the mark of a survivor."""
    time = reader.with_role("time")
    survivors = reader.only_one(_survivor_columns(reader, time), "survivor_times")
    if survivors is None:
        return
    ages = without_missing(survivors).cells
    if time is None:
        survivors.take_role("time")
        survivors.cells = [_marked(age, None) for age in ages]
        reader.notes.append("every time is a survivor's age")
        return

    failures = without_missing(time).cells
    symbol = survivors.heading.unit_of_measure
    if symbol == time.heading.unit_of_measure or symbol_in_cells(survivors):
        symbol = None
    elif time.heading.unit_of_measure is None:
        time.heading = replace(time.heading, unit_of_measure=symbol_in_cells(time) or symbol)
    has_both = any(failure and age for failure, age in zip(failures, ages, strict=True))
    if has_both and survivors.heading.role != "end_of_test":
        _require_two_units_in_a_row(reader, survivors)
        _stack(reader, time, [*failures, *(_marked(age, symbol) for age in ages)])
    else:
        time.cells = [failure or _marked(age, symbol) for failure, age in zip(failures, ages, strict=True)]
    reader.use(survivors, "is the age of each survivor")


def _survivor_columns(reader: TableReader, time: Column | None) -> list[Column]:
    """A heading such as "Suspended" means ages only beside one that means failure times, and not over flags."""
    found = []
    for column in reader.unused_columns():
        if column.heading.role in ("survivor_times", "end_of_test"):
            found.append(column)
        elif column.heading.guess in ("survivors", "survivor_times") and not column.heading.is_named:
            numbers = reader.numbers_if_any(column)
            if numbers is None or np.isin(numbers[~np.isnan(numbers)], (0, 1)).all() or time is None:
                continue
            has_counts = any(other.heading.guess == "failures" for other in reader.of_kind("failures", "failed"))
            is_beside_failures = bool(time.heading.words & (FAILURE | {"ttf"})) or "" in time.distinct
            if column.heading.guess == "survivor_times" or (is_beside_failures and not has_counts):
                found.append(column)
    return found


def _marked(age: str, symbol: str | None) -> str:
    if not age:
        return ""
    return f"{age.rstrip('+')} {symbol or ''}".rstrip() + "+"


def _require_two_units_in_a_row(reader: TableReader, survivors: Column) -> None:
    """A name, a status or a count suggests that a row is one unit, for which both times are given."""
    if survivors.heading.is_named:
        return
    for other in reader.of_kind("label", "count", *STATUS_ROLES):
        if other is survivors or len(other.distinct) == 1:
            continue
        if other.heading.words & {"note", "notes", "comment", "comments", "remark", "remarks"}:
            continue
        if other.heading.name in ("row", "index", "unnamed 0", "no", "") and is_numbering(reader, other):
            continue
        remedies = {
            "each of its cells is another unit": survivors.flag("survivor_times"),
            "it counts only where the row has no failure time": survivors.flag("end_of_test"),
        }
        raise survivors.doubt(f"is filled beside failure times, and {other.title!r} may describe either", remedies)


def _stack(reader: TableReader, time: Column, stacked_times: list[str]) -> None:
    """Give each of the times a row of its own, with the other cells of the row that it stood in."""
    rows = [index % reader.rows for index, cell in enumerate(stacked_times) if cell]
    row_numbers = [time.row_numbers[row] for row in rows]
    for column in reader.table.columns:
        column.cells = [column.cells[row] for row in rows]
        column.row_numbers = row_numbers
    time.cells = [cell for cell in stacked_times if cell]
