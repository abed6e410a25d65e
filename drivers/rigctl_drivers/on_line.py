"""What every driver on a serial or VISA line has."""

from collections.abc import Sequence

from rigctl.instruments import Driver, SetupNote
from rigctl_drivers.notes import Notebook
from rigctl_drivers.transports.line import Line


class OnLine(Driver):
    """A base for drivers that talk through one `Line`. A subclass sets `_line` in its `__init__`."""

    # The port's thread finishes each exchange, even when the caller no longer waits for it.
    survives_cancellation = True
    _line: Line

    @property
    def resource(self) -> str:
        return self._line.resource

    @property
    def station(self) -> str:
        return self._line.station

    @property
    def _notebook(self) -> Notebook:
        return self._line.notebook

    def setup_notes(self) -> Sequence[SetupNote]:
        return self._notebook.notes

    async def close(self) -> None:
        await self._line.close()
