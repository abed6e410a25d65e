"""The log-likelihood of units under constant stresses, for every family, kind of censoring and life-stress law.

surface.py defines the symbols, and families.py defines f, F and R. Each unit adds one term:

    an exact failure at time t   ln f(z) + ln b - ln t
    a survivor                   ln R(z)
    a failure in an interval     ln[F(z at the end) - F(z at the start)]

A unit that was first watched at an age above 0 also adds -ln R(z at that age).

Each time becomes a row (-1, -x, y), so that z = row . theta. The log-likelihood is concave in theta. So if there
is a maximum at all, there is only one, and the damped Newton iteration reaches it from any start. The terms of
entry ages are not concave, and can make the likelihood rise for ever as the shape falls to 0.
"""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from rigctl.life.data import LifeData
from rigctl.life.families import Family, Floats
from rigctl.life.laws import design
from rigctl.life.newton import climb
from rigctl.life.surface import CovariateScale, Evaluation, Peak, Surface, impossible, made_concave

NARROW = 1e-5
"""An interval narrower than this fraction of its end counts as an exact failure at its midpoint.

At such widths, the difference of two values of F is less accurate than the density at the midpoint.
"""

_LARGEST_TO_CANCEL = 1e7
"""Entry terms cancel most of the others. Above this size for each failure, what they leave is rounding error."""

_NO_SPREAD = 1e-12
"""Failures whose log times deviate by no more than this are all at one time."""


class IntervalTerms:
    """The part of the log-likelihood that comes from failures in intervals."""

    def __init__(self, family: Family, data: LifeData, end_rows: Floats) -> None:
        """`data` holds the intervals alone, and `end_rows` has the row for the end of each."""
        self._family = family
        self._count = data.count
        self.end_rows = end_rows
        self.from_zero = data.lower == 0
        # Time 0 has no logarithm. An interval from 0 keeps the row of its end here, and `add_to` does not use it.
        self.start_rows = end_rows.copy()
        self.start_rows[:, -1] += np.log(np.where(self.from_zero, 1, data.lower / data.upper))

    def add_to(self, others: Evaluation, theta: Floats) -> Evaluation:
        """Add the intervals' terms to the evaluation of the other units.

        With P the chance of an interval, the gradient of ln P is the score P' / P.
        The Hessian of ln P is P'' / P, less the outer product of the score with itself.
        """
        z_end = self.end_rows @ theta
        z_start = np.where(self.from_zero, -np.inf, self.start_rows @ theta)
        log_chance = self._family.log_between(z_start, z_end)

        scores = np.zeros_like(self.end_rows)
        hessian = others.hessian
        for sign, z, rows in ((1, z_end, self.end_rows), (-1, z_start, self.start_rows)):
            density = self._family.density(z)
            density_over_chance = np.nan_to_num(np.exp(density.value - log_chance))
            slope_over_chance = np.where(density_over_chance > 0, density_over_chance * density.slope, 0)
            scores += sign * density_over_chance[:, None] * rows
            hessian = hessian + (rows.T * (sign * self._count * slope_over_chance)) @ rows
        return Evaluation(
            log_likelihood=others.log_likelihood + float(self._count @ log_chance),
            gradient=others.gradient + self._count @ scores,
            hessian=hessian - (scores.T * self._count) @ scores,
        )


class EntryTerms:
    """The part of the log-likelihood that comes from left truncation."""

    def __init__(self, family: Family, data: LifeData, time: Floats, rows: Floats) -> None:
        """`rows` has the row for each `time` of the data."""
        late = data.entry_ages > 0
        self._family = family
        self._count = data.count[late]
        self._rows = rows[late]
        self._rows[:, -1] += np.log(data.entry_ages[late] / time[late])

    def add_to(self, others: Evaluation, theta: Floats) -> Evaluation:
        """Take away the log of the chance of surviving to each entry age."""
        terms = self._family.failure_or_survival(self._rows @ theta, np.zeros(self._count.size))
        return Evaluation(
            log_likelihood=others.log_likelihood - float(self._count @ terms.value),
            gradient=others.gradient - (self._count * terms.slope) @ self._rows,
            hessian=others.hessian - (self._rows.T * (self._count * terms.curvature)) @ self._rows,
        )


