"""All that a user was told of one run: its journal, its alarms and its status."""

import math
from typing import NamedTuple

from rigctl.domain import events
from rigctl.domain.estimates import cell_estimate
from rigctl.views.event_text import alarm_text
from rigctl.views.fits import Fits, fits_of
from rigctl.views.status import status_document
from tests.support import journalled


class Span(NamedTuple):
    start: float
    end: float

    def holds(self, t):
        return self.start <= t <= self.end


class Told:
    def __init__(self, path, state, lives, with_estimates):
        """`lives` has a span for each controller that was started. Estimates are slow, and no check uses them."""
        self.state = state
        if with_estimates:
            fits = fits_of(self.state)
        else:
            cells = {name: cell_estimate(self.state, cell) for name, cell in self.state.cells.items()}
            fits = Fits(cells, dict.fromkeys(cells), None, None, dict.fromkeys(cells), None, {}, [])
        self.status = status_document(self.state, alive=False, fits=fits)
        self.events = journalled(path)
        self._lives = lives

    def of_kind(self, *kinds):
        return [(t, event) for t, event in self.events if event.kind in kinds]

    def alarms(self, kinds, start=0.0, end=math.inf):
        """The texts of those that were raised in this time, acknowledged or not."""
        raised = [alarm for alarm in self.state.alarms if alarm.kind in kinds and start - 0.1 <= alarm.t <= end + 0.1]
        return [alarm_text(alarm, self.state) for alarm in raised]

    def controlled(self):
        """The spans in which a controller ran the test. Each ends where the making safe begins."""
        endings = [t for t, _ in self.of_kind("interrupted", "decision")]
        trips = [t for t, ending in self.of_kind("interrupted") if ending.reason == "interlock"]
        spans = []
        for life in self._lives:
            ends = [t for t in endings if life.start + 0.01 < t < life.end]
            ends += [t for t in trips if life.start <= t <= life.start + 0.01]  # at its very first reading
            spans.append(Span(life.start, min(ends, default=life.end)))
        return spans

    def wanted(self, cells, on):
        """The controlled spans in which the stress of any of these cells was to be on; or, of all, to be off."""
        names = {cell.name for cell in cells}
        changes = self._changes_of_mind(names)
        ends = [t for t, _ in changes[1:]] + [math.inf]
        spans = []
        for life in self.controlled():
            for (start, is_on), end in zip(changes, ends, strict=True):
                span = Span(max(start, life.start), min(end, life.end))
                if is_on == on and span.start < span.end:
                    spans.append(span)
        return spans

    def _changes_of_mind(self, names):
        """Each time from which the stress of these cells was wanted on, or no longer."""
        changes = [(0.0, True)]
        reasons = set()
        ended = set()
        timed_out = set()
        for t, event in self.events:
            if event.kind in ("held", "paused", "decision", "readout_due"):
                reasons.add(event.kind)
            elif event.kind == "released":
                reasons.discard("held")
            elif event.kind == "read_out":
                reasons.discard("readout_due")
            elif event.kind == "amended":
                reasons.discard("decision")
                if any(change.startswith("stop.max_time") for change in event.changes):
                    ended -= timed_out
            elif event.kind in ("continued", "resumed"):
                reasons.discard("paused")
            elif event.kind == "cell_ended":
                ended.add(event.cell)
                if event.reason == "max_time":
                    timed_out.add(event.cell)
            elif event.kind == "overruled":
                if "decision" in reasons:
                    reasons -= {"decision", "readout_due"}
                ended.discard(self.state.cell_of[event.position].name)
            is_on = not reasons and not names <= ended
            if is_on == changes[-1][1]:
                continue
            if changes[1:] and t == changes[-1][0]:
                changes.pop()  # One pause has given way to another.
            else:
                changes.append((t, is_on))
        return changes

    def on_stress(self, cell):
        """The spans that were credited to a cell as measured time on stress."""
        spans = []
        began = None
        for _, event in self.events:
            if getattr(event, "cell", None) != cell.name or not isinstance(event, events.OnStress | events.OffStress):
                continue
            if began:  # After a kill, only the next total says how long the span was.
                spans.append(Span(began.since, began.since + event.on_stress_s - began.on_stress_s))
            began = event if isinstance(event, events.OnStress) else None
        if began:
            total_s = self.state.cells[cell.name].measured.on_stress_s
            spans.append(Span(began.since, began.since + total_s - began.on_stress_s))
        return spans
