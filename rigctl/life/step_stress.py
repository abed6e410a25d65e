"""Cumulative exposure: every unit goes through the same steps of stress, and uses up life at each step's rate."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.families import Family, Floats
from rigctl.life.laws import design
from rigctl.life.likelihood import Likelihood, Peak, Surface


@dataclass(frozen=True)
class Step:
    """Stresses that hold from `start` until the next step. The last one holds for ever."""

    start: float
    stresses: Mapping[str, float]


class StepLikelihood(Surface):
    """The same theta as for constant stresses, so the same quantities and limits. It is not concave."""

    def __init__(
        self, family: Family, data: LifeData, model: Mapping[str, str], steepness: float | None, steps: Sequence[Step]
    ) -> None:
        super().__init__(family, model, steepness)
        self._starts = np.array([step.start for step in steps], dtype=float)
        if not (self._starts.size and self._starts[0] == 0 and (np.diff(self._starts) > 0).all()):
            raise ValueError("the steps must start at time 0, and each must start after the one before")
        named = [name for name in model if all(name in step.stresses for step in steps)]
        x, self._offset = design(model, {name: np.array([float(s.stresses[name]) for s in steps]) for name in named})
        self._data, self._exact = data, data.lower == data.upper
        self._wide = data.failed & ~self._exact
        self._x = self._centre(x, x[self._step_of(data.upper[data.failed])])
        self._offset_centre = float(self._offset.mean())
        self._log_typical = float(np.log(data.upper[data.failed]).mean())
        self.y_centre = self._log_typical - self._offset_centre

    def _step_of(self, times: Floats) -> np.typing.NDArray[np.intp]:
        return np.maximum(np.searchsorted(self._starts, times) - 1, 0)

    def _ages(self, slopes: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The time at the central stress that uses up as much life, and the rate at which it is then growing.

        Each has a row for each row of `slopes`.
        """
        rates = np.exp(self._offset_centre - self._offset - slopes @ self._x.T)
        used = np.zeros_like(rates)
        used[:, 1:] = np.cumsum(np.diff(self._starts) * rates[:, :-1], axis=1)
        step = self._step_of(times)
        return used[:, step] + (times - self._starts[step]) * rates[:, step], rates[:, step]

    def _heights(self, thetas: Floats) -> Floats:
        data, wide = self._data, self._wide
        a, slopes, b = thetas[:, :1], thetas[:, 1:-1] / thetas[:, -1:], thetas[:, -1:]
        ages, rates = self._ages(slopes, data.lower)
        z = b * (np.log(ages) - self._log_typical) - a
        terms = self.family.point(z, self._exact.astype(np.float64))[0]
        terms += np.where(self._exact, np.log(b * rates / ages), 0)
        if wide.any():
            upper = b * (np.log(self._ages(slopes, data.upper[wide])[0]) - self._log_typical) - a
            terms[:, wide] = self.family.log_between(z[:, wide], upper)
        return terms @ data.count

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """By differences. The Hessian's eigenvalues are made negative, so that a Newton step always climbs."""
        if not theta[-1] > 0:
            return -math.inf, theta, theta
        size, width = theta.size, 2e-4 * min(theta[-1], 1.0)
        one = np.eye(size) * width
        both, against = ((one[:, None] + sign * one).reshape(-1, size) for sign in (1, -1))
        moves = [np.zeros((1, size)), one / 8, -one / 8, both, -both, against]
        heights = np.split(self._heights(theta + np.vstack(moves)), np.cumsum([len(some) for some in moves[:-1]]))
        centre, ahead, behind, up, down, across = heights
        value, gradient = float(centre[0]), (ahead - behind) / (width / 4)
        across = across.reshape(size, size)
        hessian = ((up + down).reshape(size, size) - across - across.T) / (4 * width * width)
        if not np.isfinite(hessian).all():
            return -math.inf, theta, theta
        free = slice(self.free)
        values, vectors = np.linalg.eigh(hessian[free, free])
        hessian[free, free] = (vectors * -np.abs(values)) @ vectors.T
        return value, gradient, hessian

    def best(self) -> Peak | str:
        """The highest of the maxima reached from several slopes, or why there is none."""
        for stress, span in zip(self.model, np.ptp(self.x_failing, axis=0), strict=True):
            if span == 0:
                return f"all failures are at one level of {stress}, so its effect on life has no estimate"
        peaks = [peak for slope in (0, -3, 3, -8, 8) if (peak := self._from(np.full(len(self.model), slope)))]
        # One that has run off along a ridge has no curvature left in that direction.
        free = slice(self.free)
        peaks = [peak for peak in peaks if np.linalg.eigvalsh(-peak.hessian[free, free]).min() > 1e-5]
        return max(peaks, key=lambda peak: peak.log_likelihood) if peaks else "the likelihood has no maximum"

    def _from(self, slopes: Floats) -> Peak | None:
        data = self._data
        lower, upper = (self._ages(slopes[None], times)[0][0] for times in (data.lower, data.upper))
        aged = LifeData(lower, upper, data.count)
        plain = Likelihood(self.family, aged, None, self.steepness)
        if (peak := plain.maximise()) is None:
            return None
        a, b = peak.theta
        return self.climb(np.array([a + b * (plain.y_centre - self._log_typical), *(b * slopes), b]))
