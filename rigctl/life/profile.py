"""Quantities of a fitted model, and their likelihood-ratio limits.

Each quantity lives on a scale without bounds, such as the log of a time.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from rigctl.life.distributions import exp
from rigctl.life.families import Floats
from rigctl.life.likelihood import Likelihood, Peak


class Quantity(ABC):
    """A function of theta that can be solved for the parameter `index`."""

    index = 0

    @abstractmethod
    def value(self, theta: Floats) -> float: ...

    @abstractmethod
    def solve(self, theta: Floats, value: float) -> float:
        """The theta[index] that gives `value`, with the other parameters as they are."""


class LogSteepness(Quantity):
    index = -1

    def value(self, theta: Floats) -> float:
        return math.log(theta[-1])

    def solve(self, theta: Floats, value: float) -> float:
        return exp(value)


@dataclass
class Slope(Quantity):
    """The change in ln(scale) over the whole range of one covariate."""

    index: int

    def value(self, theta: Floats) -> float:
        return float(theta[self.index] / theta[-1])

    def solve(self, theta: Floats, value: float) -> float:
        return float(value * theta[-1])


@dataclass
class LogLife(Quantity):
    """The log of the scale, a B-life or the mean: mu + above_mu(sigma), at the covariates `x`."""

    x: Floats
    origin: float
    above_mu: Callable[[float], float]

    def value(self, theta: Floats) -> float:
        return float(self.origin + (theta[0] + self.x @ theta[1:-1]) / theta[-1] + self.above_mu(1 / theta[-1]))

    def solve(self, theta: Floats, value: float) -> float:
        return float(theta[-1] * (value - self.origin - self.above_mu(1 / theta[-1])) - self.x @ theta[1:-1])


def standard_error(likelihood: Likelihood, peak: Peak, quantity: Quantity) -> float:
    """By the delta method, from the observed information."""
    free = likelihood.free
    gradient = _gradient(quantity.value, peak.theta)[:free]
    with np.errstate(all="ignore"):
        return float(np.sqrt(gradient @ np.linalg.solve(-peak.hessian[:free, :free], gradient)))


def ratio_limits(likelihood: Likelihood, peak: Peak, quantity: Quantity, confidence: float) -> tuple[float, float]:
    """Two-sided likelihood-ratio limits. One that the data does not bound is infinite."""
    target = NormalDist().inv_cdf((1 + confidence) / 2)
    error = standard_error(likelihood, peak, quantity)
    step = min(target * error, 2.0) if error > 0 else 1.0
    return (
        _Profile(likelihood, peak, quantity).crossing(target, -step),
        _Profile(likelihood, peak, quantity).crossing(target, step),
    )


class _Profile:
    """The likelihood's maximum with the quantity held, followed outwards from the peak."""

    def __init__(self, likelihood: Likelihood, peak: Peak, quantity: Quantity) -> None:
        self._likelihood, self._peak, self._quantity = likelihood, peak, quantity
        self._theta = peak.theta
        self._others = [i for i in range(likelihood.free) if i != quantity.index % likelihood.size]

    def crossing(self, target: float, step: float) -> float:
        from scipy.optimize import brentq

        inside = centre = self._quantity.value(self._peak.theta)
        while abs(inside - centre) < 700 and abs(step) > 1e-13:
            start = self._theta
            depth = self._depth(inside + step)
            if math.isnan(depth) or depth > 4 * target:  # too far for a good start: come closer
                self._theta, step = start, step / 3
            elif depth < target:
                inside, step = inside + step, step * 1.5
            else:
                return float(brentq(lambda v: self._excess(v, target), inside, inside + step, xtol=abs(step) * 1e-9))
        return math.copysign(math.inf, step)

    def _excess(self, value: float, target: float) -> float:
        depth = self._depth(value)
        return target if math.isnan(depth) else depth - target

    def _depth(self, value: float) -> float:
        """The root of twice the drop in log-likelihood, which is nearly linear in `value`."""

        def hold(theta: Floats) -> tuple[Floats, Floats]:
            held = theta.copy()
            held[self._quantity.index] = self._quantity.solve(theta, value)
            directions = np.eye(theta.size)
            directions[self._quantity.index] = _gradient(lambda t: self._quantity.solve(t, value), held)
            return held, directions[:, self._others]

        found = self._likelihood.maximise(self._theta, hold)
        if found is None:
            return math.nan
        self._theta = found.theta
        return math.sqrt(max(2 * (self._peak.log_likelihood - found.log_likelihood), 0))


def _gradient(function: Callable[[Floats], float], theta: Floats) -> Floats:
    widths = np.full(theta.size, 1e-4)
    widths[-1] = 1e-6 * theta[-1]
    return np.array([(function(theta + h) - function(theta - h)) / (2 * h.sum()) for h in np.diag(widths)])
