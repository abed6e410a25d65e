"""Which of an operator's actions a test can take. The controller and `verify` both ask this."""

from rigctl.base.errors import RigctlError
from rigctl.journal import events
from rigctl.journal.state import State


def check(state: State, action: events.Action) -> None:
    if isinstance(action, events.Replaced):
        cell = state.cell_of[action.unit]
        if state.decision or cell.ended:
            raise RigctlError(f"cell {cell.cell.name} has ended")


def next_name(state: State, position: str) -> str:
    """For the second unit at position 7, "7#2"."""
    taken = {name for cell in state.cells.values() for name in (*cell.failures, *cell.withdrawn)}
    taken |= {state.cell_of[unit].name_at(unit) for unit in state.plan.units}
    return next(name for n in range(2, len(taken) + 3) if (name := f"{position}#{n}") not in taken)
