"""Exact limits and tests for the exponential distribution, and so for a Weibull of known shape."""

import math
from dataclasses import dataclass

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.distributions import exp
from rigctl.life.families import special


def log_scale_limits(data: LifeData, shape: float, tail: float, at_failure: bool) -> tuple[float, float]:
    """Limits on ln(scale) that each leave the chance `tail` outside. With no failure there is no upper one.

    With T the total of time ** shape, 2 T / scale ** shape is chi-square with 2r degrees of freedom if the
    test stopped at its r-th failure. If it stopped at a time, the lower limit takes 2r + 2.
    """
    longest = float(data.lower.max())
    log_total = shape * math.log(longest) + math.log(data.count @ np.power(data.lower / longest, shape))
    r = data.failures
    if r == 0:  # the usual status of a young test, which then needs no SciPy
        return (log_total - math.log(-math.log(tail))) / shape, math.inf
    lower = log_total - math.log(special().gammainccinv(r if at_failure else r + 1, tail))
    upper = log_total - math.log(special().gammaincinv(r, tail))
    return lower / shape, upper / shape


def bounds_without_estimate(data: LifeData, weibull_shape: float | None, confidence: float) -> dict[str, float]:
    """What can still be said: one-sided lower bounds, if the hazard were constant or the shape as assumed."""
    if not data.lower.any() or any(np.ptp(levels) for levels in data.stresses.values()):
        return {}
    shapes = {"exponential_mean_above": 1.0, "scale_above": weibull_shape}
    return {
        name: exp(log_scale_limits(data, shape, 1 - confidence, data.ends_with_failure)[0])
        for name, shape in shapes.items()
        if shape
    }


@dataclass(frozen=True)
class MeanLifeTest:
    shown: bool
    p_value: float
    total_time: float
    critical_time: float


def mean_life_test(data: LifeData, mean: float, level: float = 0.05) -> MeanLifeTest:
    """Does the data show, at this level of significance, that an exponential mean life is above `mean`?"""
    if not (0 < mean < math.inf and 0 < level < 1):
        raise ValueError("the mean must be above 0, and the level between 0 and 1")
    if data.has_intervals or not data.lower.any():
        raise ValueError("the mean-life test needs some running time, and exact failure times")
    total = float(data.count @ data.lower)
    half_freedom = data.failures + (not data.ends_with_failure)
    critical = mean * float(special().gammainccinv(half_freedom, level))
    return MeanLifeTest(total > critical, float(special().gammaincc(half_freedom, total / mean)), total, critical)
