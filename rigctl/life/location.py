"""The third parameter: a time before which nothing fails."""

import math

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.distributions import exp
from rigctl.life.families import SMALLEST_EXTREME, Family
from rigctl.life.likelihood import Likelihood, Peak

# Fractions of the first failure time. The profile bends ever more sharply as it nears that time.
_GRID = np.concatenate([[0, 1e-4], np.linspace(0.025, 0.775, 31), 1 - np.geomspace(0.2, 1e-6, 50)])


class LocationSearch:
    """The two-parameter fit as a function of the location, from 0 up to the first failure."""

    def __init__(self, family: Family, data: LifeData) -> None:
        self._family, self._data = family, data
        self._first = float(data.upper.min())
        self._grid = _GRID * self._first

    def best(self) -> tuple[float, str | None]:
        """The location, with a warning unless it is a local maximum of the likelihood."""
        from scipy.optimize import minimize_scalar

        heights = np.array([self._height(location) for location in self._grid])
        inner = heights[1:-1]
        tops = 1 + np.flatnonzero((inner > heights[:-2]) & (inner > heights[2:] + 1e-9) & (inner > heights[0]))
        if tops.size:
            top = tops[np.argmax(heights[tops])]
            found = minimize_scalar(
                lambda location: -self._height(location),
                bounds=(self._grid[top - 1], self._grid[top + 1]),
                method="bounded",
                options={"xatol": 1e-10 * self._first},
            )
            return float(found.x), None
        if heights[1] <= heights[0]:
            return 0.0, "The likelihood falls as the location rises from 0, so this is the two-parameter fit."
        location = self.modified()
        return location, (
            "The likelihood climbs all the way to the first failure and has no maximum, so the location is the "
            "modified estimator's" + ("." if location else ", held at 0 because it would be negative.")
        )

    def modified(self) -> float:
        """Cohen, Whitten and Ding's estimator: the expected first of n lives is the first failure."""
        from scipy.optimize import brentq

        if not self._lateness(0) < 0:
            return 0.0
        for early, late in zip(self._grid, self._grid[1:], strict=False):
            if self._lateness(late) >= 0:
                return float(brentq(self._lateness, early, late, xtol=1e-12 * self._first))
        return float(self._grid[-1])

    def _fit(self, location: float) -> tuple[Likelihood, Peak | None]:
        likelihood = Likelihood(self._family, self._data.after(location))
        return likelihood, likelihood.maximise()

    def _height(self, location: float) -> float:
        peak = self._fit(location)[1]
        return peak.log_likelihood if peak else math.nan

    def _lateness(self, location: float) -> float:
        """How far the expected first failure lies after the real one, as a fraction of it, at most 1."""
        likelihood, peak = self._fit(location)
        if peak is None:
            return 1.0
        a, b = peak.theta.tolist()
        expected = exp(likelihood.y_centre + a / b) * self._first_of(self._data.units, b)
        return min((location + expected) / self._first - 1, 1.0)

    def _first_of(self, units: int, shape: float) -> float:
        """The expected shortest of `units` lives of scale 1: the integral of R to the power `units`."""
        from scipy.integrate import quad

        if self._family is SMALLEST_EXTREME:
            return exp(math.lgamma(1 + 1 / shape) - math.log(units) / shape)
        if units * shape <= 1:
            return math.inf

        def integrand(z: float) -> float:
            with np.errstate(all="ignore"):
                return exp(z / shape + units * float(self._family.log_survival(np.array([z]))[0])) / shape

        # Below z = -5, R is 1 to rounding.
        parts = [quad(integrand, *span, full_output=True)[0] for span in ((-5, 1), (1, math.inf))]
        return math.exp(-5 / shape) + float(sum(parts))
