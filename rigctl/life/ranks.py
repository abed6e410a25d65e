"""The points of a probability plot, and the straight line through them."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.distributions import exp, family_of, steepness
from rigctl.life.families import Floats

_MOST_FAILURES = 10_000_000
_SAME_END = 0.01

_Rank = TypeVar("_Rank", float, Floats)


class RankFormula(NamedTuple):
    """A formula for the fraction failed: (rank - rank_offset) / (units + units_offset)."""

    rank_offset: float
    units_offset: float

    def fraction_failed(self, rank: _Rank, units: float) -> _Rank:
        """The fraction failed at the failure of this rank, among `units` units. The first failure has rank 1."""
        return (rank - self.rank_offset) / (units + self.units_offset)


MEDIAN_RANKS = RankFormula(rank_offset=0.3, units_offset=0.4)
"""Benard's approximation."""

_RANK_FORMULAS = {"median": MEDIAN_RANKS, "mean": RankFormula(rank_offset=0.0, units_offset=1.0)}


class PlotPoints(NamedTuple):
    """One point for each failed unit, earliest first."""

    times: Floats
    fractions_failed: Floats


@dataclass(frozen=True)
class RankRegression:
    """The parameters of the line through a probability plot, and how closely the points follow the line."""

    shape: float
    scale: float
    r_squared: float


def as_plotted(data: LifeData) -> LifeData:
    """The data, in which the units that ran until the last failure are still at risk then.

    They are credited with a little less: the cycles that they had completed, or the time to their last reading.
    """
    if not data.failures or data.failures == data.units:
        return data
    last_failure = float(data.upper[data.failed].max())
    slack = _SAME_END * last_failure
    if last_failure.is_integer() and (data.lower == data.lower.round()).all():
        slack = max(slack, 1)
    ran_to_the_end = ~data.failed & (data.lower < last_failure) & (data.lower >= last_failure - slack)
    return replace(data, lower=np.where(ran_to_the_end, last_failure, data.lower))


def plotting_positions(data: LifeData, positions: str = "median") -> PlotPoints:
    """Each failure's time and fraction failed. A failure in an interval stands at the interval's end.

    The ranks are Johnson's, which are adjusted for earlier survivors. With n units, and k at risk at each failure,
    rank = (n + 1) * (1 - the product of k / (k + 1) over the failures so far).
    """
    if positions not in _RANK_FORMULAS:
        raise ValueError(f"unknown positions {positions!r}; choose from {', '.join(_RANK_FORMULAS)}")
    if data.failures > _MOST_FAILURES:
        raise ValueError(f"ranks are given to {_MOST_FAILURES:,} failures at most")
    alive_at_start = data.upper > 0
    units = float(data.count @ alive_at_start)
    times, at_risk = data.rows(alive_at_start).failures_in_order()
    fractions_surviving = np.cumprod(at_risk / (at_risk + 1), dtype=np.float64)
    ranks = (units + 1) * (1 - fractions_surviving)
    return PlotPoints(times, _RANK_FORMULAS[positions].fraction_failed(ranks, units))


def rank_regression(
    data: LifeData, dist: str = "weibull", positions: str = "median", *, shape: float | None = None
) -> RankRegression:
    """Fit a line by least squares: z, the family's quantile of the fraction failed, against the log of time.

    `shape` holds the slope of the line.
    """
    family = family_of(dist)
    if dist not in ("weibull", "inverse-weibull", "lognormal"):
        raise ValueError("rank regression is for weibull, inverse-weibull and lognormal")
    if data.has_intervals:
        raise ValueError("rank regression needs exact failure times, and some here are intervals")
    if data.is_truncated:
        raise ValueError("rank regression needs units that were watched from new, and these have entry ages")
    if shape is not None and not 0 < shape < math.inf:
        raise ValueError("an assumed shape must be above 0")
    times, fractions_failed = plotting_positions(data, positions)
    if not times.size or times[0] == times[-1]:
        raise ValueError("rank regression needs two different failure times")

    log_times = np.log(times)
    cumulative_hazards = -np.log1p(-fractions_failed)
    z = family.from_exponential(cumulative_hazards)
    centre = log_times.mean()
    slope, z_at_centre = np.polyfit(log_times - centre, z, 1)
    if shape is not None:
        slope = steepness(family, shape)
    correlation = np.corrcoef(log_times, z)[0, 1]
    return RankRegression(
        shape=steepness(family, float(slope)),
        scale=exp(centre - z_at_centre / slope),
        r_squared=math.pow(correlation, 2),
    )
