"""What every driver on a serial or VISA line has."""

from rigctl.instruments import Driver
from rigctl_drivers.transports.line import Line


class OnLine(Driver):
    survives_cancellation = True  # the port's thread finishes each exchange, whoever is waiting
    _line: Line

    @property
    def resource(self) -> str:
        return self._line.resource

    @property
    def station(self) -> str:
        return self._line.station

    async def close(self) -> None:
        await self._line.close()
