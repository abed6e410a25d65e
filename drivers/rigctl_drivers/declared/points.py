"""What the roles need from a protocol.

A *point* is one thing on an instrument that a plan names: a query, a register or a topic. A point that is read
is a *source*. A point that is written is an *action*.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Generic, TypeVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context
from rigctl_drivers.notes import Notebook
from rigctl_drivers.spelling import Spelling
from rigctl_drivers.values import as_value

ONLY_CHANNEL = 0
"""The channel of a point that has no channel for each unit, such as a chamber's temperature."""

PAUSE_KEY = {"pause_after_write": 'how long it needs after each command, such as "1 s"; 5 s at most'}
LONGEST_PAUSE_S = 5

Point = TypeVar("Point")


class Points(ABC, Generic[Point]):
    """One protocol's way to find an instrument's points in a plan, and to read and write them."""

    KEYS: ClassVar[Mapping[str, str]]
    """The protocol's settings, and what each means."""
    FIRST_CHANNEL: ClassVar[int] = 1
    """The default of the `first_channel` setting."""
    station: str | None = None
    notebook: Notebook
    spelling: Spelling

    @abstractmethod
    def __init__(self, settings: Settings, context: Context) -> None:
        """Validate the protocol's settings. Opens nothing."""

    @property
    @abstractmethod
    def resource(self) -> str:
        """A name for the instrument that only one test may use at a time."""

    @abstractmethod
    def parse_source(self, settings: Settings, key: str, per_channel: bool = False) -> Point:
        """The point to read that `key` defines. With `per_channel`, the point must tell channels apart."""

    @abstractmethod
    def parse_action(self, settings: Settings, key: str, takes_value: bool = False, per_channel: bool = False) -> Point:
        """The point to write that `key` defines. With `takes_value`, each write may supply a value."""

    @abstractmethod
    def as_written(self, point: Point, value: float) -> float | None:
        """What an action really writes for `value`, after any rounding. None if it takes no value."""

    @abstractmethod
    async def connect(self, source: Point) -> str:
        """Open the link, and return what the instrument is. `source` is one of its points, to find it by."""

    @abstractmethod
    async def close(self) -> None:
        """Close the link, whether or not it is open."""

    @abstractmethod
    async def read(
        self, point: Point, channels: Sequence[int] = (ONLY_CHANNEL,), is_state: bool = False
    ) -> list[object]:
        """What the instrument reports at `point`, for each channel.

        A measurement must be recent. A state may be old, because an instrument need not repeat a state that
        has not changed.
        """

    @abstractmethod
    async def write(self, point: Point, channel: int = ONLY_CHANNEL, value: float = 0) -> None:
        """Do an action on one channel. `value` is only used by an action that takes a value."""

    async def read_if_known(self, point: Point) -> list[object]:
        """As `read`, for a state that some models do not have. The list is then empty."""
        return await self.read(point, is_state=True)

    async def confirm_in_step(self) -> None:
        """Raise if a reply since the last call may have been the answer to another request."""

    def names_each_channel(self, point: Point) -> bool:
        """Whether a set-up action is to be done for each channel."""
        return False

    def lists_all_units(self, point: Point) -> bool:
        """Whether one reply to this source has a value for every unit."""
        return False

    def doubt_about_commands(self) -> str:
        """Words to add to an error, if there is a sign that commands do not reach the instrument."""
        return ""

    def means_resistance(self, points: Sequence[Point]) -> bool:
        """Whether these points show that the instrument measures a resistance."""
        return False

    async def wait_for_echo(self) -> bool:
        """Wait for news of the last action. Returns False, at once, when no more of it can be on its way."""
        return False

    def measurement_number(self, point: Point) -> int | None:
        """A number that changes with each new value at `point`. None if every `read` gets a new one."""
        return None


def read_pause(settings: Settings) -> float:
    pause_s = settings.seconds("pause_after_write", "0 s", zero=True)
    if pause_s > LONGEST_PAUSE_S:
        raise settings.error("pause_after_write", f'must be "{LONGEST_PAUSE_S} s" or less, or it would delay a vent')
    return pause_s


def read_mask(table: Settings) -> int | None:
    if "mask" not in table:
        return None
    return table.integer("mask")


def masked(reply: object, mask: int | None) -> object:
    """Those bits of a whole number that are set in `mask`. Anything else stays as it is."""
    number = as_value(reply)
    if mask is None or number is None or number != int(number):
        return reply
    return int(number) & mask
