"""The task that reads one failure sensor."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from rigctl.control.stations.link import Link
from rigctl.control.stations.observations import within
from rigctl.control.stations.station import Station
from rigctl.domain import events
from rigctl.instruments import FailureSensor, Observation
from rigctl.journal.writer import Journal


class Batch(NamedTuple):
    """What one read of a sensor returned."""

    name: str
    sensor: FailureSensor
    observations: Sequence[Observation]
    seen_at: float


class SensorStation(Station):
    """Hands a failure sensor's observations on as they come."""

    def __init__(self, link: Link[FailureSensor], journal: Journal, on_batch: Callable[[Batch], None]) -> None:
        super().__init__(link, journal)
        self._link = link
        self._on_batch = on_batch
        self._valid = journal.state.plan.instruments[link.name].valid
        self._channels = journal.state.plan.logged_by(link.name)

    async def _serve(self) -> bool:
        sensor = self._link.instrument
        if sensor.pushes:
            self._busy_since = None  # it may wait for news as long as it likes
        observations = await self._link.call(sensor.read, bounded=False)
        observations = within(self._valid, observations, self._channels)
        self._on_batch(Batch(self.name, sensor, observations, self._journal.now()))
        if not sensor.pushes:
            return True
        for text in sensor.take_notices():
            self._journal.append(events.Notice(f"WARNING: {self.name}: {text}"))
        return False
