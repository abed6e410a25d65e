"""The roles that instruments play. Drivers and the simulator implement them; the controller uses them.

A call that fails raises `InstrumentError`. The controller then closes the instrument, connects again and
compares its identity, so a driver needs no retry logic. Calls on one instrument never overlap.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

from rigctl.base.clock import Clock
from rigctl.base.settings import Settings

__all__ = [
    "OFFLINE",
    "OVERLOAD",
    "Clock",
    "Context",
    "Driver",
    "FailureSensor",
    "FromOfflineSensor",
    "Heartbeat",
    "Instrument",
    "InstrumentError",
    "Observation",
    "Reading",
    "Remembered",
    "Settings",
    "SetupNote",
    "StressSource",
    "Target",
    "Valves",
]


OFFLINE = math.inf
"""As an observation's value: the sensor is known to be gone, so its unit is unwatched at once."""

OVERLOAD = 9.9e37
"""As an observation's value: above any threshold, whatever `valid` says. An open circuit on an ohmmeter is one."""


class InstrumentError(Exception):
    """The instrument did not answer, answered nonsense, or refused."""


@dataclass(frozen=True)
class Context:
    """What a driver is told besides its own table of the plan."""

    clock: Clock
    units: tuple[str, ...] = ()
    """The units that a sensor watches, or that a bank has valves for."""
    run_id: str | None = None
    """The same whenever one test is run or resumed. None for a connection that leaves nothing behind."""
    role: str | None = None
    """"temperature", "humidity", "pressure", "voltage", "failure", "valves" or "heartbeat". None if it is not used."""
    trace: Callable[[str, bytes], None] | None = None
    """Give it ">" and what is sent, or "<" and what is received, from any thread."""
    other_stresses: tuple[str, ...] = ()
    """The other kinds of stress that the plan holds at the same address, such as a chamber's humidity."""
    is_only_read: bool = False
    """True for a stress with control = false. Only `connect`, `read` and `close` are then called."""
    room_kpa: float | None = None
    """If the plan gives this pressure as absolute, the room's absolute pressure.

    Targets and readings are then the absolute pressure less 101.325 kPa, wherever the room is.
    """
    is_below_rest: bool = False
    """True for a vacuum or a negative voltage. Such a stress goes off by rising."""
    channels: Mapping[str, Settings] = field(default_factory=dict)
    """For a sensor that `reads_channels`: the tables of [channels] that name it. It reports under their names too."""


@dataclass(frozen=True)
class Target:
    """A stress to hold, in °C, %RH, kPa gauge or V."""

    setpoint: float
    tolerance: float
    maximum: float
    rate_per_s: float | None = None


class Reading(NamedTuple):
    value: float
    """°C, %RH, kPa gauge or V. NaN if the instrument says that its sensor has failed."""
    active: bool
    """Whether the instrument is controlling."""
    alarm: str | None = None


class Observation(NamedTuple):
    unit: str
    value: float | bool | None
    """None is unknown, which is never the same as sound."""
    fresh: bool = True
    """False for a reading that was held up for an unknown time. It can accuse a unit, but not vouch for it."""


class Remembered(Observation):
    """A stored state, such as a retained message, with `fresh` false.

    It may be older than the test. So a failed one puts its unit in doubt, and does not fail it.
    """


class FromOfflineSensor(Observation):
    """A live reading from a sensor that is said to be offline, with `fresh` false.

    A failed one counts in full. A good one does not vouch for its unit.
    """


NoteKind = Literal["confirmed", "unconfirmed", "changed", "will_change", "unreadable", "warning"]


class SetupNote(NamedTuple):
    """One thing that a driver has learnt about its instrument. `rigctl check` prints these.

    - confirmed: a setting that the instrument was asked for, and that is right.
    - unconfirmed: a setting that matters, and that the instrument cannot tell.
    - changed: what the driver has changed on the instrument.
    - will_change: what a run will change on it.
    - unreadable: what arrived and could not be read, with the setting that would read it.
    - warning: anything else that a person should know.
    """

    kind: NoteKind
    text: str


