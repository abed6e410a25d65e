"""What a table says about lives, in whichever layout."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rigctl.analysis.readers.table_reader import TableReader
from rigctl.life.data import LifeData
from rigctl.life.families import Floats

READOUTS_WARNING = (
    "The times are taken as read-outs: each failure came at some time since the read-out before. "
    "If they are exact failure times, add --times exact."
)
NO_SURVIVORS_WARNING = "No survivor is listed. If more units were tested than failed, give their number with --units."


class Lives(NamedTuple):
    """The lives in a table, without their stresses. Rows with a count of 0 are kept."""

    data: LifeData
    rows: NDArray[np.intp]
    """For each row of `data`, the row of the table that it comes from."""
    times: Floats
    """The time in each row of the table."""
    time_unit: str | None
    has_statuses: bool
    """Something in the table says which units survived."""
    has_counts: bool
    has_beginnings: bool = False
    """A column gives the starts or the entry ages."""


def series_of_rows(reader: TableReader) -> list[NDArray[np.intp]]:
    """The rows of each series of read-outs. Units at another stress, or of another lot, are another series."""
    columns = reader.series_columns + reader.of_kind("stress", "group")
    columns = [column for column in columns if len(column.distinct) > 1 and "" not in column.distinct]
    if not columns:
        return [np.arange(reader.rows)]
    series: dict[tuple[str, ...], list[int]] = {}
    for row, key in enumerate(zip(*(column.cells for column in columns), strict=True)):
        series.setdefault(key, []).append(row)
    return [np.array(rows) for rows in series.values()]


def previous_readouts(reader: TableReader, times: Floats, is_readout: NDArray[np.bool_]) -> Floats:
    """For each row, the time of the read-out before it in its series, or 0."""
    previous = np.zeros(times.size)
    for rows in series_of_rows(reader):
        readouts = np.unique(np.append(0, times[rows][is_readout[rows]]))
        previous[rows] = readouts[np.maximum(np.searchsorted(readouts, times[rows]) - 1, 0)]
    return previous
