"""The words and units of measure that depend on the kind of a stress."""

from rigctl.base.quantities import UnitOfMeasure
from rigctl.domain.cell import CellState
from rigctl.plan.model import Plan
from rigctl.plan.stress import Stress


def stress_title(stress: Stress) -> str:
    """Such as "oven: temperature"."""
    return f"{stress.instrument}: {stress.kind.name}"


def command_text(stress: Stress, setpoint: float | None) -> str:
    """What an instrument was told to do. With no setpoint, it was told to take the stress off."""
    if setpoint is None:
        return stress.kind.off.command
    if setpoint == stress.finish_at:
        return f"finish at {stress.show(setpoint)}"
    if stress.cycle:
        return f"cycle up to {stress.show(setpoint)}"
    return f"go to {stress.show(setpoint)}"


def units_of_measure(plan: Plan) -> dict[str, UnitOfMeasure]:
    """For each kind of stress, the unit of measure in which the plan first writes it."""
    found: dict[str, UnitOfMeasure] = {}
    for stress in plan.stresses.values():
        found.setdefault(stress.kind.name, stress.written_in)
    return found


def setpoints_by_kind(cell: CellState) -> dict[str, float]:
    """The setpoint of each of a cell's stresses."""
    return {stress.kind.name: stress.target.setpoint for stress in cell.cell.stresses}
