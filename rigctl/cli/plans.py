"""Commands about a plan."""

from argparse import Namespace
from dataclasses import asdict

from rigctl.base.clock import Clock
from rigctl.base.errors import RigctlError, reason
from rigctl.base.quantities import show_duration
from rigctl.cli.output import complain, show
from rigctl.control.precheck import Finding, name_units
from rigctl.plan.drivers import build_drivers
from rigctl.plan.files import load_plan, shipped
from rigctl.plan.model import Plan
from rigctl.plan.stresses import DIFFERENCES
from rigctl.report.risks import risk_warnings
from rigctl.runs.check import LISTEN_S, check_instruments


def init(arguments: Namespace) -> int:
    path = arguments.plan
    try:
        with path.open("xb") as stream:
            stream.write(shipped("starter.toml").read_bytes())
    except FileExistsError:
        raise RigctlError(f"{path} exists already; name another file, as in `rigctl init other.toml`") from None
    except OSError as error:
        raise RigctlError(f"{path}: {reason(error)}") from None
    advice = f"Try it with `rigctl run {path} --sim`. Then put in your addresses and run `rigctl check {path}`."
    show(arguments, {"plan": str(path)}, f"Wrote {path}. {advice}")
    return 0


def check(arguments: Namespace) -> int:
    plan, clock = load_plan(arguments.plan), Clock()
    drivers = build_drivers(plan, clock)
    findings = {} if arguments.offline else check_instruments(plan, drivers, clock)
    failed = [name for name, finding in findings.items() if finding.problem]
    lines = [f"{arguments.plan} is a valid plan: {plan.name}", *_describe(plan)]
    warnings = risk_warnings(plan)
    lines += [f"WARNING: {warning}" for warning in warnings]
    lines += [line for name, finding in findings.items() for line in _found(name, finding)]
    document = {
        "name": plan.name,
        "ok": not failed,
        "warnings": warnings,
        "instruments": {n: asdict(f) for n, f in findings.items()},
    }
    show(arguments, document, "\n".join(lines))
    if failed:
        complain(f"not ready: {', '.join(failed)}. (To validate the plan alone, add --offline.)")
    return 2 if failed else 0


def _describe(plan: Plan) -> list[str]:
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


def _found(name: str, finding: Finding) -> list[str]:
    if finding.problem:
        return [f"{name}: PROBLEM: {finding.problem}"]
    lines = [f"{name}: {finding.identity}; {finding.reading}"]
    if finding.silent:
        lines.append(f"  nothing in {LISTEN_S:g} s from {name_units(finding.silent)}; a run waits for every unit")
    return lines
