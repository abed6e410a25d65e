"""The simulated rig for a run, and the simulated people who change and inspect its units."""

import asyncio
import contextlib
from collections.abc import Callable

from rigctl.base.clock import Clock
from rigctl.base.errors import RigctlError
from rigctl.control.controller import Controller
from rigctl.domain import events
from rigctl.domain.actions import Request
from rigctl.domain.cell import CellState
from rigctl.domain.state import State
from rigctl.journal.writer import Journal
from rigctl.plan.ageing import group_of
from rigctl.plan.criteria import ONLY_MODE
from rigctl.runs.session import Session
from rigctl_sim.rig import Rig


def rig_for(session: Session, clock: Clock, before: State | None) -> Rig:
    """A new simulated rig. For a resumed test, its units are as worn as they were in the state `before`."""
    seed = session.started.seed or 0
    if before is None:
        return Rig(session.plan, clock, seed)
    wear = [_simulated_wear(before, cell, cell.measured.amount) for cell in before.cells.values()]
    rig = Rig(session.plan, clock, seed, before.t, wear)
    for cell in before.cells.values():
        for position, fitting in cell.fitted.items():
            rig.replace(position, _simulated_wear(before, cell, fitting.cell_age))
        for (position, mode), baseline in cell.baselines.items():
            rig.keep_usual_reading(cell.cell.criterion(mode).instrument, position, baseline.highest)
    return rig


def _simulated_wear(state: State, cell: CellState, age: float) -> float:
    """Convert an age in the journal to the scale on which the simulator measures this cell's lives."""
    lives = cell.cell.sim
    if lives is None:
        return age
    if state.plan.life.known:
        if not lives.life:
            return cell.measured.on_stress_s  # The listed failure times are plain times on stress.
    elif lives.life and lives.constants:
        # Only the simulator knows the life-stress law, so the journal's age does not yet allow for that law.
        return group_of(state.plan.life, cell.cell, lives.constants).age(age)
    return age


class Technician:
    """Fits each new unit that the journal is told of. With `replace_failed`, it replaces every failure at once."""

    def __init__(self, fit: Callable[[str], object], journal: Journal, controller: Controller) -> None:
        """`fit` puts a new unit at a position of the simulated rig."""
        self._fit = fit
        self._state = journal.state
        self._controller = controller
        journal.listeners.append(self._on_event)

    def _on_event(self, t: float, utc: float, event: events.Event) -> None:
        if isinstance(event, events.Replaced):
            self._fit(event.position)
        elif self._state.plan.replace_failed and isinstance(event, events.Failure | events.OnStress):
            asyncio.get_running_loop().call_soon(self._replace_failed_units)

    def _replace_failed_units(self) -> None:
        for position, cell in self._state.cell_of.items():
            if position in cell.living:
                continue
            unit = cell.name_at(position)
            if unit in cell.failures:
                with contextlib.suppress(RigctlError):  # The failure has ended the cell.
                    self._controller.act(Request("replace", "the simulator", "it failed", unit))


class Inspector:
    """Does each read-out as soon as it is called."""

    def __init__(self, find_broken: Callable[[], set[str]], journal: Journal, controller: Controller) -> None:
        """`find_broken` gives the positions of the simulated rig whose units have failed."""
        self._find_broken = find_broken
        self._state = journal.state
        self._controller = controller
        journal.listeners.append(self._on_event)

    def _on_event(self, t: float, utc: float, event: events.Event) -> None:
        if isinstance(event, events.ReadoutCalled):
            asyncio.get_running_loop().call_soon(self._inspect)

    def _inspect(self) -> None:
        state = self._state
        if state.readout is None:
            return
        broken = self._find_broken()
        failed = []
        for name in state.readout.cells:
            cell = state.cells[name]
            mode = next((criterion.mode for criterion in cell.cell.criteria), ONLY_MODE)
            for position in cell.cell.units:
                unit = cell.name_at(position)
                if position in broken and (position in cell.living or unit in cell.withdrawn_to_inspect()):
                    failed.append(f"{unit}={mode}")
        with contextlib.suppress(RigctlError):  # The run is ending.
            self._controller.act(Request("readout", "the simulator", failed=failed))
