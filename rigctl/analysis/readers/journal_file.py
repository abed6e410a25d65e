"""A test's journal, read as a file of life data."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from rigctl.analysis.readers.life_file import BY_FILE, GROUP, LifeFile
from rigctl.analysis.readers.options import ReadingOptions
from rigctl.analysis.readers.stresses import StressScale, stress_name
from rigctl.base.errors import RigctlError
from rigctl.base.stress_kinds import STRESS_KINDS
from rigctl.domain.cell import CellState
from rigctl.domain.estimates import life_data, stopped_at_failure
from rigctl.domain.scheme import scheme_of_test
from rigctl.domain.state import State
from rigctl.journal.reader import read_state
from rigctl.life.data import LifeData
from rigctl.life.limits import BIASED

_BY_CELL = "cell"


def read_journal(path: Path, options: ReadingOptions) -> LifeFile:
    """The lives of all the units in a journal, with the stresses that a model needs."""
    state = read_state(path)
    file = journal_file(path, state, options, partial(life_data, state))
    file.is_journal = True
    file.scheme = scheme_of_test(state, file.scales)
    return file


def journal_file(
    path: Path, state: State, options: ReadingOptions, lives_of: Callable[[CellState, Collection[str]], LifeData]
) -> LifeFile:
    """`lives_of` gives a cell's lives, with the stresses of these kinds."""
    cells = list(state.cells.values())
    scales = {}
    for wanted in options.stresses:
        scale = _stress_scale(path, state, wanted)
        scales[scale.name] = scale
    data = LifeData.join([_with_group(lives_of(cell, scales), path, cell, options) for cell in cells])
    if scales:
        _check_model_applies(path, state)

    age_unit = state.plan.life.age_scale.symbol
    ages_in_words = age_unit
    if age_unit == "h":
        ages_in_words = "hours on stress"
    file = LifeFile(
        path,
        data,
        time_unit=age_unit.removesuffix(" at use"),
        scales=scales,
        read_as=[f"the journal of {state.plan.name!r}, in {ages_in_words}"],
        warnings=_warnings(state, modelled_kinds=scales, cells_are_apart=options.compare == _BY_CELL),
    )
    if len(cells) == 1:
        file.at_failure = stopped_at_failure(cells[0])
    return file


def _with_group(data: LifeData, path: Path, cell: CellState, options: ReadingOptions) -> LifeData:
    if options.compare is None:
        return data
    groups = {_BY_CELL: cell.name, BY_FILE: str(path)}
    if options.compare not in groups:
        raise RigctlError(f"{path}: a journal's units are compared by --compare {_BY_CELL} or --compare {BY_FILE}")
    return replace(data, labels={**data.labels, GROUP: np.full(data.count.size, groups[options.compare])})


def _stress_scale(path: Path, state: State, wanted: str) -> StressScale:
    """The scale of a stress that every cell must have. The first cell gives the unit of measure."""
    kind = stress_name(wanted)
    found = []
    for cell in state.cells.values():
        found += [stress for stress in cell.cell.stresses if stress.kind.name == kind]
    if len(found) < len(state.cells):
        *others, last = STRESS_KINDS
        kinds = f"{', '.join(others)} and {last}"
        raise RigctlError(f"{path}: not every cell has the stress {wanted!r}; a journal has {kinds}")
    return StressScale(kind, found[0].written_in.symbol)


def _check_model_applies(path: Path, state: State) -> None:
    if state.plan.is_stepped:
        raise RigctlError(f"{path}: its stress changed in steps; `rigctl status` fits its model, or give --steps")
    if state.plan.life.known:
        raise RigctlError(f"{path}: its ages are at use already, by the plan's law; leave out --model")


def _warnings(state: State, modelled_kinds: Collection[str], cells_are_apart: bool) -> list[str]:
    warnings = []
    if state.plan.is_stepped:
        warnings.append("The stress changed in steps, which a fit needs to be told of with --steps and --model.")
    if state.plan.is_stepped and _cells_missed_steps(state):
        warnings.append(
            "Its cells had the steps at different times, and --steps gives one set for all. "
            "With a [life] model in the plan, `rigctl status` fits each cell to its own."
        )
    if not state.plan.life.known and not cells_are_apart and _cells_differ_outside_model(state, modelled_kinds):
        warnings.append("Cells at different stresses are pooled as one population; --model tells them apart.")
    if state.decision and state.decision.reason == "sprt":
        warnings.append(BIASED)
    return warnings


def _cells_missed_steps(state: State) -> bool:
    """Whether some cell was off stress while a profile that it shares went on, for longer than a few samples."""
    for cell in state.cells.values():
        if any(cell.behind_s(stress.instrument) > state.timing.gap_s for stress in cell.cell.stresses):
            return True
    return False


def _cells_differ_outside_model(state: State, modelled_kinds: Collection[str]) -> bool:
    """Whether the cells have different setpoints for the stresses that the model leaves out."""
    conditions = set()
    for cell in state.cells.values():
        setpoints = [stress.target.setpoint for stress in cell.cell.stresses if stress.kind.name not in modelled_kinds]
        conditions.add(tuple(setpoints))
    return len(conditions) > 1
