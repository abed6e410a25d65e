"""A test whose journal is on this PC."""

import contextlib
import threading
from pathlib import Path
from typing import NamedTuple

from rigctl.base import host
from rigctl.base.errors import JournalError
from rigctl.domain.state import State
from rigctl.journal.reader import Bucket, Reader
from rigctl.journal.rows import HeadRow
from rigctl.monitor.sight import Sight
from rigctl.monitor.zoom import Zooms
from rigctl.views.charts import all_charts
from rigctl.views.close_up import close_up
from rigctl.views.documents.charts import ChartSet
from rigctl.views.documents.page import UnitView
from rigctl.views.fits import Fits
from rigctl.views.follower import Follower
from rigctl.views.glance import glance
from rigctl.views.stress_charts import Hours
from rigctl.views.traces import Traces, traced_columns

FRESH_S = 0.5
"""However many people are watching, a journal is read no more often than this."""
REDRAW_S = 3.0
"""The complete charts of a running test are made again no more often than this."""
TRACE_BUDGET_S = 0.1
"""How long one request for charts may spend on the rows of readings."""


class _Drawing(NamedTuple):
    """Charts, and how far the journal had come when they were made."""

    charts: ChartSet
    head: HeadRow | None
    made_at: float


class LocalTest:
    """Follows one journal for any number of threads."""

    def __init__(self, identity: str, path: Path) -> None:
        self.id = identity
        self.path = path
        self._lock = threading.Lock()
        self._follower = Follower(path)
        self._sight: Sight | None = None
        self._seen_at = 0.0
        self._drawing: _Drawing | None = None
        self._traces: Traces | None = None
        self._traced_hash = ""
        self._zooms = Zooms(path)

    def see(self, within_s: float = FRESH_S) -> Sight:
        """The test as it was at most `within_s` ago."""
        with self._lock:
            if self._sight is None or host.uptime() - self._seen_at >= within_s:
                self._sight = self._look()
                self._seen_at = host.uptime()
            return self._sight

    def _look(self) -> Sight:
        try:
            status = self._follower.look()
            return Sight(self.id, str(self.path), status, glance(status), close_up(self._follower))
        except JournalError as error:
            return Sight(self.id, str(self.path), problem=str(error))

    def charts(self) -> ChartSet:
        """The test's charts. Those of a long journal are complete only after several calls."""
        self.see()
        with self._lock:
            state = self._follower.state
            fits = self._follower.fits
            if state is None or fits is None:
                return ChartSet(charts=[], complete=False)
            if self._drawing is None or self._is_outdated(self._drawing, state):
                self._drawing = _Drawing(self._draw(state, fits), self._follower.head, host.uptime())
            return self._drawing.charts

    def zoomed_charts(self, hours: Hours) -> ChartSet:
        """The traces between two times."""
        self.see()
        with self._lock, contextlib.suppress(JournalError):  # `see` reports the error.
            if self._follower.state:
                return self._zooms.traces(self._follower.state, hours)
        return ChartSet(charts=[], complete=False)

    def unit(self, position: str, hours: Hours | None) -> UnitView | None:
        """None if there is no such position, or if the journal cannot be read."""
        self.see()
        with self._lock, contextlib.suppress(JournalError):
            state = self._follower.state
            if state and position in state.cell_of:
                return self._zooms.unit(state, position, hours)
        return None

    def _is_outdated(self, drawing: _Drawing, state: State) -> bool:
        is_complete = drawing.charts["complete"]
        if is_complete and drawing.head == self._follower.head:
            return False
        age_s = host.uptime() - drawing.made_at
        if is_complete and not state.decision:
            return age_s >= REDRAW_S
        return age_s >= FRESH_S

    def _draw(self, state: State, fits: Fits) -> ChartSet:
        if self._traces is None or self._traced_hash != self._follower.first_hash:
            self._traces = Traces(traced_columns(state.plan))
            self._traced_hash = self._follower.first_hash
        buckets: list[Bucket] = []
        with contextlib.suppress(JournalError), Reader(self.path) as reader:  # `see` reports the error.
            buckets = self._traces.read(reader, TRACE_BUDGET_S)
        return ChartSet(charts=all_charts(state, fits, buckets), complete=self._traces.complete)
