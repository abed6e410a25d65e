"""What is marked on a trace: pauses, excursions, read-outs, other gaps, and failures."""

from collections.abc import Iterable

from rigctl.base.quantities import HOUR_S
from rigctl.domain.causes import Code
from rigctl.domain.cell import CellState
from rigctl.domain.state import State
from rigctl.views.documents.charts import Mark, MarkKind
from rigctl.views.event_text import mode_text
from rigctl.views.status import gaps_of

MOST_MARKS = 300
"""Of gaps, and of failures. The newest are kept, and a closer view has the others."""
KINDS: dict[Code, MarkKind] = {
    Code.PAUSED: "pause",
    Code.READOUT: "read-out",
    Code.OUT_OF_TOLERANCE: "excursion",
    Code.CHANGED_AT_PANEL: "excursion",
    Code.NOT_CYCLING: "excursion",
    Code.CYCLE_MISSED: "excursion",
}


def marks(
    state: State,
    cells: Iterable[CellState],
    hours: tuple[float, float],
    unit: str | None = None,
    instrument: str | None = None,
) -> list[Mark]:
    """Those of these cells, between these hours since the start.

    With `unit`, no other unit's failure is marked. With `instrument`, another one's excursion is only a gap.
    """
    names = {cell.name for cell in cells}
    gaps: dict[tuple[float, float], Mark] = {}  # Cells that share a stress often share a gap.
    for gap in gaps_of(state):
        if gap.cell in names:
            span = (gap.start / HOUR_S, (gap.start + gap.length_s(state.t)) / HOUR_S)
            kind = KINDS.get(gap.cause.code, "gap")
            if instrument and gap.cause.instrument not in (None, instrument):
                kind = "gap"
            gaps[span] = Mark(kind=kind, start=span[0], end=span[1], text=gap.cause.text)
    failures = []
    for name in sorted(names):
        for failure in state.cells[name].failures.values():
            if failure.sighting and unit in (None, failure.unit):
                seen = failure.sighting.t / HOUR_S
                text = f"unit {failure.unit} failed{mode_text(failure.mode)}"
                failures.append(Mark(kind="failure", start=seen, end=seen, text=text))
    return _newest_within(gaps.values(), hours) + _newest_within(failures, hours)


def _newest_within(all_marks: Iterable[Mark], hours: tuple[float, float]) -> list[Mark]:
    first, last = hours
    within = [mark for mark in all_marks if mark["end"] >= first and mark["start"] <= last]
    return sorted(within, key=lambda mark: mark["start"])[-MOST_MARKS:]
