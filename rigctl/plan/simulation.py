"""The parts of a plan that only the simulator reads."""

from collections.abc import Mapping
from dataclasses import dataclass

from rigctl.base.settings import Settings
from rigctl.life.distributions import Life


@dataclass(frozen=True)
class SimulatedLives:
    """When a cell's simulated units fail: at ages that are drawn from `life`, or at the listed ones."""

    life: Life | None
    """At the cell's own stress, or at use if there are constants."""
    failure_ages: tuple[float, ...]
    constants: Mapping[str, float]
    """The true b of each life-stress law, where the plan does not know them."""
    leak_drop: float = 0.0
    """The pressure that each leak takes from its manifold."""
    drifts: bool = False
    """Whether a unit's reading creeps to its threshold, in place of a jump."""


@dataclass(frozen=True)
class Fault:
    """Something that goes wrong with the simulated rig. With no instrument, it takes the controller down."""

    kind: str
    start_s: float
    duration_s: float | None
    """With none, a fault of the wire spoils one reply, a lone spike spoils one reading, and any other never ends."""
    instrument: str | None = None
    units: tuple[str, ...] = ()
    by: float = 0.0
    value: float = 0.0
    """What an impossible reading shows."""
    every: int | None = None
    """One reading in this many is a spike."""

    @property
    def is_lone_spike(self) -> bool:
        return self.kind == "spike" and self.every is None and self.duration_s is None


@dataclass(frozen=True)
class Simulation:
    thermal_lag_s: float
    faults: tuple[Fault, ...]
    quirks: Settings
    """A table for each instrument, which its emulator validates."""
