"""A task for each instrument, so that a slow or dead one delays no other."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from rigctl.control.exposure import Window
from rigctl.control.link import CALL_S, Link
from rigctl.control.metronome import Metronome
from rigctl.control.safing import describe, is_safe
from rigctl.instruments import FailureSensor, InstrumentError, Observation, Reading, StressSource
from rigctl.journal import events
from rigctl.journal.writer import Journal

BACK_OFF_S = (0.0, 0.5, 1.0, 2.0, 4.0, 5.0)
"""The first retry is at once, so that one garbled reply leaves no hole in the readings."""


class Station(ABC):
    def __init__(self, name: str, journal: Journal) -> None:
        self.name, self._journal = name, journal
        self._beat = Metronome(journal)
        self._real_sample_s = journal.state.timing.sample_s / journal.clock.speed
        self.problem: str | None = None
        """What went wrong in the last exchange."""

    @abstractmethod
    async def _serve(self) -> bool:
        """One round of exchanges. Returns whether to wait for the next beat."""

    async def run(self) -> None:
        failures = 0
        while True:
            try:
                rest = await self._serve()
            except InstrumentError as error:
                self.problem = str(error)
                if failures == 1:
                    self._journal.append(events.Notice(f"{self.name} is not answering: {error}"))
                await self._beat.wait(self._back_off_s(failures))
                failures += 1
                continue
            if failures > 1:
                self._journal.append(events.Notice(f"{self.name} answers again"))
            self.problem, failures = None, 0
            if rest:
                await self._beat.wait()

    def _back_off_s(self, failures: int) -> float:
        if failures < len(BACK_OFF_S):
            return BACK_OFF_S[failures]
        return max(BACK_OFF_S[-1], self._real_sample_s / 2)


class StressStation(Station):
    """Reads a stress at every beat, and brings its instrument to what the controller wants."""

    def __init__(self, link: Link[StressSource], journal: Journal, on_reading: Callable[[float], None]) -> None:
        super().__init__(link.name, journal)
        self._link, self._on_reading = link, on_reading
        self.stress = journal.state.plan.stresses[link.name]
        self.window = Window(link.name, journal.state.timing.gap_s)
        self.reading: Reading | None = None
        self.read_at = journal.now()
        self.dropped_out: Literal["by itself", "while cut off"] | None = None
        """Set when an instrument that was told to hold its stress is found not controlling."""
        self.refusal: tuple[float, str] | None = None
        """Since when, and why, the instrument has not taken its command."""
        self._wanted: bool | None = None
        self._done: bool | None = None
        self._complain_at = math.inf

    def want(self, on: bool) -> None:
        if on != self._wanted:
            self._wanted, self.dropped_out = on, None
            self._beat.wake()

    async def _serve(self) -> bool:
        wanted = self._wanted
        if wanted is not None and wanted != self._done:
            await self._command(wanted)
        reading = await self._link.call(self._link.instrument.read)
        if self._is_alarming(reading) and not (self.reading and self._is_alarming(self.reading)):
            reading = await self._second_opinion(reading)
        if not math.isfinite(reading.value):
            raise InstrumentError(f"it reads {reading.value}")
        self._take(reading)
        if self.refusal:  # a vent must not wait for a slow beat
            await self._beat.wait(min(1.0, self._real_sample_s))
        return wanted == self._wanted and not self.refusal

    async def _command(self, on: bool) -> None:
        source, target = self._link.instrument, self.stress.target
        self._done, problem = None, None
        try:
            await self._link.call(partial(source.apply, target) if on else source.make_safe)
        except InstrumentError as error:
            problem = str(error)
        now = self._journal.now()
        if problem is None or self.refusal is None:
            action: Literal["apply", "make_safe"] = "apply" if on else "make_safe"
            self._journal.append(events.Command(self.name, action, target.setpoint if on else None, problem))
        if problem is None:
            self._done, self.refusal = on, None
            self._complain_at = math.inf if on else now + self._patience_s
        else:
            self.refusal = (self.refusal[0] if self.refusal else now), problem

    @property
    def _patience_s(self) -> float:
        return self._journal.state.timing.limit(self._journal.state.plan.safety.confirm_s)

    def _is_alarming(self, reading: Reading) -> bool:
        limit = self.stress.target.maximum if self.stress.pause_above is None else self.stress.pause_above
        return reading.value > limit or bool(reading.alarm) or (self._done is True and not reading.active)

    async def _second_opinion(self, first: Reading) -> Reading:
        """Line noise can make a plausible number. It will not make it twice running."""
        try:
            return await self._link.call(self._link.instrument.read)
        except InstrumentError:
            return first

    def _take(self, reading: Reading) -> None:
        now, target = self._journal.now(), self.stress.target
        self.reading, self.read_at = reading, now
        holding = self._done and self._wanted
        if holding and abs(reading.value - target.setpoint) <= target.tolerance:
            self.window.extend(now)
        else:
            self.window.close(f"{self.name} reads {self.stress.unit.show(reading.value)}")
        if holding and not reading.active:
            self.dropped_out = self.dropped_out or ("while cut off" if self.problem else "by itself")
        elif self._done is False:
            self._watch_release(reading, now)
        self._on_reading(reading.value)

    def _watch_release(self, reading: Reading, now: float) -> None:
        if is_safe(self.stress, reading):
            self._complain_at = now + self._patience_s
        elif now >= self._complain_at or reading.active:
            self._journal.append(events.Notice(f"{self.name} is NOT SAFE: {describe(self.stress, reading)}"))
            self._done = None  # so that it is told again


class SensorStation(Station):
    """Hands a failure sensor's observations on as they come."""

    def __init__(
        self,
        link: Link[FailureSensor],
        journal: Journal,
        on_observations: Callable[[FailureSensor, Sequence[Observation]], None],
    ) -> None:
        super().__init__(link.name, journal)
        self._link, self._on_observations = link, on_observations

    async def _serve(self) -> bool:
        sensor = self._link.instrument
        self._on_observations(sensor, await self._link.call(sensor.read, None if sensor.pushes else CALL_S))
        return not sensor.pushes
