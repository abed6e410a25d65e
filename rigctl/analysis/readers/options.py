"""What the user has said about how to read a file."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ReadingOptions:
    """The fields follow the flags for reading files."""

    stresses: Collection[str] = ()
    """The columns that a model needs, as the user named them."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The role of a column, by its heading."""
    decimal: str | None = None
    """The decimal mark."""
    sheet: str | None = None
    """The name of a workbook's sheet."""
    units_of_measure: Mapping[str, str] = field(default_factory=dict)
    """The unit of measure of a column, by its heading."""
    temperature_laws: Collection[str] = ()
    """Those of `stresses` whose law is one that is meant for kelvin."""
    survived: Collection[str] = ()
    """Words, or names of sheets, that mark survivors."""
    times: str | None = None
    """Either "exact" or "read-outs"."""
    dates: str | None = None
    """Either "day-first" or "month-first"."""
    as_of: str | None = None
    """The date to which units with no end date have run."""
    compare: str | None = None
    """The column whose groups are compared."""
    by_mode: bool = False
    several: bool = False
    """Several tables are read, so a heading that the user names need not be in each."""

    @property
    def named_headings(self) -> set[str]:
        """In lower case."""
        return {title.casefold() for title in self.columns}
