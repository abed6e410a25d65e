"""Plotting positions, and the line through them."""

import math
from dataclasses import dataclass

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.distributions import exp, family_of, steepness
from rigctl.life.families import Floats

POSITIONS = {"median": (0.3, 0.4), "mean": (0.0, 1.0)}
"""F = (rank - first) / (n + second): Benard's median ranks, or mean ranks."""
MOST_FAILURES = 10_000_000


@dataclass(frozen=True)
class RankRegression:
    shape: float
    scale: float
    r_squared: float


def plotting_positions(data: LifeData, positions: str = "median") -> tuple[Floats, Floats]:
    """Each failure's time and fraction failed, by Johnson's adjusted ranks. An interval stands at its end."""
    if positions not in POSITIONS:
        raise ValueError(f"unknown positions {positions!r}; choose from {', '.join(POSITIONS)}")
    if data.failures > MOST_FAILURES:
        raise ValueError(f"ranks are given to {MOST_FAILURES:,} failures at most")
    times, at_risk = data.rows(data.upper > 0).failures_in_order()
    units = data.count @ (data.upper > 0)
    ranks = (units + 1) * (1 - np.cumprod(at_risk / (at_risk + 1)))
    first, second = POSITIONS[positions]
    return times, (ranks - first) / (units + second)


def rank_regression(data: LifeData, dist: str = "weibull", positions: str = "median") -> RankRegression:
    """Least squares of the linearised fraction failed on the log of time."""
    family = family_of(dist)
    if dist not in ("weibull", "inverse-weibull", "lognormal"):
        raise ValueError("rank regression is for weibull, inverse-weibull and lognormal")
    if data.has_intervals:
        raise ValueError("rank regression needs exact failure times, and some here are intervals")
    times, failed = plotting_positions(data, positions)
    if not times.size or times[0] == times[-1]:
        raise ValueError("rank regression needs two different failure times")
    x, z = np.log(times), family.from_exponential(-np.log1p(-failed))
    slope, intercept = np.polyfit(x - x.mean(), z, 1)
    scale = exp(x.mean() - intercept / slope)
    return RankRegression(steepness(family, float(slope)), scale, math.pow(np.corrcoef(x, z)[0, 1], 2))
