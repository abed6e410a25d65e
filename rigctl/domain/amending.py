"""Whether a test can take another plan."""

from typing import Any

from rigctl.base.errors import RigctlError
from rigctl.domain import events
from rigctl.domain.state import State
from rigctl.life.boundaries import Boundaries
from rigctl.plan.changes import differences, rewritten_past
from rigctl.plan.model import Plan, Source
from rigctl.plan.parsing.plan import parse_plan


def plan_of(fields: dict[str, Any] | None) -> Plan:
    """From the fields of a `Source`. They may come from a file, so anything may be wrong with them."""
    try:
        return parse_plan(Source(**(fields or {})))
    except (TypeError, AttributeError) as error:
        raise RigctlError(f"the amendment holds no plan: {error}") from None


def needs_new_boundaries(old: Plan, new: Plan) -> bool:
    return new.stop.sprt is not None and (old.trial != new.trial or old.stop.boundaries != new.stop.boundaries)


def check_plan(state: State, new: Plan) -> None:
    """Raises a `RigctlError` that says why, if `new` cannot take the place of the plan in force."""
    old = state.plan
    if not differences(old.source.values, new.source.values):
        raise RigctlError("this is the plan in force already, so there is nothing to amend")
    profile_times_s = {name: state.profile_time_s(name) + state.timing.gap_s for name in old.stresses}
    rewritten = list(rewritten_past(old, new, profile_times_s))
    if rewritten:
        raise RigctlError(
            f"an amendment cannot change {'; '.join(rewritten)}. The ages in the journal would then mean something "
            "else. Put that back, or start a new test"
        )
    if state.decision is None:
        return
    if state.decision.verdict != "complete":
        raise RigctlError("the test has its verdict, which stands on the plan as it was; add a note")
    for name, cell in state.cells.items():
        if not any(rule.due(cell) for rule in new.stop.rules_by_cell[name]):
            return
    raise RigctlError("the test is complete, and this plan would not let it run on; add a note")


def check(state: State, amended: events.Amended) -> None:
    new = plan_of(amended.plan)
    check_plan(state, new)
    if amended.changes != differences(state.plan.source.values, new.source.values):
        raise RigctlError("the amendment does not list what it changes")
    if needs_new_boundaries(state.plan, new) != (amended.design is not None):
        raise RigctlError("the amendment does not have the boundaries that its plan needs; try again")
    if amended.design is not None and not _is_a_design(amended.design):
        raise RigctlError("the amendment's boundaries cannot be read")


def _is_a_design(fields: dict[str, Any]) -> bool:
    try:
        Boundaries.from_dict(fields["boundaries"]).at(0, 0)
        return isinstance(fields["kind"], str) and all(0 <= fields[risk]["value"] <= 1 for risk in ("alpha", "beta"))
    except (LookupError, TypeError, ValueError):
        return False
