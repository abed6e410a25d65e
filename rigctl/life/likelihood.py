"""One likelihood engine for every family, kind of censoring and life-stress law.

With y the log of a time and x the covariates, z = b * y - a0 - a . x. The parameter vector is
theta = (a0, a..., b), where b = 1 / sigma. In these terms the log-likelihood is concave, so a
damped Newton iteration reaches the one maximum from any start, if there is a maximum at all.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.families import Family, Floats
from rigctl.life.laws import design

NARROW = 1e-5
"""Below this relative width, F(b) - F(a) loses more digits than the density at the midpoint does."""

Constraint = Callable[[Floats], tuple[Floats, Floats]]
"""Moves theta onto a surface. Returns it, with the directions (as columns) that stay on the surface."""


@dataclass(frozen=True)
class Peak:
    theta: Floats
    log_likelihood: float
    hessian: Floats


class Surface(ABC):
    """A log-likelihood over theta. Covariates and log times are centred, which keeps its Hessian well scaled."""

    y_centre: float

    def __init__(self, family: Family, model: Mapping[str, str] | None, steepness: float | None) -> None:
        """`steepness` holds b fixed, as the exponential distribution or an assumed shape does."""
        self.family, self.model, self.steepness = family, model or {}, steepness
        self.size = len(self.model) + 2
        self.free = self.size - (steepness is not None)
        self._failures = 0.0

    @abstractmethod
    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood with its gradient and Hessian. Call with NumPy's warnings off."""

    def _centre(self, x: Floats, failing: Floats) -> Floats:
        """Fix the covariates' origin and unit from all of them and from those at which units failed."""
        span = np.ptp(x, axis=0)
        self._x_centre, self.x_spread = failing.mean(axis=0), np.where(span > 0, span, 1.0)
        self.x_failing: Floats = (np.array([failing.min(axis=0), failing.max(axis=0)]) - self._x_centre) / self.x_spread
        centred: Floats = (x - self._x_centre) / self.x_spread
        return centred

    def at_stress(self, stresses: Mapping[str, float]) -> tuple[Floats, float]:
        """The covariates at these stresses, and what to add to y there to get the log of a time."""
        if not self.model:
            return np.empty(0), self.y_centre
        x, offset = design(self.model, {name: np.array([float(s)]) for name, s in stresses.items()})
        return (x[0] - self._x_centre) / self.x_spread, self.y_centre + float(offset[0])

    def climb(self, start: Floats, constraint: Constraint | None = None) -> Peak | None:
        """The maximum, on the constraint's surface if there is one. None when it is not reached."""
        with np.errstate(all="ignore"):
            try:
                return self._climb(start, constraint)
            except np.linalg.LinAlgError:
                return None

    def _climb(self, theta: Floats, constraint: Constraint | None) -> Peak | None:
        directions = None if self.free == self.size else np.eye(self.size)[:, : self.free]
        if constraint:
            theta, directions = constraint(theta)
        value, gradient, hessian = self.evaluate(theta)
        if not math.isfinite(value):
            return None
        for _ in range(300):
            if directions is None:
                step = _newton_step(hessian, gradient)
            else:
                step = directions @ _newton_step(directions.T @ hessian @ directions, directions.T @ gradient)
            gain = float(step @ gradient)
            noise = 1e-13 * (abs(value) + self._failures)
            if abs(gain) < 1e-10 + noise:
                # This close, the quadratic model is exact to rounding: take its step unchecked.
                return Peak(theta + step, value + gain / 2, hessian)
            if not gain > 0:
                return None
            for _ in range(60):
                trial = theta + step
                if constraint and trial[-1] > 0:
                    trial, directions = constraint(trial)
                reached = self.evaluate(trial)
                if reached[0] > value:
                    break
                step = step / 2
            else:
                # Rounding hides any further rise. That is the top only if little was promised.
                return Peak(theta, value, hessian) if gain < 1e-7 else None
            theta, (value, gradient, hessian) = trial, reached
        return None


