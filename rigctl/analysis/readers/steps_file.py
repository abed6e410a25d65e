"""The file of `rigctl fit --steps`: a row for each step, with its stresses and its `start`, its `end` or both."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rigctl.analysis.readers.column import Column
from rigctl.analysis.readers.opening import open_sheets
from rigctl.analysis.readers.options import ReadingOptions
from rigctl.analysis.readers.stress_columns import read_stresses
from rigctl.analysis.readers.stresses import StressScale
from rigctl.analysis.readers.table import no_time_column_error
from rigctl.analysis.readers.table_reader import TableReader
from rigctl.base.errors import RigctlError
from rigctl.life.families import Floats
from rigctl.life.step_stress import Step

_TIME_HEADINGS = ("start", "start time", "end", "end time")


class StepsFile(NamedTuple):
    """The steps of stress that every unit went through."""

    steps: list[Step]
    scales: dict[str, StressScale]


class _TimeColumn(NamedTuple):
    """The starts or the ends of the steps, and the column that they come from."""

    column: Column
    times: Floats


def read_steps(path: Path, options: ReadingOptions, time_unit: str | None) -> StepsFile:
    """Read the steps, with their times in `time_unit`."""
    # The user's --column and --sheet describe the file of lives, not this file.
    options = replace(options, columns={}, sheet=None, several=True)
    reader = TableReader(path, open_sheets(path, options)[0], options)
    starts = _read_starts(reader, time_unit)
    stresses = read_stresses(reader)
    steps = []
    for row, start in enumerate(starts.tolist()):
        levels = {name: column[row] for name, column in stresses.levels.items()}
        steps.append(Step(start, levels))
    return StepsFile(steps, stresses.scales)


def _read_starts(reader: TableReader, time_unit: str | None) -> Floats:
    starts = _read_time_column(reader, "time_lower", time_unit)
    ends = _read_time_column(reader, "time", time_unit)
    if starts is None:
        if ends is None:
            raise no_time_column_error(str(reader.path))
        starts = _TimeColumn(ends.column, _starts_from_ends(ends.times))

    in_order = np.diff(starts.times, prepend=0) > 0
    in_order[0] = starts.times[0] == 0
    starts.column.refuse(~in_order, "is out of order; steps run on from time 0")
    if ends is not None:
        joined = np.isclose(starts.times, _starts_from_ends(ends.times))
        starts.column.refuse(~joined, "is not where the step before ends")
    return starts.times


def _read_time_column(reader: TableReader, role: str, time_unit: str | None) -> _TimeColumn | None:
    column = reader.with_role(role)
    if column is None:
        return None
    if column.heading.name not in _TIME_HEADINGS:
        raise RigctlError(f"{reader.path}: head the times of the steps 'start' or 'end', not {column.title!r}")
    reader.use(column, "is a time")
    times = reader.times(column, time_unit or column.heading.unit_of_measure)
    return _TimeColumn(column, times)


def _starts_from_ends(ends: Floats) -> Floats:
    return np.append(0, ends[:-1])
