"""What the controller does with each new reading: interlocks, ages, failures, then the stop rules."""

from collections.abc import Mapping, Sequence
from functools import partial

from rigctl.control import stopping
from rigctl.control.detection import Detector
from rigctl.control.exposure import Exposure, Window
from rigctl.control.interlocks import Interlocks
from rigctl.control.recorder import Recorder
from rigctl.control.stations import StressStation
from rigctl.instruments import FailureSensor, Observation
from rigctl.journal import events
from rigctl.journal.writer import Journal

Batch = tuple[FailureSensor, Sequence[Observation], float]


class Scanner:
    """No method waits, so a commit always sees ages and events that belong together."""

    def __init__(self, journal: Journal, stations: Mapping[str, StressStation], recorder: Recorder) -> None:
        self._journal, self._state, self._stations = journal, journal.state, stations
        self._interlocks = Interlocks(journal, stations)
        self._running = Window("the controller", self._state.timing.gap_s)
        self._cells: list[tuple[Exposure, Detector]] = []
        for cell in self._state.cells.values():
            windows = [self._running, *(stations[stress.instrument].window for stress in cell.cell.stresses)]
            exposure = Exposure(journal, cell, windows)
            self._cells.append((exposure, Detector(journal, exposure, recorder)))
        self._release_idle()

    def scan(self, batches: Sequence[Batch], sampled: bool) -> None:
        """Take in `batches`. Unless a sample is due or they held news, the rules would say nothing new."""
        now, count = self._journal.now(), self._journal.event_count
        if sampled:
            self._supervise(now)
        for sensor, observations, seen_at in batches:
            for _, detector in self._active:
                detector.observe(observations, seen_at)
            self._journal.when_durable(partial(sensor.acknowledge, len(observations)))
        if sampled:
            for _, detector in self._active:
                detector.notice_silence(now)
        if sampled or self._journal.event_count > count:
            self._journal.advance(self._progress())
            self._apply_rules(now)

    def act(self, action: events.Action) -> None:
        self._journal.append(self._progress())
        self._journal.append(action)
        if isinstance(action, events.UnitAction):
            for exposure, detector in self._cells:
                if exposure.state is self._state.cell_of[action.unit]:
                    detector.start_afresh(action.unit)

    def stop_ageing(self, cause: str) -> None:
        for exposure, _ in self._cells:
            exposure.stop(cause)
        self._journal.append(self._progress())

    def _supervise(self, now: float) -> None:
        cells = [exposure.state for exposure, _ in self._active]
        allowed = self._interlocks.allow_stress(now, cells, self._needed)
        if allowed is not None:
            for station in self._needed:
                station.want(allowed)
        if allowed:
            self._running.extend(now)
        else:
            self._running.close("paused")
        for exposure, _ in self._active:
            exposure.update(now)

    def _apply_rules(self, now: float) -> None:
        decision = stopping.decide(self._state)
        for exposure, detector in self._active if decision is None else ():
            cell = exposure.state
            if reason := stopping.cell_end(self._state, cell):
                exposure.stop("the cell has ended")
                self._journal.append(self._progress())
                self._journal.append(events.CellEnded(cell.cell.name, reason))
                decision = stopping.decide(self._state)
                self._release_idle(vent=decision is None)
            else:
                self._interlocks.check_watched(now, cell, detector)
        if decision:
            self.stop_ageing("the test has ended")
            self._journal.append(decision)

    def _release_idle(self, vent: bool = True) -> None:
        """Let go of the instruments that no running cell needs, once the journal holds the reason."""
        self._active = [(exposure, detector) for exposure, detector in self._cells if not exposure.state.ended]
        names = {stress.instrument for exposure, _ in self._active for stress in exposure.state.cell.stresses}
        self._needed = [station for name, station in self._stations.items() if name in names]
        for name, station in self._stations.items():
            if vent and name not in names:
                self._journal.when_durable(partial(station.want, False))

    def _progress(self) -> events.Progress:
        survived_s: list[float] = []
        for _, detector in self._cells:
            survived_s += detector.survived_s
        return events.Progress([exposure.seconds for exposure, _ in self._cells], survived_s)