class Instrument(ABC):
    survives_cancellation: ClassVar[bool] = False
    """True if a call that is cancelled cannot leave a reply for the next. A stop then need not connect again."""

    @abstractmethod
    async def connect(self) -> str:
        """Open the link and return what the instrument says it is. Moves nothing."""

    @abstractmethod
    async def close(self) -> None:
        """Drop the link, whether or not it is open. Never raises."""

    @property
    def resource(self) -> str | None:
        """A name that is the same for every way to write this address, if only one controller may use it."""
        return None

    def setup_notes(self) -> Sequence[SetupNote]:
        """All that the calls so far have shown of how the instrument is set up. It is asked often, so no I/O."""
        return ()


class StressSource(Instrument):
    stress: ClassVar[str]
    """The kind that it holds, such as temperature, humidity or pressure."""
    ramps_itself: ClassVar[bool] = False
    """True if it keeps to a target's rate. Otherwise the controller moves the setpoint a little at each sample."""

    @abstractmethod
    async def read(self) -> Reading: ...

    @abstractmethod
    async def check(self, target: Target) -> None:
        """Raise if the instrument cannot reach `target`, or is set up wrongly for it. Moves nothing.

        It is called before a test starts, and before the stress goes on over a new connection.
        """

    @abstractmethod
    async def apply(self, target: Target) -> None:
        """Start towards `target`, and read back each thing that was set. A profile calls it again and again."""

    @abstractmethod
    async def make_safe(self) -> None:
        """Stop, or start to vent. Harmless when repeated. The controller confirms it with `read`."""

    async def find_panel_change(self, target: Target) -> str | None:
        """What a person has changed since `apply(target)`, such as the setpoint or the unit of measure. Moves nothing.

        Returns words such as "its setpoint is 90 °C, not 70 °C", or None if all is as it was set.
        """
        return None

    @property
    def measurement_number(self) -> int | None:
        """For an instrument whose `read` may repeat an old measurement: a number that changes with each new one.

        It is that of the last `read`. None says that every `read` is a new measurement.
        """
        return None


class FailureSensor(Instrument):
    pushes: ClassVar[bool] = False
    """True if `read` waits for news. Otherwise it is called once a sample."""
    reads_channels: ClassVar[bool] = False
    """True if it takes `Context.channels`."""

    @abstractmethod
    async def read(self) -> Sequence[Observation]:
        """What has been seen since the last call, oldest first."""

    def acknowledge(self, count: int) -> None:
        """All that follows from the oldest `count` observations not yet acknowledged is on disk."""

    def take_notices(self) -> Sequence[str]:
        """What the operator should be told, once. Asked after each `read` of a sensor that pushes."""
        return ()

    async def finish(self) -> None:
        """The test is over: drop whatever is kept elsewhere for a resume. Called after `close`."""


class Valves(Instrument):
    """One valve for each unit."""

    @abstractmethod
    async def read(self) -> frozenset[str]:
        """The units whose valves are open."""

    @abstractmethod
    async def switch(self, unit: str, is_open: bool) -> None:
        """The controller confirms it with `read`."""


class Heartbeat(Instrument):
    """A hardware watchdog, such as a timer relay, that acts by itself when the beats stop."""

    @abstractmethod
    async def beat(self) -> None:
        """Restart its timer."""


class Driver(Instrument):
    """An instrument that a plan can name, through an entry point in the group `rigctl.drivers`."""

    keys: ClassVar[Mapping[str, str]] = {}
    """Its settings and what each means, for `rigctl drivers`."""
    tested_against: ClassVar[str] = "not stated"

    @abstractmethod
    def __init__(self, settings: Settings, context: Context) -> None:
        """Validate `settings`. Opens nothing."""

    @classmethod
    def roles(cls) -> Mapping[str, type["Driver"]]:
        """The class that plays each role. A driver with several overrides this."""
        if issubclass(cls, StressSource):
            return {cls.stress: cls}
        if issubclass(cls, Valves):
            return {"valves": cls}
        if issubclass(cls, Heartbeat):
            return {"heartbeat": cls}
        return {"failure": cls}

    @property
    def station(self) -> str | None:
        """What tells it from other instruments at the same address, such as on an RS-485 line."""
        return None
