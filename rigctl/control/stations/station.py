"""A task for each instrument, so that a slow or dead one delays no other."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from rigctl.control.stations.link import CALL_S, HUNG, Link
from rigctl.control.stations.setup_notes import journal_notes
from rigctl.domain import events
from rigctl.instruments import Instrument, InstrumentError, SetupNote
from rigctl.journal.writer import Journal

BACK_OFF_S = (0.0, 0.5, 1.0, 2.0, 4.0, 5.0)
"""The first retry is at once, so that one garbled reply leaves no hole in the readings."""
PROMPT_S = 1.0


class Station(ABC):
    """Does one round of exchanges with its instrument at each beat, and retries after a failure."""

    def __init__(self, link: Link[Any], journal: Journal) -> None:
        self.name = link.name
        self._setup_notes = link.instrument.setup_notes
        self._keeps_notes = type(link.instrument).setup_notes is not Instrument.setup_notes
        self._journalled_notes: Sequence[SetupNote] = ()
        self.problem: str | None = None
        """What went wrong in the last round."""
        self._journal = journal
        self._loop = asyncio.get_running_loop()
        self._real_sample_s = journal.state.timing.sample_s / journal.clock.speed
        self._resting: asyncio.Future[None] | None = None
        self._waits_for_beat = False
        self._time_limit: asyncio.Timeout | None = None
        self._busy_since: float | None = None
        self._failures = 0

    @abstractmethod
    async def _serve(self) -> bool:
        """One round of exchanges. Returns whether to wait for the next beat."""

    @property
    def is_prompt(self) -> bool:
        """Whether it is resting, or in a round that has not been long."""
        return self.problem is None and (self._waits_for_beat or self._busy_for_s() < PROMPT_S)

    def beat(self) -> None:
        """Start the next round, or end one that has hung. A timer for each round would cost more than the round."""
        if self._waits_for_beat:
            self._wake()
        elif self._time_limit and not self._time_limit.expired() and self._busy_for_s() > CALL_S:
            self._time_limit.reschedule(0)

    def _busy_for_s(self) -> float:
        if self._busy_since is None:
            return 0.0
        return self._loop.time() - self._busy_since

    async def run(self) -> None:
        while True:
            try:
                async with asyncio.timeout(None) as self._time_limit:
                    await self._serve_until_failure()
            except (InstrumentError, TimeoutError) as error:
                self.problem = str(error) or HUNG
            self._time_limit = None
            self._journal_new_notes()
            if self._failures == 1:  # the first retry has failed too
                self._journal.append(events.Notice(f"{self.name} is not answering: {self.problem}"))
            self._after_failure()
            await self._rest(self._back_off_s())
            self._failures += 1

    def _after_failure(self) -> None:  # noqa: B027
        """Called when a round has failed, before the wait for the next."""

    def _back_off_s(self) -> float:
        if self._failures < len(BACK_OFF_S):
            return BACK_OFF_S[self._failures]
        return max(BACK_OFF_S[-1], self._real_sample_s / 2)

    async def _serve_until_failure(self) -> None:
        while True:
            self._busy_since = self._loop.time()
            self._waits_for_beat = await self._serve()
            if self._keeps_notes:
                self._journal_new_notes()
            if self._failures > 1:
                self._journal.append(events.Notice(f"{self.name} answers again"))
            self.problem = None
            self._failures = 0
            if self._waits_for_beat:
                self._resting = self._loop.create_future()
                await self._resting

    def _journal_new_notes(self) -> None:
        notes = self._setup_notes()
        if notes != self._journalled_notes:
            self._journalled_notes = tuple(notes)
            journal_notes(self._journal, self.name, notes)

    async def _rest(self, real_s: float) -> None:
        """For that long, or until `_wake`."""
        self._resting = self._loop.create_future()
        await asyncio.wait([self._resting], timeout=real_s)
        self._resting = None

    def _wake(self) -> None:
        if self._resting and not self._resting.done():
            self._waits_for_beat = False
            self._busy_since = None
            self._resting.set_result(None)
