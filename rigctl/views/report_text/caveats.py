"""What a reader must know before trusting a report's verdict."""

from collections.abc import Iterator, Sequence

from rigctl.base.text import count_text
from rigctl.domain import events
from rigctl.domain.state import State
from rigctl.views.follower import Entry
from rigctl.views.report_text.blocks import Text, TextBlock
from rigctl.views.status import gaps_of


def caveats_section(state: State, log: Sequence[Entry], has_sprt: bool, risks_above: Sequence[str]) -> list[TextBlock]:
    """`risks_above` names the true risks that are above the stated ones: "alpha", "beta", both or neither."""
    caveats = [
        *_risk_caveats(state, log, has_sprt, risks_above),
        *_data_caveats(state, log),
        "rigctl records what the instruments report. Their calibration is not part of this record.",
    ]
    blocks: list[TextBlock] = [Text("heading", "Caveats")]
    blocks += [Text("body", f"• {caveat}") for caveat in caveats]
    return blocks


def _risk_caveats(state: State, log: Sequence[Entry], has_sprt: bool, risks_above: Sequence[str]) -> Iterator[str]:
    """What the verdict assumes."""
    if len(risks_above) == 1:
        yield f"The true {risks_above[0]} of this plan is above the stated risk."
    elif risks_above:
        yield f"The true {' and '.join(risks_above)} of this plan are above the stated risk."
    corrections = sum(_is_correction(state, entry.event) for entry in log)
    if corrections:
        caveat = f"Operators made {corrections} correction(s), listed below."
        if has_sprt:
            caveat += " The true risks assume none."
        yield caveat
    if has_sprt:
        yield "The risks assume the lives stated above. A wrong distribution or shape moves them."
        factors = [f"{cell.acceleration:g} for {cell.name}" for cell in state.plan.cells if cell.acceleration != 1]
        if factors:
            listed = ", ".join(factors)
            yield f"The acceleration factors ({listed}) are the plan's assumption. This test did not measure them."
    if state.plan.stop.success_run:
        yield "The reliability is for this test's stresses and length. It assumes that the units are a random sample."
    if state.amendments:
        yield f"The plan was amended {count_text(len(state.amendments), 'time')}. The changes are listed below."
    if state.plan.life.known:
        yield "Ages rest on the plan's life-stress law. This test did not measure its constants."


def _is_correction(state: State, event: events.Event) -> bool:
    """Whether an operator changed the data in a way that the plan did not foresee."""
    if isinstance(event, events.Replaced) and state.plan.replace_failed:
        return False
    return isinstance(event, events.UnitAction | events.Credited)


def _data_caveats(state: State, log: Sequence[Entry]) -> Iterator[str]:
    """Where the life data is less than exact."""
    if state.decision and state.decision.reason == "sprt":
        yield "A sequential test chose when to stop, which biases the estimates. Only calibrated limits allow for that."
    intervals = 0
    for cell in state.cells.values():
        intervals += sum(failure.lower_age is not None for failure in cell.failures.values())
    if intervals:
        yield f"{intervals} failure(s) are known only to lie in an interval."
    unwatched: set[str] = set()
    for entry in log:
        if isinstance(entry.event, events.Unwatched):
            unwatched.update(entry.event.positions)
    if unwatched:
        yield f"{len(unwatched)} unit(s) were unwatched for a time. Survival is credited only up to a sound reading."
    gaps = len(gaps_of(state))
    if gaps:
        yield f"Time on stress has {gaps} gap(s). Whatever wear they caused is not counted, unless it was credited."
