"""Truncated sequential plans for a constant failure rate: from the handbook formulas, and the eight tabulated ones.

docs/planning.md gives their sources. The text of no standard has been seen, so none is conformed to.
Times here are totals over all units, in multiples of the bad lot's mean life.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from rigctl.life.boundaries import Boundaries
from rigctl.life.families import special
from rigctl.life.search import least
from rigctl.life.sequential import Sprt


class Table(NamedTuple):
    risk: float
    """The nominal alpha and beta."""
    ratio: float
    """The good mean life over the bad one."""
    accept: str
    """At or above these times, for 0, 1, 2... failures."""
    reject: str
    """At or below these times. The last is for one failure more than `accept` lists."""


TABLES = {
    "table-1": Table(
        0.1,
        1.5,
        "6.95 8.17 9.38 10.60 11.80 13.03 14.25 15.46 16.69 17.90 19.11 20.33 21.54 22.76 23.98 25.19 26.41 "
        "27.62 28.84 30.06 31.27 32.49 33.70 34.92 36.13 37.35 38.57 39.78 41.00 42.22 43.43 44.65 45.86 "
        "47.08 48.30 49.50 49.50 49.50 49.50 49.50 49.50",
        "0.34 1.56 2.78 3.99 5.20 6.42 7.64 8.86 10.07 11.29 12.50 13.72 14.94 16.15 17.37 18.50 19.80 21.02 "
        "22.23 23.45 24.66 25.88 27.07 28.31 29.53 30.74 31.96 33.18 34.39 35.61 36.82 38.04 39.26 40.47 "
        "41.69 49.50",
    ),
    "table-2": Table(
        0.2,
        1.5,
        "4.19 5.40 6.62 7.83 9.05 10.26 11.49 12.71 13.92 15.14 16.35 17.57 18.73 19.99 21.21 21.90 21.90 21.90 21.90",
        "0.24 1.46 2.67 3.90 5.12 6.33 7.55 8.76 9.98 11.19 12.41 13.62 14.84 16.05 17.28 18.50 21.90",
    ),
    "table-3": Table(
        0.1,
        2,
        "4.40 5.79 7.18 8.56 9.94 11.34 12.72 14.10 15.49 16.88 18.26 19.65 20.60 20.60 20.60 20.60",
        "0.70 2.08 3.48 4.86 6.24 7.63 9.02 10.40 11.79 13.18 14.56 15.94 17.34 20.60",
    ),
    "table-4": Table(
        0.2,
        2,
        "2.80 4.18 5.58 6.96 8.34 9.74 9.74 9.74",
        "0.70 2.08 3.46 4.86 6.24 7.62 9.74",
    ),
    "table-5": Table(
        0.1,
        3,
        "3.75 5.40 7.05 8.70 10.35 10.35 10.35",
        "0.57 2.22 3.87 5.52 7.17 10.35",
    ),
    "table-6": Table(
        0.2,
        3,
        "2.67 4.32 4.50",
        "0.36 4.50",
    ),
    "table-7": Table(
        0.3,
        1.5,
        "3.15 4.37 5.58 6.80 6.80 6.80",
        "1.22 2.43 3.65 6.80",
    ),
    "table-8": Table(
        0.3,
        2,
        "1.72 3.10 4.50",
        "4.50",
    ),
}


def tabulated(sprt: Sprt, name: str) -> Boundaries:
    accept, reject = ([float(time) for time in times.split()] for times in TABLES[name][2:])
    return _boundaries(sprt, accept, [-1.0] * (len(accept) + 1 - len(reject)) + reject)


def from_formulas(sprt: Sprt) -> Boundaries:
    """Wald's lines, with the rejection line lowered for the overshoot, cut off where the fixed test would end."""
    d = sprt.hazard_ratio or 0
    accept_at, reject_at = sprt.wald_boundaries()
    reject_at += math.log((d + 1) / (2 * d))
    most = fixed_failures(sprt)
    longest = d * float(special().gammaincinv(most, sprt.alpha))
    lines = [
        [min((r * math.log(d) - level) / (1 - 1 / d), longest) for r in range(most)] for level in (accept_at, reject_at)
    ]
    return _boundaries(sprt, lines[0], [-1.0, *lines[1][1:], longest])


def fixed_failures(sprt: Sprt) -> int:
    """The fewest failures with which a test that waits for all of them keeps both risks."""

    def enough(r: int) -> bool:
        quantile = special().gammaincinv
        return bool(quantile(r, sprt.alpha) * sprt.hazard_ratio >= quantile(r, 1 - sprt.beta))

    return least(enough, 1, 10**12) or 10**12


def _boundaries(sprt: Sprt, accept: Sequence[float], reject: Sequence[float]) -> Boundaries:
    """A negative time is out of reach. The last failure rejects however late it is seen."""
    d = sprt.hazard_ratio or 0
    pairs = [*zip(accept, reject[:-1], strict=True), (2 * reject[-1], 2 * reject[-1])]
    levels = [[r * math.log(d) - (1 - 1 / d) * time for time in pair] for r, pair in enumerate(pairs)]
    return Boundaries.by_failures(*((low, high) for low, high in levels))
