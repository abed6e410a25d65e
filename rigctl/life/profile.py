"""Likelihood-ratio limits, and the standard errors that Wald's limits use."""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from rigctl.life.families import Floats
from rigctl.life.likelihood import Peak, Surface
from rigctl.life.quantities import Quantity, Solvable
from rigctl.life.search import root


def standard_error(likelihood: Surface, peak: Peak, quantity: Quantity) -> float:
    """By the delta method, from the observed information."""
    free = likelihood.free
    with np.errstate(all="ignore"):
        gradient = _gradient(quantity.value, peak.theta)[:free]
        return float(np.sqrt(gradient @ np.linalg.solve(-peak.hessian[:free, :free], gradient)))


def ratio_limits(likelihood: Surface, peak: Peak, quantity: Quantity, confidence: float) -> tuple[float, float]:
    """Two-sided likelihood-ratio limits. One that the data does not bound is infinite."""
    target = NormalDist().inv_cdf((1 + confidence) / 2)
    if not isinstance(quantity, Solvable):
        return _extreme(likelihood, peak, quantity, -target), _extreme(likelihood, peak, quantity, target)
    error = standard_error(likelihood, peak, quantity)
    step = min(target * error, 2.0) if error > 0 else 1.0
    return (
        _Profile(likelihood, peak, quantity).crossing(target, -step),
        _Profile(likelihood, peak, quantity).crossing(target, step),
    )


def _extreme(likelihood: Surface, peak: Peak, quantity: Quantity, depth: float) -> float:
    """The quantity's least value in the likelihood region, or for a positive `depth` its greatest."""
    from scipy.optimize import minimize

    free, sign = likelihood.free, math.copysign(1, depth)
    axes = np.zeros((likelihood.size, free))  # in these coordinates the region is nearly a ball
    axes[:free] = np.linalg.cholesky(np.linalg.inv(-peak.hessian[:free, :free]))
    uphill = _gradient(quantity.value, peak.theta) @ axes
    error = float(np.linalg.norm(uphill))

    def theta_at(point: Floats) -> Floats:
        theta = peak.theta + axes @ point
        theta[-1] = max(theta[-1], 1e-9 * peak.theta[-1])
        return theta

    def room(point: Floats) -> float:
        drop = peak.log_likelihood - likelihood.evaluate(theta_at(point))[0]
        return math.log1p(depth * depth / 2) - math.log1p(drop if drop < 1e300 else 1e300)

    with np.errstate(all="ignore"):
        found = minimize(
            lambda point: -sign * float(quantity.value(theta_at(point))) / error,
            0.5 * depth * uphill / error,
            method="SLSQP",
            constraints={"type": "ineq", "fun": room},
            options={"ftol": 1e-9, "maxiter": 200},
        )
        on_edge = abs(room(found.x)) < 1e-5
    return float(quantity.value(theta_at(found.x))) if on_edge else sign * math.inf


class _Profile:
    """The likelihood's maximum with the quantity held, followed outwards from the peak."""

    def __init__(self, likelihood: Surface, peak: Peak, quantity: Solvable) -> None:
        self._likelihood, self._peak, self._quantity = likelihood, peak, quantity
        self._theta = peak.theta
        self._others = [i for i in range(likelihood.free) if i != quantity.index % likelihood.size]

    def crossing(self, target: float, step: float) -> float:
        inside = centre = float(self._quantity.value(self._peak.theta))
        known = {centre: 0.0}  # the root finder must see the depths that made its bracket

        def excess(value: float) -> float:
            if value not in known:
                known[value] = self._depth(value, target)
            return target if math.isnan(known[value]) else known[value] - target

        for _ in range(100):
            beyond = excess(inside + step)
            if not known[inside + step] < 4 * target:  # too far for a good start: come closer
                del known[inside + step]
                step /= 3
            elif beyond < 0:
                inside, step = inside + step, step * 1.5
            else:
                return root(excess, inside + step, inside, abs(step) * 1e-9, lambda found: abs(found) < 1e-8)
            if abs(inside - centre) > 700 or abs(step) < 1e-12 * max(abs(inside), 1):
                break
        return math.copysign(math.inf, step)

    def _depth(self, value: float, target: float) -> float:
        """The root of twice the drop in log-likelihood, which is nearly linear in `value`."""

        def hold(theta: Floats) -> tuple[Floats, Floats]:
            held = theta.copy()
            held[self._quantity.index] = self._quantity.solve(theta, value)
            directions = np.eye(theta.size)
            directions[self._quantity.index] = _gradient(lambda t: self._quantity.solve(t, value), held)
            return held, directions[:, self._others]

        found = self._likelihood.climb(self._theta, hold)
        if found is None:
            return math.nan
        depth = math.sqrt(max(2 * (self._peak.log_likelihood - found.log_likelihood), 0))
        if depth < target:  # only a point inside the limits is a safe start for the next
            self._theta = found.theta
        return depth


def _gradient(function: Callable[[Floats], float], theta: Floats) -> Floats:
    widths = np.full(theta.size, 1e-4)
    widths[-1] = 1e-6 * theta[-1]
    return np.array([(function(theta + h) - function(theta - h)) / (2 * h.sum()) for h in np.diag(widths)])
