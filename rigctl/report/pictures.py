"""What all plots share."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F3C8D", "#8C6D31")
BLUE, RED, GREEN = COLOURS[:3]


def save(draw: Callable[[], Figure], to: Path | IO[bytes], kind: str | None = None) -> None:
    """Users' names are drawn as they are, never as mathematics."""
    style: Any = {"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.3, "font.size": 9}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        draw().savefig(to, dpi=130, format=kind)


def plain_numbers(axis: Any) -> None:
    """For a logarithmic axis."""
    low, high = axis.get_view_interval()
    steps = (1, 1.5, 2, 3, 4, 5, 6, 8) if high < 8 * low else (1, 2, 5) if high < 100 * low else (1,)
    axis.set_major_locator(LogLocator(subs=steps, numticks=7))
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))
    axis.set_minor_formatter(NullFormatter())


def _short(value: float) -> str:
    if 1e6 <= value < 1e9:
        return f"{value / 1e6:g}M"
    return f"{value:,.0f}" if 10 <= value < 1e6 else f"{value:g}"
