"""What the roles need of a protocol: places to read and to write."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Generic, TypeVar

from rigctl.base.settings import Settings
from rigctl.instruments import Context

Point = TypeVar("Point")


class Points(ABC, Generic[Point]):
    KEYS: ClassVar[Mapping[str, str]]
    FIRST_CHANNEL: ClassVar[int] = 1
    station: str | None = None

    @property
    @abstractmethod
    def resource(self) -> str: ...

    @abstractmethod
    def __init__(self, settings: Settings, context: Context) -> None: ...

    @abstractmethod
    def source(self, settings: Settings, key: str, channelled: bool = False) -> Point:
        """A place to read. With `channelled`, one for each of several channels."""

    @abstractmethod
    def action(self, settings: Settings, key: str, takes_value: bool = False, channelled: bool = False) -> Point:
        """Something to write."""

    @abstractmethod
    async def connect(self, first: Point) -> str:
        """`first` is a place that can be read at any time."""

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    async def get(self, point: Point, channels: Sequence[int] = (0,), is_state: bool = False) -> list[object]:
        """What it says there. A state need not be said again while it stays the same; a measurement must."""

    @abstractmethod
    async def put(self, point: Point, channel: int = 0, value: float = 0) -> None: ...


def template(settings: Settings, key: str, **needed: bool) -> str:
    """Text that has each of the `needed` placeholders, and none of the others."""
    text = settings.text(key)
    for name, is_needed in needed.items():
        if (f"{{{name}}}" in text) != is_needed:
            raise settings.error(key, f"{'needs' if is_needed else 'cannot have'} {{{name}}} in it")
    return text


def filled(text: str, channel: int, value: float = 0) -> str:
    return text.replace("{channel}", str(channel)).replace("{value}", f"{value:.4f}".rstrip("0").rstrip("."))
