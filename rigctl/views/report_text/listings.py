"""The parts of a report that list what the journal holds."""

from collections.abc import Sequence
from pathlib import Path

from rigctl.base.quantities import show_duration
from rigctl.base.version import __version__
from rigctl.domain import events
from rigctl.domain.cell import CellState
from rigctl.domain.state import State
from rigctl.journal.rows import HeadRow
from rigctl.plan.summary import describe
from rigctl.views.ages import lifetime_text
from rigctl.views.documents.status import StatusDocument
from rigctl.views.event_text import NOTE_LABELS, action_text, short_utc_text
from rigctl.views.follower import Entry
from rigctl.views.report_text.blocks import Table, Text, TextBlock
from rigctl.views.status import gap_document, gaps_of
from rigctl.views.wording import gap_text

MOST_ROWS = 300
"""Of gaps, and of troubles. Units and operators' actions are always listed in full."""
TROUBLES = (
    events.PastLimit,
    events.OffChecked,
    events.UncountedWear,
    events.Paused,
    events.Interrupted,
    events.Resumed,
    events.Unwatched,
    events.Notice,
)
SUMMARY_INDENT = 2
"""The plan's summary is indented for the terminal, which a report does not need."""


def plan_section(state: State, status: StatusDocument) -> list[TextBlock]:
    """A summary of the plan, and what each instrument said that it is."""
    summary = "\n".join(line[SUMMARY_INDENT:] for line in describe(state.plan))
    rows = []
    for name, instrument in status["instruments"].items():
        spec = state.plan.instruments[name]
        address = str(spec.settings.values.get("address", ""))
        rows.append([name, spec.driver, address, instrument["identity"] or "never reached"])
    return [
        Text("heading", "Plan and instruments"),
        Text("code", summary),
        Table(rows, ("Instrument", "Driver", "Address in the plan", "Identified as")),
        *_setup_listing(state),
    ]


def _setup_listing(state: State) -> list[TextBlock]:
    """What the drivers changed, and what they could not confirm or read."""
    rows = [[note.instrument, NOTE_LABELS[note.topic].lower(), note.text] for note in state.setup_notes]
    if not rows:
        return []
    return _first_rows(rows, ("Instrument", "Set-up", "Detail"))


def units_section(state: State) -> list[TextBlock]:
    """What became of every unit."""
    blocks: list[TextBlock] = [Text("heading", "Units and failures")]
    for name, cell in state.cells.items():
        blocks.append(Text("subheading", f"{name}: {show_duration(cell.time_s)} on stress"))
        blocks.append(Table(_unit_rows(state, cell), ("Unit", "Outcome", "Age")))
    return blocks


def _unit_rows(state: State, cell: CellState) -> list[list[str]]:
    """A row for each unit that has left. Survivors of one age share a row."""
    rows = []
    for failure in sorted(cell.failures.values(), key=lambda failure: failure.age.amount):
        rows.append([failure.unit, "failed", lifetime_text(state, failure)])
    for withdrawn in cell.withdrawn.values():
        outcome = "withdrawn"
        if withdrawn.in_doubt_until is not None:
            outcome = "withdrawn, in doubt"
        rows.append([withdrawn.unit, outcome, lifetime_text(state, withdrawn)])
    survivors_by_age: dict[str, list[str]] = {}
    for position, age in state.survivors(cell).items():
        survivors_by_age.setdefault(state.plan.life.age_scale.show(age), []).append(cell.name_at(position))
    for shown_age, names in survivors_by_age.items():
        rows.append([", ".join(names), "survived", f"to {shown_age}"])
    return rows


def gap_listing(state: State) -> list[TextBlock]:
    """The gaps in time on stress."""
    rows = [[str(gap.number), gap_text(gap_document(state, gap))] for gap in gaps_of(state)]
    if not rows:
        return [*_dwell_listing(state), Text("body", "Time on stress has no gap.")]
    return _dwell_listing(state) + _first_rows(rows, ("Gap", "Off stress"))


def _dwell_listing(state: State) -> list[TextBlock]:
    """The planned and the measured dwells of each cycling stress."""
    rows = []
    for instrument, dwells in state.progress.dwells.items():
        cycle = state.plan.stresses[instrument].cycle
        if not (cycle and dwells.cycles):
            continue
        high = (cycle.high_dwell_s, dwells.total_high_s / dwells.cycles, dwells.shortest_high_s)
        low = (cycle.low_dwell_s, dwells.total_low_s / dwells.cycles, dwells.shortest_low_s)
        rows.append([f"{instrument}, peak", *map(show_duration, high)])
        rows.append([f"{instrument}, trough", *map(show_duration, low)])
    if not rows:
        return []
    return [Table(rows, ("Dwell in tolerance", "Planned", "Mean", "Shortest"))]


def trouble_listing(log: Sequence[Entry]) -> list[TextBlock]:
    """The pauses, interruptions and warnings."""
    rows = [[short_utc_text(entry.record.utc), entry.text] for entry in log if isinstance(entry.event, TROUBLES)]
    if not rows:
        return [Text("body", "There was no pause, interruption or warning.")]
    return _first_rows(rows, ("UTC", "Pauses, interruptions and warnings"))


def _first_rows(rows: list[list[str]], headings: Sequence[str]) -> list[TextBlock]:
    blocks: list[TextBlock] = [Table(rows[:MOST_ROWS], headings)]
    if len(rows) > MOST_ROWS:
        blocks.append(Text("body", f"And {len(rows) - MOST_ROWS:,} more, which `rigctl export --what events` lists."))
    return blocks


def actions_section(log: Sequence[Entry]) -> list[TextBlock]:
    """Everything that an operator did, and why."""
    rows = []
    for entry in log:
        action = entry.event
        if not isinstance(action, events.Action):
            continue
        why = action.why
        if isinstance(action, events.Noted):
            why = ""  # The note is in the column before.
        rows.append([short_utc_text(entry.record.utc), action_text(action), why])
    heading = Text("heading", "Operators' actions")
    if not rows:
        return [heading, Text("body", "There were none.")]
    return [heading, Table(rows, ("UTC", "Who did what", "Why"))]


def record_section(state: State, journal: Path, head: HeadRow) -> list[TextBlock]:
    """What ties the report to its journal, and the plan in full."""
    rows = [
        ("Journal", journal.name),
        ("Hash", head.hash),
        ("Records", f"{head.events:,} events and {head.readings:,} rows of readings, all verified"),
        ("Software", f"run by rigctl {state.started.software}, reported by rigctl {__version__}"),
    ]
    return [
        Text("heading", "The record"),
        Table(rows),
        Text("body", "The command rigctl verify prints the same hash for as long as nothing is added to the journal."),
        Text("subheading", "The plan as it was written"),
        Text("code", state.plan.source.text),
    ]
