"""The task that reads a stress with control = false. It sends no command, whatever the controller wants."""

from rigctl.control.stations.commands import Switch
from rigctl.control.stations.stress_station import URGENT_POLL_S, StressStation


class ReadOnlyStation(StressStation):
    """It is judged as any other stress while the test wants it. Only its level matters, and not who holds it."""

    @property
    def is_off_or_given_up(self) -> bool:
        return True

    def want(self, switch: Switch | None) -> None:
        super().want(switch)
        self.off_watch.end()
        self.commander.agreed = switch
        self.commander.holding = switch is Switch.ON

    async def _serve(self) -> bool:
        if not await self._read():
            await self._read()
        if self.limits.unconfirmed:
            await self._rest(min(URGENT_POLL_S, self._real_sample_s))
            return False
        return True

    async def _read(self) -> bool:
        reading = await self._link.call(self._link.instrument.read, bounded=False)
        if reading.alarm and not (self.reading and self.reading.alarm):
            reading = await self._read_again(reading)
        return self._take(reading._replace(active=True))