class Likelihood(Surface):
    """The log-likelihood of data that has a failure, and no failure or survivor at time 0."""

    def __init__(
        self,
        family: Family,
        data: LifeData,
        model: Mapping[str, str] | None = None,
        steepness: float | None = None,
    ) -> None:
        super().__init__(family, model, steepness)
        lower, upper, count, failed = data.lower, data.upper, data.count, data.failed
        exact = lower >= upper * (1 - NARROW)
        wide = failed & ~exact
        time = np.where(failed, upper, lower)
        log_time = np.log(time)

        rows = np.empty((time.size, self.size))
        rows[:, 0] = -1
        y = log_time
        failure_weights = count * failed
        self._failures = float(failure_weights.sum())
        if self.model:
            x, offset = design(self.model, data.stresses)
            rows[:, 1:-1] = -self._centre(x, x[failed])
            y = y - offset
        self.y_centre = float(failure_weights @ y / self._failures)
        rows[:, -1] = y - self.y_centre
        self._all, self._all_count, self._failure_weights = rows, count, failure_weights

        exact_weights = count * exact
        self._exact = float(exact_weights.sum())
        self._constant = -float(exact_weights @ log_time)
        if (narrow := exact & (lower < upper)).any():
            width = np.log(upper[narrow] / lower[narrow])
            rows[narrow, -1] -= width / 2
            self._constant += float(count[narrow] @ (log_time[narrow] + np.log(width)))

        self.upper_rows = self.lower_rows = rows[:0]
        if wide.any():
            self.upper_rows, self._wide_count = rows[wide], count[wide]
            self.from_zero = lower[wide] == 0
            self.lower_rows = self.upper_rows.copy()
            self.lower_rows[:, -1] += np.log(np.where(self.from_zero, 1, lower[wide] / upper[wide]))
            rows, count, exact = rows[~wide], count[~wide], exact[~wide]
        self.point_rows, self.point_failed = rows, exact.astype(np.float64)
        self._point_count, self._weighted = count, rows.T * count

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        b = float(theta[-1])
        if not b > 0:
            return -math.inf, theta, theta
        terms, slope, curvature = self.family.point(self.point_rows @ theta, self.point_failed)
        value = float(self._point_count @ terms) + self._exact * math.log(b) + self._constant
        gradient = self._weighted @ slope
        hessian = (self._weighted * curvature) @ self.point_rows
        gradient[-1] += self._exact / b
        hessian[-1, -1] -= self._exact / b / b
        if self.upper_rows.size:
            value += self._add_intervals(theta, gradient, hessian)
        return value, gradient, hessian

    def _add_intervals(self, theta: Floats, gradient: Floats, hessian: Floats) -> float:
        count = self._wide_count
        upper = self.upper_rows @ theta
        lower = np.where(self.from_zero, -np.inf, self.lower_rows @ theta)
        log_chance = self.family.log_between(lower, upper)
        scores = np.zeros_like(self.upper_rows)
        for sign, z, rows in ((1, upper, self.upper_rows), (-1, lower, self.lower_rows)):
            log_f, slope, _ = self.family.density(z)
            share = np.nan_to_num(np.exp(log_f - log_chance))
            scores += sign * share[:, None] * rows
            hessian += (rows.T * (sign * count * np.where(share > 0, share * slope, 0))) @ rows
        gradient += count @ scores
        hessian -= (scores.T * count) @ scores
        return float(count @ log_chance)

    def start(self) -> Floats:
        """A point at which no term overflows. For a Weibull, a0 is already the best for its b."""
        y = self._all[:, -1]
        highest = float(y.max())
        b = self.steepness
        if b is None:
            deviation = math.sqrt(self._failure_weights @ (y * y) / self._failures)
            b = 1 / max(deviation, (highest - float(y.min())) / 8) if deviation > 1e-12 else 1.0
            b = min(b, 2 / highest) if highest > 3 * deviation and highest > 0 else b
        theta = np.zeros(self.size)
        theta[0] = b * highest + math.log(self._all_count @ np.exp(b * (y - highest)) / self._failures)
        theta[-1] = b
        return theta

    def maximise(self) -> Peak | None:
        return self.climb(self.start())


def _newton_step(hessian: Floats, gradient: Floats) -> Floats:
    if gradient.size == 2:  # most fits; LAPACK's call overhead would be a third of their time
        (p, q), (_, r) = hessian.tolist()
        u, v = gradient.tolist()
        if determinant := p * r - q * q:
            return np.array([(q * v - r * u) / determinant, (q * u - p * v) / determinant])
    return np.asarray(np.linalg.solve(hessian, -gradient), dtype=np.float64)
