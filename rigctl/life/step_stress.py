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
        """The time at the central stress that uses up as much life, and the rate at which it is then growing."""
        rates = np.exp(self._offset_centre - self._offset - self._x @ slopes)
        used = np.concatenate([[0], np.cumsum(np.diff(self._starts) * rates[:-1])])
        step = self._step_of(times)
        return used[step] + (times - self._starts[step]) * rates[step], rates[step]

    def _height(self, theta: Floats) -> float:
        data, b, wide = self._data, theta[-1], self._wide
        ages, rates = self._ages(theta[1:-1] / b, data.lower)
        z = b * (np.log(ages) - self._log_typical) - theta[0]
        terms = self.family.point(z, self._exact.astype(np.float64))[0]
        terms[self._exact] += np.log(b * rates / ages)[self._exact]
        if wide.any():
            upper = b * (np.log(self._ages(theta[1:-1] / b, data.upper[wide])[0]) - self._log_typical) - theta[0]
            terms[wide] = self.family.log_between(z[wide], upper)
        return float(data.count @ terms)

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """By differences. The Hessian's eigenvalues are made negative, so that a Newton step always climbs."""
        value = self._height(theta) if theta[-1] > 0 else -math.inf
        if not math.isfinite(value):
            return -math.inf, theta, theta
        width = 2e-4 * min(theta[-1], 1.0)
        moves, height = np.eye(theta.size) * width, self._height
        gradient = np.array([height(theta + h / 8) - height(theta - h / 8) for h in moves]) / (width / 4)
        hessian = np.empty((theta.size, theta.size))
        for i, h in enumerate(moves):
            for j, k in enumerate(moves[: i + 1]):
                twist = height(theta + h + k) - height(theta + h - k) - height(theta - h + k) + height(theta - h - k)
                hessian[i, j] = hessian[j, i] = twist / (4 * width * width)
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
        aged = LifeData(self._ages(slopes, data.lower)[0], self._ages(slopes, data.upper)[0], data.count)
        plain = Likelihood(self.family, aged, None, self.steepness)
        if (peak := plain.maximise()) is None:
            return None
        a, b = peak.theta
        return self.climb(np.array([a + b * (plain.y_centre - self._log_typical), *(b * slopes), b]))