class Likelihood(Surface):
    """The log-likelihood of data that has at least one failure, and no failure or survivor at time 0.

    A *point* is an exact failure or a survivor: a row that has one time. The other rows are in `intervals`.
    """

    def __init__(
        self,
        family: Family,
        data: LifeData,
        model: Mapping[str, str] | None = None,
        held_steepness: float | None = None,
    ) -> None:
        super().__init__(family, model, held_steepness)
        self._count = data.count
        self._failure_count = data.count * data.failed
        self._failures = float(self._failure_count.sum())
        self.rounding_weight = self._failures

        time = np.where(data.failed, data.upper, data.lower)
        log_time = np.log(time)
        self._rows = self._centred_rows(data, log_time)
        self._entries: EntryTerms | None = None
        if data.is_truncated:
            self._entries = EntryTerms(family, data, time, self._rows)

        exact = data.lower >= data.upper * (1 - NARROW)
        exact_count = data.count * exact
        self._exact_failures = float(exact_count.sum())
        # This is the part of the log-likelihood that does not depend on theta.
        self._constant = -float(exact_count @ log_time)

        self.intervals: IntervalTerms | None = None
        in_interval = data.failed & (data.lower < data.upper)
        if np.count_nonzero(in_interval):
            self._move_to_midpoints(data, in_interval & exact, log_time)
            self._set_points_and_intervals(data, exact)
        else:
            self._set_points(self._rows, data.count, exact)

    def evaluate(self, theta: Floats) -> Evaluation:
        b = float(theta[-1])
        if not b > 0:
            return impossible(theta)
        terms, slopes, curvatures = self.family.failure_or_survival(self.point_rows @ theta, self.point_failed)
        log_likelihood = float(self._point_count @ terms) + self._exact_failures * math.log(b) + self._constant
        gradient = self._weighted_columns @ slopes
        # The Hessian can reuse this memory. With 100,000 rows, asking the system for more was measured to be slow.
        del terms, slopes
        hessian = (self._weighted_columns * curvatures) @ self.point_rows
        # These are the derivatives of the ln b that each exact failure adds.
        gradient[-1] += self._exact_failures / b
        hessian[-1, -1] -= self._exact_failures / b / b

        found = Evaluation(log_likelihood, gradient, hessian)
        if self.intervals is not None:
            found = self.intervals.add_to(found, theta)
        if self._entries is not None:
            return self._with_entries(self._entries, found, theta)
        return found

    def maximise(self) -> Peak | None:
        """The maximum, or None if the iteration does not reach one."""
        peak = climb(self, self._start())
        if peak is not None and self._entries is not None and self.is_ridge(peak):
            return None
        return peak

    def _with_entries(self, entries: EntryTerms, others: Evaluation, theta: Floats) -> Evaluation:
        if not abs(others.log_likelihood) < _LARGEST_TO_CANCEL * self._failures:
            return impossible(theta)
        return made_concave(entries.add_to(others, theta), self.free_parameters)

    def _centred_rows(self, data: LifeData, log_time: Floats) -> Floats:
        """Choose the centres of x and y, and return the row (-1, -x, y) for each time."""
        rows = np.empty((log_time.size, self.parameters))
        rows[:, 0] = -1
        uncentred_y = log_time
        if self.model:
            covariates, offset = design(self.model, data.stresses)
            self.covariate_scale = CovariateScale(covariates, covariates[data.failed])
            rows[:, 1:-1] = -self.covariate_scale.to_x(covariates)
            uncentred_y = log_time - offset
        self.y_centre = float(self._failure_count @ uncentred_y / self._failures)
        rows[:, -1] = uncentred_y - self.y_centre
        return rows

    def _move_to_midpoints(self, data: LifeData, narrow: NDArray[np.bool_], log_time: Floats) -> None:
        """Take the chance of each narrow interval as the density at its midpoint times its width, both in log time."""
        width = np.log(data.upper[narrow] / data.lower[narrow])
        self._rows[narrow, -1] -= width / 2
        self._constant += float(data.count[narrow] @ (log_time[narrow] + np.log(width)))

    def _set_points_and_intervals(self, data: LifeData, exact: NDArray[np.bool_]) -> None:
        wide = data.failed & ~exact
        if wide.any():
            self.intervals = IntervalTerms(self.family, data.rows(wide), self._rows[wide])
        self._set_points(self._rows[~wide], data.count[~wide], exact[~wide])

    def _set_points(self, rows: Floats, count: Floats, exact: NDArray[np.bool_]) -> None:
        self.point_rows = rows
        self.point_failed = exact.astype(np.float64)
        self._point_count = count
        self._weighted_columns = rows.T * count

    def _start(self) -> Floats:
        """A theta at which no term overflows.

        It has exp(a0) = sum(exp(b * y)) / failures. For a Weibull, that is already the best a0 for this b.
        """
        y = self._rows[:, -1]
        highest = float(y.max())
        b = self.held_steepness
        if b is None:
            b = self._starting_steepness(y, highest)
        # The highest y is taken out of the sum, so that no exponential overflows.
        relative_sum = self._count @ np.exp(b * (y - highest))
        theta = np.zeros(self.parameters)
        theta[0] = b * highest + math.log(relative_sum / self._failures)
        theta[-1] = b
        return theta

    def _starting_steepness(self, y: Floats, highest: float) -> float:
        """One over the standard deviation of the failures' y, or less where that would give an extreme z."""
        deviation = math.sqrt(self._failure_count @ (y * y) / self._failures)
        b = 1.0
        if deviation > _NO_SPREAD:
            # Keep the range of z over all units within 8.
            y_range = highest - float(y.min())
            b = 1 / max(deviation, y_range / 8)
        if highest > 3 * deviation and highest > 0:
            # A unit has run far longer than the failures did. Keep its b * y within 2.
            b = min(b, 2 / highest)
        return b
