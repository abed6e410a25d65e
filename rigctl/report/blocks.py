"""What a report is made of. Every string is plain text, which each format escapes for itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    style: str
    """"verdict", "heading", "subheading", "body", "warning" or "code"."""
    text: str


@dataclass(frozen=True)
class Table:
    rows: Sequence[Sequence[str]]
    headings: Sequence[str] = ()


@dataclass(frozen=True)
class Picture:
    description: str
    draw: Callable[[], Figure]


Block = Text | Table | Picture
