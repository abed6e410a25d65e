"""Exact limits and tests for the exponential distribution, and so for a Weibull of known shape.

Let T be the total of time ^ shape over all units, and r the number of failures. If the test stopped at its r-th
failure, 2 T / scale ^ shape is chi-square with 2r degrees of freedom. If the test stopped at a time, a lower limit
takes 2r + 2 degrees.

Half of a chi-square with 2r degrees has the gamma distribution of shape r. So the code uses SciPy's gamma functions.
"""

import math
from dataclasses import dataclass

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.distributions import exp
from rigctl.life.families import special


def log_scale_limits(data: LifeData, shape: float, tail: float, at_failure: bool) -> tuple[float, float]:
    """The lower and the upper limit on ln(scale). Each leaves the chance `tail` outside.

    With no failure, the upper limit is infinite.
    """
    # The longest time is taken out of the total, so that no power overflows.
    longest = float(data.lower.max())
    relative_total = data.count @ np.power(data.lower / longest, shape)
    if data.entry is not None:
        relative_total -= data.count @ np.power(data.entry / longest, shape)
    log_total = shape * math.log(longest) + math.log(relative_total)

    if data.failures == 0:
        # This is the usual status of a young test. The quantile has a simple formula, which spares SciPy's import.
        high_quantile = -math.log(tail)
        return (log_total - math.log(high_quantile)) / shape, math.inf

    high_quantile = special().gammainccinv(_half_degrees_of_freedom(data.failures, at_failure), tail)
    low_quantile = special().gammaincinv(data.failures, tail)
    lower = (log_total - math.log(high_quantile)) / shape
    upper = (log_total - math.log(low_quantile)) / shape
    return lower, upper


def bounds_without_estimate(data: LifeData, weibull_shape: float | None, confidence: float) -> dict[str, float]:
    """One-sided lower bounds for data that supports no estimate.

    The bound on the mean life assumes a constant hazard. The bound on the scale assumes `weibull_shape`.
    """
    if not (data.lower > data.entry_ages).any():
        return {}
    if any(np.ptp(levels) for levels in data.stresses.values()):
        # Times at different stresses cannot be added up.
        return {}
    bounds = {"exponential_mean_above": _lower_bound_on_scale(data, 1.0, confidence)}
    if weibull_shape:
        bounds["scale_above"] = _lower_bound_on_scale(data, weibull_shape, confidence)
    return bounds


@dataclass(frozen=True)
class MeanLifeTest:
    """The result of `mean_life_test`. The mean life is `shown` if `total_time` is above `critical_time`."""

    shown: bool
    p_value: float
    total_time: float
    critical_time: float


def mean_life_test(data: LifeData, mean: float, level: float = 0.05) -> MeanLifeTest:
    """Test whether the data shows, at this level of significance, that an exponential mean life is above `mean`."""
    if not (0 < mean < math.inf and 0 < level < 1):
        raise ValueError("the mean must be above 0, and the level between 0 and 1")
    if data.has_intervals or not data.lower.any():
        raise ValueError("the mean-life test needs some running time, and exact failure times")
    total_time = float(data.count @ (data.lower - data.entry_ages))
    half_degrees = _half_degrees_of_freedom(data.failures, data.ends_with_failure)
    critical_time = mean * float(special().gammainccinv(half_degrees, level))
    return MeanLifeTest(
        shown=total_time > critical_time,
        p_value=float(special().gammaincc(half_degrees, total_time / mean)),
        total_time=total_time,
        critical_time=critical_time,
    )


def _lower_bound_on_scale(data: LifeData, shape: float, confidence: float) -> float:
    log_lower, _ = log_scale_limits(data, shape, 1 - confidence, data.ends_with_failure)
    return exp(log_lower)


def _half_degrees_of_freedom(failures: int, at_failure: bool) -> int:
    """Half the degrees of freedom for a lower limit on life."""
    if at_failure:
        return failures
    return failures + 1
