"""The state of a test: a pure fold over its events. Runs, resumes and every view use this one."""

from dataclasses import dataclass, field

from rigctl.journal import events
from rigctl.life.sequential import Spans
from rigctl.plan.model import Cell, Plan, Source
from rigctl.plan.parse import parse_plan
from rigctl.plan.timing import Timing


@dataclass
class CellState:
    cell: Cell
    living: dict[str, int]
    """Each unit that has not failed, with its index among all the plan's."""
    exposure_s: float = 0.0
    on_stress: bool = False
    ended: str | None = None
    failures: dict[str, events.Failure] = field(default_factory=dict)
    failure_spans: Spans = ()
    suspects: dict[str, tuple[events.Suspect, float]] = field(default_factory=dict)
    """Each pending failure, with the time since which it could have been settled."""
    unwatched: set[str] = field(default_factory=set)


class State:
    def __init__(self, started: events.Started, plan: Plan | None = None) -> None:
        self.started = started
        self.plan = plan or parse_plan(Source(**started.plan))
        self.timing = Timing(self.plan, started.speed)
        self.t = 0.0
        self.cells = {
            cell.name: CellState(cell, {unit: i for i, unit in enumerate(cell.units, cell.first)})
            for cell in self.plan.cells
        }
        self.cell_of = {unit: state for state in self.cells.values() for unit in state.cell.units}
        self.progress = events.Progress([0.0] * len(self.cells), [0.0] * len(self.cell_of))
        self.identities: dict[str, str] = {}
        self.prechecked = False
        self.paused: str | None = None
        self.ended: str | None = None
        """Once every cell has ended, the reason for which the last one did."""
        self.decision: events.Decision | None = None
        self.interrupted: events.Interrupted | None = None
        self.safety: events.SafetyChecked | None = None

    @property
    def safe(self) -> bool:
        return self.safety is not None and not self.safety.unconfirmed

    def survivors(self, cell: CellState) -> dict[str, float]:
        """The credited age of each unit that has not failed."""
        return {unit: self.progress.survived_s[i] for unit, i in cell.living.items()}

    def apply(self, t: float, event: events.Event) -> None:
        self.t = t
        match event:
            case events.Progress():
                self.progress = event
                for i, cell in enumerate(self.cells.values()):
                    cell.exposure_s = event.exposure_s[i]
            case events.OnStress() | events.OffStress():
                self.cells[event.cell].exposure_s = event.exposure_s
                self.cells[event.cell].on_stress = isinstance(event, events.OnStress)
            case events.Suspect():
                self.cell_of[event.unit].suspects[event.unit] = (event, t)
            case events.Cleared():
                del self.cell_of[event.unit].suspects[event.unit]
            case events.Failure():
                cell = self.cell_of[event.unit]
                cell.suspects.pop(event.unit, None)
                cell.unwatched.discard(event.unit)
                del cell.living[event.unit]
                cell.failures[event.unit] = event
                cell.failure_spans += ((event.lower_s, event.age_s),)
            case events.Unwatched():
                for unit in event.units:
                    self.cell_of[unit].unwatched.add(unit)
            case events.Watched():
                for unit in event.units:
                    self.cell_of[unit].unwatched.discard(unit)
            case events.CellEnded():
                self.cells[event.cell].ended = event.reason
                if all(cell.ended for cell in self.cells.values()):
                    self.ended = event.reason
            case events.Identified():
                self.identities[event.instrument] = event.identity
            case events.Prechecked():
                self.prechecked = True
            case events.Paused():
                self.paused = event.cause
            case events.Continued():
                self.paused = None
            case events.Decision():
                self.decision = event
            case events.Interrupted():
                self.interrupted = event
            case events.SafetyChecked():
                self.safety = event
            case events.Resumed():
                self.interrupted = self.safety = self.paused = None
                for cell in self.cells.values():
                    cell.on_stress = False
                    cell.suspects = {unit: (suspect, t) for unit, (suspect, _) in cell.suspects.items()}
