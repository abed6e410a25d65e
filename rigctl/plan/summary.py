"""A plan in words."""

from rigctl.base.quantities import show_age, show_duration
from rigctl.plan.model import Cell, Decay, Plan
from rigctl.plan.stresses import DIFFERENCES


def describe(plan: Plan) -> list[str]:
    lines = []
    for cell in plan.cells:
        lines.append(f"  {cell.name}: {len(cell.units)} units")
        for stress in cell.stresses:
            unit, target = stress.unit, stress.target
            step = DIFFERENCES[stress.kind].unit(unit.symbol) or unit
            gauge = " gauge" if stress.kind == "pressure" else ""
            lines.append(
                f"    {stress.instrument} holds {unit.show(target.setpoint)}{gauge} within "
                f"{step.show(target.tolerance)}, and trips above {unit.show(target.maximum)}"
            )
            if stress.profile:
                lines.append(f"      then changes in steps or ramps, up to {unit.show(stress.extremes[1])}")
            if cycle := stress.cycle:
                lines.append(
                    f"      as the peak of a cycle from {unit.show(cycle.low)}, one in {show_duration(cycle.period_s)}"
                )
        lines.append(f"    a unit has failed when {_failure(cell)}")
        if cell.isolation:
            lines.append(f"    a failed unit is closed off by {cell.isolation!r}")
    stop = plan.stop
    rules = [
        stop.failures and f"at failure {stop.failures} of each cell",
        stop.max_time_s and f"after {show_duration(stop.max_time_s)} on stress",
        stop.max_age and f"after {show_age(stop.max_age, plan.life.age_unit)}",
        stop.sprt and "when the sequential test decides",
    ]
    return [*lines, f"  Stops {', or '.join(str(rule) for rule in rules if rule)}"]


def _failure(cell: Cell) -> str:
    rule, inspection = cell.failure, cell.failure.inspection
    if isinstance(inspection, Decay):
        loss = inspection.unit.show(rule.level * 60)
        return f"{rule.instrument} shows it losing {loss} a minute, in a test every {show_duration(inspection.every_s)}"
    through = f" through {inspection.instrument}" if inspection else ""
    side = "above" if rule.above else "below"
    return f"{rule.instrument} reads {side} {rule.level:g}{through} for {show_duration(rule.hold_s)}"
