"""What every log-likelihood here has in common: its parameters, and the coordinates that they are given in.

These symbols are used throughout the fitting code:

    y      the log of a time, less the laws' offset, and less `y_centre`
    x      the covariates of the life-stress laws, centred and scaled; there are none without a model
    b      the steepness, 1 / sigma
    z      the standardised time, z = b * y - a0 - a . x, which follows the family's distribution
    theta  the parameters, (a0, a..., b), with one a for each covariate

So `theta[0]` is a0, `theta[1:-1]` is a, and `theta[-1]` is b. Centring y and x keeps the Hessian well scaled.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rigctl.life.families import Family, Floats
from rigctl.life.laws import design

_LEAST_CURVATURE = 1e-5
"""A search that has run away along a ridge ends with less curvature than this in the ridge's direction."""


class Evaluation(NamedTuple):
    """The log-likelihood at one theta, with its first and second derivatives in theta."""

    log_likelihood: float
    gradient: Floats
    hessian: Floats


def impossible(theta: Floats) -> Evaluation:
    """The evaluation at a theta that has no likelihood. No search moves there, so the derivatives are not used."""
    return Evaluation(-math.inf, np.zeros(theta.size), np.zeros((theta.size, theta.size)))


def made_concave(found: Evaluation, free: int) -> Evaluation:
    """The evaluation with each curvature turned downwards, so that a Newton step always climbs."""
    if not np.isfinite(found.hessian).all():
        return impossible(found.gradient)
    eigenvalues, eigenvectors = np.linalg.eigh(found.hessian[:free, :free])
    found.hessian[:free, :free] = (eigenvectors * -np.abs(eigenvalues)) @ eigenvectors.T
    return found


class Peak(NamedTuple):
    """A maximum of the log-likelihood."""

    theta: Floats
    log_likelihood: float
    hessian: Floats


class StressPoint(NamedTuple):
    """One set of stresses, in the coordinates of a surface."""

    x: Floats
    origin: float
    """At these stresses, ln(time) = y + origin."""


class CovariateScale:
    """Turns the laws' covariates into x. The origin is the mean of the failures, and the range of the data is 1."""

    def __init__(self, covariates: Floats, at_failures: Floats) -> None:
        span = np.ptp(covariates, axis=0)
        self.spread: Floats = np.where(span > 0, span, 1.0)
        self._centre: Floats = at_failures.mean(axis=0)
        self._at_failures = at_failures

    def to_x(self, covariates: Floats) -> Floats:
        """The covariates, centred and scaled."""
        return (covariates - self._centre) / self.spread

    @property
    def lowest_failing(self) -> Floats:
        """For each stress, the lowest x at which a unit failed."""
        return self.to_x(self._at_failures.min(axis=0))

    @property
    def highest_failing(self) -> Floats:
        """For each stress, the highest x at which a unit failed."""
        return self.to_x(self._at_failures.max(axis=0))


class Surface(ABC):
    """A log-likelihood as a function of theta."""

    y_centre: float
    """Each subclass sets this from its data."""
    covariate_scale: CovariateScale
    """Each subclass sets this from its data, if there is a model."""
    rounding_weight = 0.0
    """Rounding errors in the log-likelihood grow with its size plus this weight."""

    def __init__(self, family: Family, model: Mapping[str, str] | None, held_steepness: float | None) -> None:
        """`held_steepness` holds b at that value, as the exponential distribution or an assumed shape does."""
        self.family = family
        self.model = model or {}
        self.held_steepness = held_steepness
        self.parameters = len(self.model) + 2
        # As b comes last, the free parameters are always the first ones of theta.
        self.free_parameters = self.parameters
        if held_steepness is not None:
            self.free_parameters -= 1

    @abstractmethod
    def evaluate(self, theta: Floats) -> Evaluation:
        """The log-likelihood at `theta`, with its derivatives. Call this with NumPy's warnings off."""

    def at_stress(self, stresses: Mapping[str, float]) -> StressPoint:
        """Where these stresses lie in the surface's coordinates."""
        if not self.model:
            return StressPoint(np.empty(0), self.y_centre)
        one_row = {name: np.array([float(level)]) for name, level in stresses.items()}
        covariates, offset = design(self.model, one_row)
        return StressPoint(self.covariate_scale.to_x(covariates[0]), self.y_centre + float(offset[0]))

    def information(self, peak: Peak) -> Floats:
        """The observed information: minus the Hessian, for the free parameters."""
        free = self.free_parameters
        return -peak.hessian[:free, :free]

    def is_ridge(self, peak: Peak) -> bool:
        """Whether a search ended only because the surface had become flat."""
        return not np.linalg.eigvalsh(self.information(peak)).min() > _LEAST_CURVATURE
