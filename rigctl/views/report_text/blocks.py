"""The text and tables of a report. Every string is plain text, which each format escapes for itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

TextStyle = Literal["verdict", "heading", "subheading", "body", "warning", "code"]


@dataclass(frozen=True)
class Text:
    """A heading or a paragraph. In the style "code", lines and spaces are kept."""

    style: TextStyle
    text: str


@dataclass(frozen=True)
class Table:
    """Rows of text, with or without a row of headings."""

    rows: Sequence[Sequence[str]]
    headings: Sequence[str] = ()


@dataclass(frozen=True)
class Signatures:
    """Room for a name, a date and a signature, for each of these people."""

    roles: Sequence[str]


TextBlock = Text | Table | Signatures
