"""A plan in words."""

from rigctl.base.quantities import show_duration
from rigctl.plan.model import Plan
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
        rule = cell.failure
        lines.append(
            f"    a unit has failed when {rule.instrument} reads {'above' if rule.above else 'below'} "
            f"{rule.level:g} for {show_duration(rule.hold_s)}"
        )
    stop = plan.stop
    rules = [
        stop.failures and f"at failure {stop.failures} of each cell",
        stop.max_time_s and f"after {show_duration(stop.max_time_s)} on stress",
        stop.sprt and "when the sequential test decides",
    ]
    return [*lines, f"  Stops {', or '.join(str(rule) for rule in rules if rule)}"]
