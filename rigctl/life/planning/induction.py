"""The boundaries that minimise expected time plus a cost for each wrong verdict, by backward induction.

For Weibull lives of known shape, with good and bad lots equally likely. Time is measured as u, the cumulative hazard
of one good unit. After r failures whose u sum to W, the total hazard is U = W + (units - r) u and the log ratio is
r ln d - (d - 1) U. Until the next failure a test therefore moves down one straight line, which W names. Each number of
failures is solved on a grid of such lines, from the values for one failure more.
"""

import math

import numpy as np

from rigctl.life.boundaries import Boundaries, Curve
from rigctl.life.families import Floats
from rigctl.life.planning.trial import Group, Trial

LINES = 32
STEP = 0.04
BEYOND_WALD = 3.0


class Induction:
    def __init__(self, trial: Trial, most_failures: int) -> None:
        """Several groups are treated as one, at their mean failure rate or, if that changes, at the first's."""
        sprt, self.trial, self._most = trial.test, trial, most_failures
        self.ratio, shape = sprt.hazard_ratio or 0, sprt.good.shape
        mean = (sum(g.units * g.acceleration**shape for g in trial.groups) / trial.units) ** (1 / shape)
        self._group = trial.groups[0] if any(g.schedule for g in trial.groups) else Group(trial.units, mean)
        self.deadline = min(-sprt.good.log_survival(self._group.age(trial.max_time)), 1e100)
        # A failure moves the log ratio up by a whole number of steps.
        self.jump = max(8, math.ceil(math.log(self.ratio) / STEP))
        self.step = math.log(self.ratio) / self.jump
        accept, reject = sprt.wald_boundaries()
        high, low = math.ceil((reject + BEYOND_WALD) / self.step), math.floor((accept - BEYOND_WALD) / self.step)
        self.levels = self.step * np.arange(high, low - 1, -1)

    def solve(self, alpha_cost: float, beta_cost: float) -> Boundaries:
        """The costs of rejecting a good lot and of accepting a bad one are in units of time."""
        even, odds = math.log(alpha_cost / beta_cost), np.exp(self.levels)
        stopping = np.minimum(alpha_cost, beta_cost * odds) / (1 + odds)
        values, spacing = stopping[None, :], 1.0
        accepts: list[Curve] = [((0.0, even),)]
        rejects: list[Curve] = [((0.0, even),)]
        for failures in reversed(range(self._most)):
            layer = _Layer(self, failures, alpha_cost, beta_cost)
            values, spacing = layer.solve(values, spacing, stopping), layer.spacing
            accepts.append(layer.accept_curve() or ((0.0, round(float(self.levels[-1]), 4)),))
            out_of_reach = max(min(rejects[-1][0][1], self.levels[0]), failures * math.log(self.ratio) + 0.1)
            rejects.append(layer.reject_curve(even) or ((0.0, round(float(out_of_reach), 4)),))
        return Boundaries(tuple(accepts[::-1]), tuple(rejects[::-1]), even)

    def time_at(self, u: Floats) -> Floats:
        return self._group.times(self.trial.test.good.at_hazards(np.maximum(u, 0)))


