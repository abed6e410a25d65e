"""A task for each instrument, so that a slow or dead one delays no other."""

import asyncio
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from rigctl.control.exposure import Window
from rigctl.control.link import CALL_S, HUNG, Link
from rigctl.control.safing import describe, is_safe
from rigctl.instruments import FailureSensor, InstrumentError, Observation, Reading, StressSource
from rigctl.journal import events
from rigctl.journal.writer import Journal

BACK_OFF_S = (0.0, 0.5, 1.0, 2.0, 4.0, 5.0)
"""The first retry is at once, so that one garbled reply leaves no hole in the readings."""


class Station(ABC):
    def __init__(self, name: str, journal: Journal) -> None:
        self.name, self._journal = name, journal
        self._loop = asyncio.get_running_loop()
        self._real_sample_s = journal.state.timing.sample_s / journal.clock.speed
        self._resting: asyncio.Future[None] | None = None
        self._until_beat = False
        self._limit: asyncio.Timeout | None = None
        self._busy_since = math.inf
        self._failures = 0
        self.problem: str | None = None
        """What went wrong in the last exchange."""

    @abstractmethod
    async def _serve(self) -> bool:
        """One round of exchanges. Returns whether to wait for the next beat."""

    def beat(self) -> None:
        if self._until_beat:
            self._wake()
        elif self._limit and not self._limit.expired() and self._loop.time() - self._busy_since > CALL_S:
            self._limit.reschedule(0)  # a timer for each reading would cost more than the reading

    async def run(self) -> None:
        while True:
            try:
                async with asyncio.timeout(None) as self._limit:
                    await self._serve_until_failure()
            except (InstrumentError, TimeoutError) as error:
                self.problem = str(error) or HUNG
            self._limit = None
            if self._failures == 1:
                self._journal.append(events.Notice(f"{self.name} is not answering: {self.problem}"))
            slowest_s = max(BACK_OFF_S[-1], self._real_sample_s / 2)
            await self._rest(BACK_OFF_S[self._failures] if self._failures < len(BACK_OFF_S) else slowest_s)
            self._failures += 1

    async def _serve_until_failure(self) -> None:
        while True:
            self._busy_since = self._loop.time()
            self._until_beat = await self._serve()
            if self._failures > 1:
                self._journal.append(events.Notice(f"{self.name} answers again"))
            self.problem, self._failures = None, 0
            if self._until_beat:
                self._resting = self._loop.create_future()
                await self._resting

    async def _rest(self, real_s: float) -> None:
        self._resting = self._loop.create_future()
        await asyncio.wait([self._resting], timeout=real_s)
        self._resting = None

    def _wake(self) -> None:
        if self._resting and not self._resting.done():
            self._until_beat, self._busy_since = False, math.inf
            self._resting.set_result(None)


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

    def want(self, on: bool | None) -> None:
        """None leaves the instrument as it is."""
        if on != self._wanted:
            self._wanted, self.dropped_out = on, None
            self._wake()

    async def _serve(self) -> bool:
        wanted = self._wanted
        if wanted is not None and wanted != self._done:
            await self._command(wanted)
        reading = await self._link.call(self._link.instrument.read, bounded=False)
        if self._is_alarming(reading) and not (self.reading and self._is_alarming(self.reading)):
            reading = await self._second_opinion(reading)
        if not math.isfinite(reading.value):
            raise InstrumentError(f"it reads {reading.value}")
        self._take(reading)
        if self.refusal:  # a vent must not wait for a slow beat
            await self._rest(min(1.0, self._real_sample_s))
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
            self._journal.append(events.Notice(f"{self.name} is NOT SAFE: {describe(self.stress, reading)}", "unsafe"))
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
        if sensor.pushes:
            self._busy_since = math.inf  # it may wait for news as long as it likes
        self._on_observations(sensor, await self._link.call(sensor.read, bounded=False))
        return not sensor.pushes
