"""Recorded lives from a journal or a file, shared out between a plan's cells and turned into ages at use."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rigctl.analysis.readers.life_file import LifeFile, read_life_table
from rigctl.analysis.readers.options import ReadingOptions
from rigctl.base.ages import CYCLE_SCALE
from rigctl.base.errors import RigctlError
from rigctl.base.stress_kinds import STRESS_KINDS
from rigctl.base.text import count_text, is_database
from rigctl.life.data import LifeData
from rigctl.life.families import Floats
from rigctl.life.planning.lots import Mask
from rigctl.life.planning.trial import Group
from rigctl.plan.cell import Cell
from rigctl.plan.model import Plan
from rigctl.plan.stress import Stress


class CellRecords(NamedTuple):
    """The units of one cell."""

    data: LifeData
    """The units' ages at use."""
    starts: Floats
    """For each row, the cell's own age at use when the row's units were put on test."""

    @property
    def last_ages(self) -> Floats:
        """Each row's age when it was found failed, or else when it was last seen running."""
        return np.where(self.data.failed, self.data.upper, self.data.lower)

    @property
    def last_cell_age(self) -> float:
        """The cell's age at which its data ends."""
        return float((self.starts + self.last_ages).max(initial=0))


@dataclass
class Records:
    """Recorded lives, for each of a plan's cells."""

    cells: list[CellRecords]
    notes: list[str] = field(default_factory=list)
    skipped: Sequence[tuple[int, str]] = ()
    """The number and the text of each row of the file that was not used."""
    lists_survivors: bool = False
    """Every unit is listed, whether it failed or not."""
    at_use: bool = False
    """The times were written as ages at use."""


def read_records(plan: Plan, file: Path, options: ReadingOptions, at_use: bool) -> Records:
    """Read a journal or a file of lives."""
    if is_database(file):
        return _read_journal(plan, file, at_use)
    return _read_life_file(plan, file, options, at_use)


def group_of_cell(plan: Plan, cell: Cell) -> Group:
    """How the cell's time on stress becomes age at use."""
    return plan.trial.groups[plan.cells.index(cell)]


def ages_from_written(plan: Plan, cell: Cell, written: Floats, at_use: bool) -> Floats:
    """Ages at use, from the times or cycles that a file has."""
    if at_use:
        return written
    if plan.life.age_scale is CYCLE_SCALE:
        return written * cell.acceleration
    return group_of_cell(plan, cell).ages(written)


def written_from_ages(plan: Plan, cell: Cell, ages: Floats, at_use: bool) -> Floats:
    """The times or cycles that a file has, from ages at use."""
    if at_use:
        return ages
    if plan.life.age_scale is CYCLE_SCALE:
        return ages / cell.acceleration
    return group_of_cell(plan, cell).times(ages)


def _read_journal(plan: Plan, file: Path, at_use: bool) -> Records:
    # These are slow to import, and only a journal needs them.
    from rigctl.domain.estimates import lifetimes
    from rigctl.domain.remarks import remarks
    from rigctl.journal.reader import read_state

    state = read_state(file)
    if at_use or len(state.cells) != len(plan.cells) or state.plan.life.age_scale is not plan.life.age_scale:
        raise RigctlError(
            f"{file}: this journal needs a plan with {count_text(len(state.cells), 'cell')} and ages in "
            f"{state.plan.life.age_scale.symbol}, and no --at-use"
        )
    cells = []
    for cell, journalled in zip(plan.cells, state.cells.values(), strict=True):
        data, starts = lifetimes(state, journalled)
        cells.append(CellRecords(data.times(cell.acceleration), starts * cell.acceleration))
    return Records(cells, [remark.text for remark in remarks(state)], lists_survivors=True)


def _read_life_file(plan: Plan, file: Path, options: ReadingOptions, at_use: bool) -> Records:
    kinds = _stresses_that_differ(plan)
    table = read_life_table(file, replace(options, stresses=kinds))
    if table.data.is_truncated:
        raise RigctlError(
            f"{file}: a sequential test needs units that were watched from new, and these have entry ages"
        )

    dimension = plan.life.age_scale.dimension
    time_unit = dimension.unit(table.time_unit or plan.life.age_scale.life_symbol)
    if time_unit is None:
        raise RigctlError(f"{file}: its times are in {table.time_unit}, and each life of this plan is {dimension.name}")
    notes = list(table.warnings)
    if not table.time_unit:
        notes.append(f"{file} states no unit, so its times are taken to be in {plan.life.age_scale.life_symbol}.")

    cells = []
    for cell, rows in zip(plan.cells, _rows_of_each_cell(plan, table, kinds), strict=True):
        written = table.data.rows(rows)
        lower = ages_from_written(plan, cell, written.lower * time_unit.factor, at_use)
        upper = ages_from_written(plan, cell, written.upper * time_unit.factor, at_use)
        cells.append(CellRecords(LifeData(lower, upper, written.count), starts=np.zeros(written.count.size)))
    return Records(cells, notes, table.skipped, lists_survivors=not table.data.failed.all(), at_use=at_use)


def _stresses_that_differ(plan: Plan) -> list[str]:
    """The kinds of stress that tell the plan's cells apart."""
    kinds = []
    for kind in STRESS_KINDS:
        setpoints = {_setpoint(cell, kind) for cell in plan.cells}
        if len(setpoints) > 1:
            kinds.append(kind)
    return kinds


def _setpoint(cell: Cell, kind: str) -> float | None:
    for stress in cell.stresses:
        if stress.kind.name == kind:
            return stress.target.setpoint
    return None


def _rows_of_each_cell(plan: Plan, table: LifeFile, kinds: list[str]) -> list[Mask]:
    """Which rows of the file are at each cell's stresses. Every row must belong to exactly one cell."""
    rows_of_cells = []
    for cell in plan.cells:
        rows = np.ones(table.data.count.size, dtype=bool)
        for stress in cell.stresses:
            if stress.kind.name in kinds:
                rows &= _rows_within_tolerance(table, stress)
        rows_of_cells.append(rows)

    misplaced = np.flatnonzero(np.sum(rows_of_cells, axis=0) != 1)
    if misplaced.size:
        raise _misplaced_row_error(table, kinds, int(misplaced[0]))
    return rows_of_cells


def _rows_within_tolerance(table: LifeFile, stress: Stress) -> Mask:
    lowest = _as_in_file(table, stress, stress.target.setpoint - stress.target.tolerance)
    highest = _as_in_file(table, stress, stress.target.setpoint + stress.target.tolerance)
    levels = table.data.stresses[stress.kind.name]
    return (lowest <= levels) & (levels <= highest)


def _as_in_file(table: LifeFile, stress: Stress, level: float) -> float:
    """A level of the plan's stress, on the scale of the file's column."""
    scale = table.scales[stress.kind.name]
    symbol = None  # a column that states no unit of measure is taken to be in the plan's
    if scale.symbol:
        symbol = stress.written_in.symbol
    try:
        return scale.for_law(stress.written_in.from_inside(level), symbol)
    except ValueError as error:
        raise RigctlError(f"{table.path}: the plan's {stress.kind.name} {error}") from None


def _misplaced_row_error(table: LifeFile, kinds: list[str], row: int) -> RigctlError:
    rule = f"{table.path}: each row must be at the stress of exactly one of the plan's cells"
    if not kinds:
        return RigctlError(f"{rule}, and these cells have the same stresses")
    levels = ", ".join(table.scales[kind].show(table.data.stresses[kind][row]) for kind in kinds)
    return RigctlError(f"{rule}, and one at {levels} is not")
