"""Likelihood-ratio limits for a quantity that cannot be held at a value, such as the hazard.

The likelihood region is every theta whose log-likelihood is within critical_depth^2 / 2 of the peak's.
The limits are the least and the greatest value of the quantity in that region. A quantity may depend on several
independent fits, whose log-likelihoods then add up.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from rigctl.life.families import Floats
from rigctl.life.quantities import Quantity
from rigctl.life.surface import Peak, Surface

OfThetas = Callable[[list[Floats]], float]
"""A quantity, as a function of each fit's theta."""

_LEAST_RELATIVE_STEEPNESS = 1e-9
"""The search keeps the steepness above this fraction of its estimate, because it has no meaning at 0 or below."""

_LARGEST_DROP = 1e300
"""This stands for a drop in log-likelihood that is infinite or NaN, which the optimiser could not use."""

_EDGE_TOLERANCE = 1e-5
_DIFFERENCE_WIDTH = 1e-4


def region_limits(surface: Surface, peak: Peak, quantity: Quantity, critical_depth: float) -> tuple[float, float]:
    """The lower and the upper limit. A limit that the data does not bound is infinite."""
    region = Region([(surface, peak)], lambda thetas: float(quantity.value(thetas[0])))
    return region.limits(critical_depth)


class Region:
    """The likelihood region. A *point* is all the thetas, in coordinates that make the region nearly a ball at 0."""

    def __init__(self, fits: Sequence[tuple[Surface, Peak]], quantity: OfThetas) -> None:
        self._fits = fits
        self._quantity = quantity
        size = sum(surface.free_parameters for surface, _ in fits)
        self._axes = []
        first = 0
        for surface, peak in fits:
            free = surface.free_parameters
            axes = np.zeros((surface.parameters, size))
            axes[:free, first : first + free] = np.linalg.cholesky(np.linalg.inv(surface.information(peak)))
            self._axes.append(axes)
            first += free
        with np.errstate(all="ignore"):
            rises = [self._value(move) - self._value(-move) for move in np.eye(size) * _DIFFERENCE_WIDTH]
        self._uphill = np.array(rises) / (2 * _DIFFERENCE_WIDTH)
        self.standard_error = float(np.linalg.norm(self._uphill))

    def limits(self, critical_depth: float) -> tuple[float, float]:
        """The quantity's least and greatest value."""
        if not 0 < self.standard_error < math.inf:
            return math.nan, math.nan
        return self._extreme(-1.0, critical_depth), self._extreme(1.0, critical_depth)

    def _extreme(self, sign: float, radius: float) -> float:
        """The quantity's greatest value if `sign` is 1, and its least if `sign` is -1. The method is SciPy's SLSQP."""
        from scipy.optimize import minimize

        halfway_to_edge = 0.5 * sign * radius * self._uphill / self.standard_error
        with np.errstate(all="ignore"):
            found = minimize(
                lambda point: -sign * self._value(point) / self.standard_error,
                halfway_to_edge,
                method="SLSQP",
                constraints={"type": "ineq", "fun": lambda point: self._margin(point, radius)},
                options={"ftol": 1e-9, "maxiter": 200},
            )
            if not abs(self._margin(found.x, radius)) < _EDGE_TOLERANCE:
                return sign * math.inf
            return self._value(found.x)

    def _value(self, point: Floats) -> float:
        return self._quantity(self._thetas_at(point))

    def _thetas_at(self, point: Floats) -> list[Floats]:
        thetas = []
        for (_, peak), axes in zip(self._fits, self._axes, strict=True):
            theta = peak.theta + axes @ point
            theta[-1] = max(theta[-1], _LEAST_RELATIVE_STEEPNESS * peak.theta[-1])
            thetas.append(theta)
        return thetas

    def _margin(self, point: Floats, radius: float) -> float:
        """Above 0 inside the region, 0 on its edge, and below 0 outside. The logs keep far points manageable."""
        drop = 0.0
        for (surface, peak), theta in zip(self._fits, self._thetas_at(point), strict=True):
            drop += peak.log_likelihood - surface.evaluate(theta).log_likelihood
        if math.isnan(drop) or drop > _LARGEST_DROP:
            drop = _LARGEST_DROP
        return math.log1p(radius * radius / 2) - math.log1p(max(drop, 0))
