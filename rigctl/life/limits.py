"""A converged fit, and which kind of confidence limits suits it."""

import math
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from rigctl.life import pivotal
from rigctl.life.chi_square import log_scale_limits
from rigctl.life.data import LifeData
from rigctl.life.families import SMALLEST_EXTREME, Floats
from rigctl.life.likelihood import Peak, Surface
from rigctl.life.profile import ratio_limits, standard_error
from rigctl.life.quantities import Quantity

METHODS = ("auto", "likelihood-ratio", "wald")
SAME_TIME = 0.01
"""Survivors this close to the last failure count as stopped with it: a rig takes a moment to confirm one."""


@dataclass(frozen=True)
class Limits:
    """An estimate with its confidence limits. What does not exist, or has no bound, is None."""

    value: float | None
    lower: float | None = None
    upper: float | None = None


def limits_of(value: float, *ends: float) -> Limits:
    return Limits(*(float(number) if math.isfinite(number) else None for number in (value, *sorted(ends))))


def check_confidence(confidence: float) -> float:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.9, not {confidence}")
    return confidence


@dataclass(frozen=True)
class Solution:
    """A fit to `data`, whose times are counted from `location` if that was estimated."""

    surface: Surface
    peak: Peak
    data: LifeData
    location: float | None
    at_failure: bool | None
    requested: str

    @cached_property
    def method(self) -> str:
        data = self.data
        if self.requested != "auto":
            return self.requested
        if self.surface.model or self.location is not None or data.has_intervals:
            return "likelihood-ratio"
        if self.surface.steepness:
            return "chi-square" if self.surface.family is SMALLEST_EXTREME else "likelihood-ratio"
        apart = np.abs(data.lower[~data.failed] / data.upper[data.failed].max() - 1).max(initial=0)
        failure_terminated = self._stopped_at_failure and apart <= SAME_TIME
        return "pivotal" if failure_terminated and 1 < data.failures <= pivotal.MOST_FAILURES else "likelihood-ratio"

    def limits(self, quantity: Quantity, confidence: float) -> tuple[float, float, float]:
        """The quantity with its two-sided limits, on its own scale."""
        tail = (1 - check_confidence(confidence)) / 2
        theta, value = self.peak.theta, float(quantity.value(self.peak.theta))
        if not math.isfinite(value):
            return value, math.nan, math.nan
        if self.method == "wald":
            width = NormalDist().inv_cdf(1 - tail) * standard_error(self.surface, self.peak, quantity)
            return value, value - width, value + width
        if self.method == "pivotal":
            ends = np.quantile(quantity.value(self._plausible), [tail, 1 - tail], method="nearest")
        elif self.method == "chi-square":
            log_scales = np.array(log_scale_limits(self.data, theta[1], tail, self._stopped_at_failure))
            origin = self.surface.at_stress({})[1]
            ends = np.sort(quantity.value(np.array([(log_scales - origin) * theta[1], [theta[1]] * 2])))
        else:
            ends = np.array(ratio_limits(self.surface, self.peak, quantity, confidence))
        return value, float(ends[0]), float(ends[1])

    @property
    def _stopped_at_failure(self) -> bool:
        return self.data.ends_with_failure if self.at_failure is None else self.at_failure

    @cached_property
    def _plausible(self) -> Floats:
        return pivotal.plausible_thetas(self.surface.family, self.data.units, self.data.failures, self.peak.theta)
