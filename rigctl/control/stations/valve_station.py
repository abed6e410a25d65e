"""The task that works one bank of valves."""

from collections.abc import Iterable

from rigctl.base.text import name_units
from rigctl.control.stations.link import Link
from rigctl.control.stations.off_watch import OffWatch
from rigctl.control.stations.safing import safe_valves, set_valves, valves_text
from rigctl.control.stations.station import Station
from rigctl.control.stations.window import Window
from rigctl.domain import causes
from rigctl.instruments import InstrumentError, Valves
from rigctl.journal.writer import Journal


class ValveStation(Station):
    """Reads a bank of valves at every beat, and brings it to what the controller wants."""

    def __init__(self, link: Link[Valves], journal: Journal) -> None:
        super().__init__(link, journal)
        self.window = Window(link.name, journal.state.timing.gap_s)
        self.worked_at = journal.now()
        """The end of its last good round."""
        self._link = link
        self.off_watch = OffWatch(journal, link.name, readings_to_confirm=1)
        self._safe_open = safe_valves(journal.state.plan, link.name)
        self._wanted_open = self._safe_open
        self._as_wanted_since: float | None = None

    def open(self, positions: Iterable[str]) -> None:
        self._want(self._wanted_open.union(positions))

    def close(self, positions: Iterable[str]) -> None:
        self._want(self._wanted_open.difference(positions))

    def expect_safe(self, is_expected: bool) -> None:
        """While the stress is taken off, the bank must be read in its safe state: a closed valve traps pressure."""
        if not is_expected:
            self.off_watch.end()
        elif not self.off_watch.is_watching:
            self.off_watch.begin()
            self._wake()

    def check_off(self, now: float) -> None:
        self.off_watch.check(now, self.problem)

    def has_settled(self, seconds: float, now: float) -> bool:
        """Whether every valve has been read as it is wanted for that long."""
        return self._as_wanted_since is not None and now - self._as_wanted_since >= seconds - 1e-6

    def _want(self, positions: frozenset[str]) -> None:
        if positions != self._wanted_open:
            self._wanted_open = positions
            self._unsettle()
            self._wake()

    def _unsettle(self) -> None:
        self._as_wanted_since = None

    async def _serve(self) -> bool:
        wanted = self._wanted_open
        try:
            found = await set_valves(self._link, wanted, self._unsettle)
            if self.off_watch.is_watching and wanted == self._safe_open:
                self.off_watch.take(found == wanted, valves_text(found, wanted))
            if found != wanted:
                self.window.close(causes.valves_stuck(self.name))
                raise InstrumentError(f"it does not switch for {name_units(sorted(found ^ wanted))}")
        except BaseException:
            self._unsettle()
            raise
        self.worked_at = self._journal.now()
        self.window.extend(self.worked_at)
        if wanted != self._wanted_open:  # the controller has changed its mind meanwhile
            return False
        if self._as_wanted_since is None:
            self._as_wanted_since = self.worked_at
        return not self.off_watch.is_undecided or wanted != self._safe_open
