"""A plan's periods and time limits, as a run really uses them."""

from dataclasses import dataclass

from rigctl.plan.model import Cell, Plan, Selector


@dataclass(frozen=True)
class Timing:
    """No limit is shorter than a few samples. An emulated rig's wires run in real time, so `speed` stretches them."""

    plan: Plan
    speed: float = 1.0

    @property
    def sample_s(self) -> float:
        return max(self.plan.sample_s, self._real(0.05))

    @property
    def gap_s(self) -> float:
        """Two readings of a stress that are further apart than this do not vouch for the time between them."""
        return max(2.5 * self.sample_s, 5 * self.speed)

    def patience_s(self, cell: Cell) -> float:
        """How long its sensor may take to give a reading."""
        return self.limit(self.plan.instruments[cell.failure.instrument].stale_s)

    def stale_s(self, cell: Cell) -> float:
        """A unit that is only looked at now and then is not missed between two looks."""
        return max(self.patience_s(cell), 2 * self.round_s(cell))

    def round_s(self, cell: Cell) -> float:
        inspection = cell.failure.inspection
        if isinstance(inspection, Selector):
            return len(cell.units) * (inspection.dwell_s + cell.pulse_s + 3 * self.sample_s)
        return inspection.every_s + 6 * self.sample_s if inspection else 0.0

    def grace_s(self, cell: Cell) -> float:
        """How long the end of a cell waits for a pending failure to be confirmed or cleared."""
        return cell.failure.hold_s + self.stale_s(cell)

    def limit(self, seconds: float) -> float:
        return max(seconds, 2.5 * self.sample_s, self._real(5))

    def _real(self, seconds: float) -> float:
        return seconds * self.speed if self.speed > 1 else 0
