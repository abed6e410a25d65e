"""Checks a cell's uncounted wear against the readings.

The controller counts it by finer rules than rows can show. So only what is plain is judged here.
"""

from rigctl.base.ages import EXPOSURE_SCALE
from rigctl.domain.cell import CellState
from rigctl.domain.state import State
from rigctl.journal.audit.mismatch import require
from rigctl.journal.audit.period import Extent, Period
from rigctl.journal.audit.timeline import Timeline
from rigctl.plan.stress import Stress

PLAINLY_OFF = 0.5
PLAINLY_ON = 0.9
"""Both as shares of the planned stress."""


class UncountedAudit:
    """Keeps the least and the most uncounted wear that one cell can have had."""

    def __init__(self, state: State, cell: CellState, timeline: Timeline) -> None:
        self._cell = cell.cell
        self._timeline = timeline.cells[cell.name]
        self._gap_s = state.timing.gap_s
        # Exposure is counted through an excursion, and one row cannot show that a cycle was a full one.
        self._can_show_wear = state.plan.life.age_scale is not EXPOSURE_SCALE and not cell.cell.cycling_stresses
        self._claimed_s = 0.0
        self._least_s = 0.0
        self._most_s = 3 * self._gap_s * (1 + len(self._timeline.spans))
        """Each edge of a span is seen up to a reading late."""
        self._was_off = False
        self._was_wearing = False
        self._newest_wear_s = 0.0
        """Of the last row. A claim may be from the middle of that row, so this counts only once the next has come."""

    def take(self, period: Period) -> None:
        self._least_s += self._newest_wear_s
        self._newest_wear_s = 0.0
        seconds = period.end - period.start
        if self._timeline.is_on_stress_throughout(period.start, period.end):
            self._was_off = False
            self._was_wearing = False
            return

        # The controller goes by its last reading, which may be in the row before.
        is_off = self._is_plainly_off(period)
        if not (is_off and self._was_off):
            self._most_s += seconds - self._timeline.on_stress_s(period.end) + self._timeline.on_stress_s(period.start)
        self._was_off = is_off
        is_wearing = self._is_plainly_wearing(period)
        if is_wearing and self._was_wearing:
            self._newest_wear_s = seconds
        self._was_wearing = is_wearing

    def allow_for_lost_row(self, seconds: float) -> None:
        self._most_s += seconds

    def check(self, claimed_s: float | None) -> None:
        """With None, the last figure stands."""
        if claimed_s is not None:
            self._claimed_s = claimed_s
        name = self._cell.name
        require(self._claimed_s <= self._most_s, f"{name} has more uncounted wear than its readings allow")
        is_all_there = self._claimed_s >= PLAINLY_ON * self._least_s - self._gap_s
        require(is_all_there, f"the readings show {self._least_s:.0f} s of uncounted wear in {name}, which is missing")

    def _is_plainly_off(self, period: Period) -> bool:
        for stress in self._cell.stresses:
            extent = period.stresses.get(stress.instrument)
            if extent is None or stress.off_level is None or stress.cycle:
                continue
            most = max(stress.remaining(value) for value in extent)
            mildest = min(stress.remaining(setpoint) for setpoint in stress.extremes)
            if most < PLAINLY_OFF * mildest - stress.target.tolerance:
                return True
        return False

    def _is_plainly_wearing(self, period: Period) -> bool:
        if not (self._can_show_wear and self._timeline.excursions.cover(period.start, period.end)):
            return False
        for stress in self._cell.stresses:
            extent = period.stresses.get(stress.instrument)
            if extent is None or stress.profile or not _is_plainly_on(stress, extent):
                return False
        return self._timeline.is_settled(period.start)


def _is_plainly_on(stress: Stress, extent: Extent) -> bool:
    ambient = stress.rest
    planned = stress.target.setpoint - ambient
    if abs(planned) <= stress.target.tolerance:
        return True
    return all((value - ambient) / planned >= PLAINLY_ON for value in extent)
