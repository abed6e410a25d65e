"""Reading and acting on the flags that several commands share."""

import contextlib
import math
from argparse import Namespace
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rigctl.analysis.readers.headers import ROLES
from rigctl.analysis.readers.options import ReadingOptions
from rigctl.analysis.readers.units_of_measure import convert, degrees_symbol
from rigctl.base.errors import RigctlError, reason
from rigctl.base.quantities import split_quantity
from rigctl.base.settings import suggest
from rigctl.base.text import say

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PLOT_FORMATS = (".png", ".svg", ".pdf")
DECIMAL_MARKS = {"comma": ",", "point": "."}


def check_plot(path: Path | None) -> None:
    """Refuse a --plot file of an unknown kind, before any work is done."""
    if path and path.suffix.lower() not in PLOT_FORMATS:
        raise RigctlError(f"--plot {path}: the name must end in {', '.join(PLOT_FORMATS)}")


def write_plot(path: Path, draw: Callable[[], "Figure"]) -> None:
    """Draw a figure into the --plot file, and tell the user."""
    from rigctl.report.pictures import save  # Matplotlib is slow to import.

    try:
        save(draw, path)
    except OSError as error:
        raise RigctlError(f"{path}: {reason(error)}") from None
    say(f"Wrote {path}")


def reading_options(arguments: Namespace, roles: Collection[str] = ROLES) -> ReadingOptions:
    """The flags for reading files."""
    named_columns = parse_pairs("--column", arguments.column, known_names=roles)
    return ReadingOptions(
        columns={title: role for role, title in named_columns},
        decimal=DECIMAL_MARKS.get(arguments.decimal),
        sheet=arguments.sheet,
        units_of_measure=dict(_unit_of_column(text) for text in arguments.unit),
        survived=arguments.survived,
        times=arguments.times,
        dates=arguments.dates,
        as_of=arguments.as_of,
    )


def _unit_of_column(text: str) -> tuple[str, str]:
    title, _, symbol = (part.strip() for part in text.rpartition("="))
    if not title or not symbol:
        raise RigctlError(f"--unit: {text!r} must be a heading and a unit of measure, as in Tj=degC")
    return title, degrees_symbol(symbol) or symbol


@contextlib.contextmanager
def as_bad_input() -> Iterator[None]:
    """Report a ValueError as a mistake in the user's input, and not as an internal error."""
    try:
        yield
    except ValueError as error:
        raise RigctlError(str(error)) from None


def parse_pairs(
    flag: str, texts: Sequence[str], known_names: Collection[str] = (), known_values: Collection[str] = ()
) -> list[tuple[str, str]]:
    """Split each NAME=VALUE into its name and its value. If known names or values are given, others are refused."""
    pairs = []
    for text in texts:
        name, _, value = text.partition("=")
        name = name.strip()
        value = value.strip()
        if not name or not value:
            raise RigctlError(f"{flag}: {text!r} must be two things with = between them")
        _check_known(f"{flag} {text}", name, known_names)
        _check_known(f"{flag} {text}", value, known_values)
        pairs.append((name, value))
    return pairs


def time_in(flag: str, text: str, time_unit: str | None) -> float:
    """A flag's time, such as "2 d", converted to `time_unit`. Raises ValueError if that cannot be done."""
    value, written_in = split_quantity(text)
    if not 0 <= value < math.inf:
        raise ValueError(f"{flag}: {text!r} is not a time")
    try:
        return convert(value, written_in or time_unit, time_unit)
    except ValueError as error:
        raise ValueError(f"{flag}: {text!r} {error}") from None


def _check_known(where: str, word: str, known: Collection[str]) -> None:
    if known and word not in known:
        raise RigctlError(f"{where}: {word!r} is not known; {suggest(word, known)}")
