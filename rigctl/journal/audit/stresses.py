"""Checks each span on stress against the readings of the stresses: steady ones, steps and cycles."""

import math
from collections import deque
from collections.abc import Mapping

from rigctl.domain import events
from rigctl.domain.cell import CellState
from rigctl.domain.state import State
from rigctl.journal.audit.mismatch import Mismatch
from rigctl.journal.audit.period import ROUNDING, Extent, Period, longest_unrecorded_s
from rigctl.journal.audit.profiles import ProfileClock
from rigctl.journal.audit.timeline import Span, Timeline
from rigctl.plan.stress import Stress
from rigctl.plan.timing import Timing


class _Turns:
    """When a cycling stress last turned: the ends of the last rows that can have held a peak and a trough."""

    def __init__(self, state: State, stress: Stress) -> None:
        assert stress.cycle
        self.peak_at = 0.0
        self.trough_at = 0.0
        cycle_s = stress.cycle.period_s
        if stress.cycle.is_guaranteed:
            cycle_s = 2 * max(Timing(plan, state.started.speed).longest_half_s(cycle_s) for plan in state.plans)
        self.longest_cycle_s = cycle_s + 2 * state.timing.gap_s  # each half ends at a reading, which may be late


class StressAudit:
    """The stresses of one cell."""

    def __init__(self, state: State, cell: CellState, timeline: Timeline) -> None:
        self._cell = cell.cell
        self._spans = deque(timeline.cells[cell.name].spans)
        """Those that have not yet been checked to their end."""
        self._longest_unread_s = longest_unrecorded_s(state)
        self._clocks = {}
        for stress in self._cell.stresses:
            if stress.profile:
                self._clocks[stress.instrument] = ProfileClock(state, cell, stress, timeline)
        self._turns = {stress.instrument: _Turns(state, stress) for stress in self._cell.cycling_stresses}
        self._first_judged_at = -math.inf
        """The start of the first row that was wholly inside the present span."""

    def require_readings_until(self, t: float, read_at: Mapping[str, float]) -> None:
        """Every span on stress up to `t` must have had its stresses read throughout."""
        while self._spans:
            span = self._spans[0]
            for stress in self._cell.stresses:
                unread_s = min(span.end, t) - max(span.start, read_at[stress.instrument])
                if unread_s > self._longest_unread_s:
                    credited = f"{self._cell.name} is credited for {unread_s:.0f} s"
                    raise Mismatch(f"{credited} with no reading of {stress.instrument}")
            if span.end > t:
                return
            self._spans.popleft()

    def check_on_stress(self, t: float, event: events.OnStress) -> None:
        for clock in self._clocks.values():
            clock.require_not_back(t, event)

    def take(self, period: Period) -> None:
        """Only a row that is wholly inside a span is judged. Any other also has readings from off stress."""
        if not (self._spans and self._spans[0].start < period.start):
            return
        for stress in self._cell.stresses:
            extent = period.stresses.get(stress.instrument)
            if extent is None:
                continue
            if stress.cycle:
                self._require_cycling(stress, extent, period, self._spans[0])
            else:
                self._require_in_tolerance(stress, extent, period)

    def _require_in_tolerance(self, stress: Stress, extent: Extent, period: Period) -> None:
        lowest, highest = stress.extremes
        which = ""
        if stress.profile:
            lowest, highest = self._clocks[stress.instrument].setpoints_during(period)
            which = " of the step that it was at"
        tolerance = stress.target.tolerance + ROUNDING
        if extent.low < stress.middle(lowest) - tolerance or extent.high > stress.middle(highest) + tolerance:
            raise Mismatch(f"{self._cell.name} is credited while {stress.instrument} is out of tolerance{which}")

    def _require_cycling(self, stress: Stress, extent: Extent, period: Period, span: Span) -> None:
        """A span lasts until a bad cycle has been judged, so it may end with one."""
        assert stress.cycle
        credited = f"{self._cell.name} is credited while {stress.instrument}"
        turns = self._turns[stress.instrument]
        overshoots = extent.high > stress.band(stress.target.setpoint).highest + ROUNDING
        if overshoots and span.end - period.end > turns.longest_cycle_s:
            raise Mismatch(f"{credited} overshoots its peak")

        if extent.may_include(stress, stress.target.setpoint):
            turns.peak_at = period.end
        if extent.may_include(stress, stress.cycle.low):
            turns.trough_at = period.end
        # The row in which the span began was not looked at, and may have held both.
        if self._first_judged_at < span.start:
            self._first_judged_at = period.start
        for turn, seen_at in (("peak", turns.peak_at), ("trough", turns.trough_at)):
            if period.end - max(seen_at, self._first_judged_at) > 2 * turns.longest_cycle_s:
                raise Mismatch(f"{credited} does not reach its {turn}")
