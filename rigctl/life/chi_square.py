"""Exact limits for the exponential distribution, and so for a Weibull of known shape."""

import math

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.families import special


def log_scale_limits(data: LifeData, shape: float, tail: float, at_failure: bool) -> tuple[float, float]:
    """Limits on ln(scale) that each leave the chance `tail` outside. With no failure there is no upper one.

    With T the total of time ** shape, 2 T / scale ** shape is chi-square with 2r degrees of freedom if the
    test stopped at its r-th failure. If it stopped at a time, the lower limit takes 2r + 2.
    """
    longest = float(data.lower.max())
    log_total = shape * math.log(longest) + math.log(data.count @ np.power(data.lower / longest, shape))
    r = data.failures
    lower = log_total - math.log(special().gammainccinv(r if at_failure and r else r + 1, tail))
    upper = log_total - math.log(special().gammaincinv(r, tail)) if r else math.inf
    return lower / shape, upper / shape