class _Layer:
    """All states with one number of failures: a row for each line, and a column for each log ratio, falling."""

    def __init__(self, grid: Induction, failures: int, alpha_cost: float, beta_cost: float) -> None:
        trial = grid.trial
        self._grid, self._failures, self._alpha_cost, self._beta_cost = grid, failures, alpha_cost, beta_cost
        self._at_no_hazard = failures * math.log(grid.ratio)
        self._running = trial.units - (0 if trial.replacing else failures)
        totals = (self._at_no_hazard - grid.levels) / (grid.ratio - 1)
        widest = 0 if trial.replacing else failures * min(totals[-1] / trial.units, grid.deadline)
        self._sums = np.linspace(0, widest, LINES if widest else 1)[:, None]
        self.spacing = widest / (LINES - 1) or 1.0
        wanted = (totals - self._sums) / self._running
        self._real, self._in_time = wanted >= -1e-12, wanted < grid.deadline
        self._u = np.minimum(wanted, grid.deadline)
        self._ratios = self._ratio_at(self._u, self._sums)

    def _ratio_at(self, u: Floats, sums: Floats) -> Floats:
        return self._at_no_hazard - (self._grid.ratio - 1) * (sums + self._running * u)

    def solve(self, after: Floats, after_spacing: float, stopping: Floats) -> Floats:
        """The least expected cost from each state, given that from each state with one failure more."""
        grid = self._grid
        ratios = np.minimum(self._ratios, grid.levels[0] + 1)
        odds = np.exp(ratios)
        # The chance of getting this far along a line with no failure, up to a factor for the line.
        reach = np.exp((ratios - grid.levels.mean()) / (grid.ratio - 1)) * (1 + odds)
        failing = self._after_failure(after, after_spacing)
        steps = np.diff(grid.time_at(self._u)) * _mean(reach) - np.diff(reach) * _mean(failing)
        to_end = np.zeros_like(reach)
        to_end[:, :-1] = np.cumsum(steps[:, ::-1], axis=1)[:, ::-1]
        # With no failure the evidence only improves, so a test that goes on from here ends the line by accepting.
        self._accepting = self._beta_cost * odds / (1 + odds) * reach - to_end
        self._best = np.minimum.accumulate(self._accepting[:, ::-1], axis=1)[:, ::-1]
        going_on, rejecting = (to_end + self._best) / reach, self._alpha_cost / (1 + odds)
        self._saving = rejecting - going_on
        worth = self._real & (self._saving > 0)
        if self._failures == 0:
            # Under wear-out the first hours teach little, and tossing a coin can look cheaper. The test does start.
            worth = self._real & (np.diff(self._accepting, append=np.inf) < 0)
        self._lines = np.flatnonzero(worth.any(axis=1))
        self._first = worth[self._lines].argmax(axis=1)
        return np.where(self._in_time, np.minimum(going_on, rejecting), stopping)

    def _after_failure(self, after: Floats, spacing: float) -> Floats:
        grid = self._grid
        columns = np.arange(grid.levels.size) - grid.jump
        place = np.clip((self._sums + self._u) / spacing, 0, len(after) - 1)
        below = np.floor(place).astype(np.intp)
        above, inside = np.minimum(below + 1, len(after) - 1), np.maximum(columns, 0)
        between = after[below, inside] + (place - below) * (after[above, inside] - after[below, inside])
        return np.where(columns >= 0, between, self._alpha_cost / (1 + np.exp(grid.levels) * grid.ratio))

    def reject_curve(self, even: float) -> Curve:
        """Empty if no state rejects."""
        grid = self._grid
        crossed = (self._first > 0) & self._real[self._lines, self._first - 1]
        lines, first = self._lines[crossed], self._first[crossed]
        if self._failures == 0:
            return ()
        before, here = self._saving[lines, first - 1], self._saving[lines, first]
        u = self._u[lines, first - 1] + before / (before - here) * (self._u[lines, first] - self._u[lines, first - 1])
        levels = self._ratio_at(u, self._sums[lines, 0])
        if not self._lines.size or self._lines[0] > 0:  # some lines reject all along
            if grid.deadline > self._u[0, -1]:
                return self._curve(u, levels) or ((0.0, even),)
            u, levels = np.append(u, grid.deadline), np.append(levels, even)
        return self._curve(u, levels)

    def accept_curve(self) -> Curve:
        """Empty if no state accepts before the deadline."""
        grid, lines = self._grid, self._lines
        columns = np.arange(grid.levels.size)
        stops = ((self._accepting[lines] <= self._best[lines]) & (columns >= self._first[:, None])).argmax(axis=1)
        inside = self._in_time[lines, np.minimum(stops + 1, columns[-1])]
        lines, stops = lines[inside], np.clip(stops[inside], 1, columns[-1] - 1)
        # The vertex of a parabola through the least cost and its neighbours lets the boundary move smoothly.
        left, middle, right = (self._accepting[lines, stops + i] for i in (-1, 0, 1))
        with np.errstate(all="ignore"):
            shift = np.clip(np.nan_to_num((left - right) / (2 * (left - 2 * middle + right))), -0.5, 0.5)
        u = self._u[lines, stops] + shift * grid.step / ((grid.ratio - 1) * self._running)
        return self._curve(u, self._ratio_at(u, self._sums[lines, 0]))

    def _curve(self, u: Floats, levels: Floats) -> Curve:
        order = np.argsort(u)
        times = self._grid.time_at(u[order]).tolist() if u.size > 1 else [0.0] * u.size
        return tuple((float(f"{t:.6g}"), round(x, 4)) for t, x in zip(times, levels[order].tolist(), strict=True))


def _mean(values: Floats) -> Floats:
    return (values[:, 1:] + values[:, :-1]) / 2
