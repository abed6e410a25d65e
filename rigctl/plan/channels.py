"""What is recorded, and in which column of a row of readings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rigctl.base.quantities import UnitOfMeasure
from rigctl.base.settings import Settings
from rigctl.base.stress_kinds import Range
from rigctl.plan.cell import Cell
from rigctl.plan.criteria import ONLY_MODE
from rigctl.plan.stress import Stress
from rigctl.plan.thresholds import Threshold

LOGGED = "channel"
"""The kind of each column that [channels] adds."""


@dataclass(frozen=True)
class LoggedChannel:
    """One table of [channels]. It is read and recorded, and it fails no unit."""

    name: str
    instrument: str
    settings: Settings
    """Its instrument's driver validates these."""
    symbol: str | None
    valid: Range
    alarm: Threshold | None
    unit_of_measure: UnitOfMeasure
    """Turns its readings into those of the stress that it measures. It changes nothing if it measures none."""

    def show(self, reading: float) -> str:
        return f"{reading:.5g} {self.symbol or ''}".strip()


class Channel(NamedTuple):
    """One series of readings."""

    column: int
    kind: str
    """The name of a kind of stress, the failure mode that a unit's sensor is read for, or `LOGGED`."""
    name: str
    """Of the stress's instrument, the unit's position or the logged channel."""
    symbol: str | None
    """Of its unit of measure. A sensor's is not known."""


class Channels:
    """All of a plan's channels, in the order of their columns: the stresses, the units' sensors, then [channels]."""

    def __init__(
        self, stresses: Mapping[str, Stress], cells: Sequence[Cell], logged: Mapping[str, LoggedChannel]
    ) -> None:
        self._listed: list[Channel] = []
        self._columns: dict[tuple[str, str], int] = {}
        for instrument, stress in stresses.items():
            self._add(stress.kind.name, instrument, stress.kind.journal_symbol)
        for cell in cells:
            for criterion in cell.criteria:
                for position in cell.units:
                    self._add(criterion.mode, position, None)
        for name, channel in logged.items():
            self._add(LOGGED, name, channel.symbol)

    def _add(self, kind: str, name: str, symbol: str | None) -> None:
        channel = Channel(len(self._listed), kind, name, symbol)
        self._listed.append(channel)
        self._columns[kind, name] = channel.column

    def __iter__(self) -> Iterator[Channel]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)

    def __getitem__(self, column: int) -> Channel:
        return self._listed[column]

    def column_of_stress(self, stress: Stress) -> int:
        return self._columns[stress.kind.name, stress.instrument]

    def column_of_sensor(self, position: str, mode: str = ONLY_MODE) -> int:
        return self._columns[mode, position]

    def column_of_logged(self, name: str) -> int:
        return self._columns[LOGGED, name]
