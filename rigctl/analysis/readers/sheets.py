"""A file as rows of text: what text files and workbooks have in common."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

MOST_ROWS = 5_000_000
HEADER_WITHIN_ROWS = 100
ONE_COLUMN = "one column"

_INVISIBLE_MARKS = re.compile("[\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


@dataclass
class Sheet:
    """The rows of a text file, or of one sheet of a workbook."""

    rows: Iterator[list[str]]
    """Blank rows are included, so that counting the rows gives the numbers that the user sees."""
    description: str
    """How the file was read, in words for the user."""
    separator: str | None = None
    holds_survivors: bool = False
    """The name of a workbook's sheet says that its units have not failed."""
    warning: str | None = None

    @property
    def is_one_column(self) -> bool:
        """Whether the lines were read whole, because no separator was found."""
        return ONE_COLUMN in self.description


def check_row_count(rows: int) -> None:
    """Raise ValueError if a sheet has too many rows."""
    if rows > MOST_ROWS:
        raise ValueError(f"it has more than the limit of {MOST_ROWS:,} rows")


def plain_characters(text: str) -> str:
    """Replace the full-width digits, no-break spaces and invisible marks that come with pasted text."""
    text = text.replace("\N{MASCULINE ORDINAL INDICATOR}", "°")
    text = text.replace("\N{MINUS SIGN}", "-")
    text = unicodedata.normalize("NFKC", text)
    return _INVISIBLE_MARKS.sub("", text)
