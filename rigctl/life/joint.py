"""Limits on a figure that depends on several independent fits, such as the ratio of two lots' lives."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rigctl.life.distributions import exp
from rigctl.life.families import Family, Floats
from rigctl.life.limits import RawLimits, check_confidence
from rigctl.life.quantities import AboveMu, LogLife, StandardisedTime
from rigctl.life.region import OfThetas, Region
from rigctl.life.solution import Solution
from rigctl.life.surface import StressPoint


class Fitted(NamedTuple):
    """One fit at its use stress. Its methods give figures at any theta."""

    solution: Solution
    in_use: StressPoint
    location: float

    @property
    def family(self) -> Family:
        return self.solution.surface.family

    def log_life(self, theta: Floats, above_mu: AboveMu) -> float:
        """The log of a life, such as a B-life, with the location in it."""
        log_life = float(LogLife(self.in_use.x, self.in_use.origin, above_mu).value(theta))
        if self.location:
            return math.log(self.location + exp(log_life))
        return log_life

    def log_b_life(self, theta: Floats, fraction: float) -> float:
        z = self.family.quantile(fraction)
        return self.log_life(theta, lambda sigma: sigma * z)

    def z(self, theta: Floats, log_times: Floats) -> Floats:
        """The standardised value of each time. Call this with NumPy's warnings off."""
        if self.location:
            log_times = np.log(np.maximum(np.exp(log_times) - self.location, 0))
        z_at_origin = float(StandardisedTime(self.in_use.x, 0.0).value(theta))
        return z_at_origin + float(theta[-1]) * (log_times - self.in_use.origin)


def joint_method(fits: Sequence[Fitted]) -> str:
    """There is no exact method for several fits."""
    if fits[0].solution.requested_method == "wald":
        return "wald"
    return "likelihood-ratio"


def joint_limits(fits: Sequence[Fitted], quantity: OfThetas, confidence: float) -> RawLimits:
    """The quantity with its two-sided limits. It must be on a scale that has no bounds, such as a log."""
    depth = NormalDist().inv_cdf((1 + check_confidence(confidence)) / 2)
    with np.errstate(all="ignore"):
        value = quantity([fit.solution.peak.theta for fit in fits])
    if not math.isfinite(value):
        return RawLimits(value, math.nan, math.nan)
    region = Region([(fit.solution.surface, fit.solution.peak) for fit in fits], quantity)
    if joint_method(fits) == "wald":
        half_width = depth * region.standard_error
        return RawLimits(value, value - half_width, value + half_width)
    return RawLimits(value, *region.limits(depth))
