"""Many simulated tests at once, all in step: each has had the same number of failures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rigctl.life.distributions import Life
from rigctl.life.families import Floats
from rigctl.life.planning.trial import Group, Trial

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Source = Callable[[int, Indices, Floats], Floats]
"""Given a group, some tests and how many of its units each has running: the time of each one's next failure."""


class OnStress(NamedTuple):
    """A life at use, as a group goes through it."""

    life: Life
    group: Group

    def at_hazards(self, hazards: Floats) -> Floats:
        return self.group.times(self.life.at_hazards(hazards))


def on_stress(trial: Trial, at_use: Life) -> list[OnStress]:
    return [OnStress(at_use, group) for group in trial.groups]


def random_source(lives: Sequence[OnStress], tests: int, seed: Sequence[int]) -> Source:
    """Failures in order, with no sorting: in cumulative hazard, the wait for the next is exponential."""
    rng, hazards = np.random.default_rng(seed), np.zeros((len(lives), tests))

    def draw(group: int, which: Indices, running: Floats) -> Floats:
        hazards[group, which] = reached = hazards[group, which] + rng.standard_exponential(which.size) / running
        return np.minimum(lives[group].at_hazards(reached), 1e200)

    return draw


@dataclass
class Move:
    """Some tests have reached `time`, by a failure or by a drift in which the log ratio went one way."""

    tests: Indices
    failures: int
    time: Floats
    ratio: Floats
    last: Mask
    """Another rule ends the test here."""
    drift: tuple[Floats, Callable[[Indices, Floats], Floats]] | None = None
    """When it began, and the log ratio of some of these tests at times within it."""


class Lots:
    def __init__(self, trial: Trial, source: Source, tests: int) -> None:
        self._trial, self._source, self._turns = trial, source, trial.turning_times()
        self._tests, self._time, self._settled = np.arange(tests), np.zeros(tests), np.zeros(tests)
        self._running = np.array([np.full(tests, float(group.units)) for group in trial.groups])
        self._failed = np.zeros(self._running.shape, dtype=np.int32)
        self._next = np.array([source(g, self._tests, running) for g, running in enumerate(self._running)])

    def run(self, judge: Callable[[Move], Mask]) -> None:
        """`judge` sees every move, and returns which of its tests stop there. All those marked `last` must."""
        failures, limit = 0, self._trial.max_time
        while self._tests.size:
            coming = self._next.min(axis=0)
            end, going = np.minimum(coming, limit), np.ones(coming.size, dtype=bool)
            for turn in self._turns:
                if (rows := np.flatnonzero(going & (self._time < turn) & (turn < end))).size:
                    move = self._drift(rows, failures, np.full(rows.size, turn), np.zeros(rows.size, dtype=bool))
                    going[rows] = ~judge(move)
                    self._time[rows] = turn
            rows = np.flatnonzero(going)
            self._keep(rows[~judge(self._drift(rows, failures, end[rows], coming[rows] > limit))])
            failures += 1
            self._keep(np.flatnonzero(~judge(self._fail(failures))))

    def _ratio(self, rows: Indices | slice, times: Floats) -> Floats:
        ratio, sprt = self._settled[rows], self._trial.sprt
        for running, group in zip(self._running, self._trial.groups, strict=True):
            ratio = ratio + (running[rows] * sprt.survivor_ratios(group.ages(times)) if sprt else 0)
        return ratio

    def _ratio_among(self, rows: Indices, some: Indices, times: Floats) -> Floats:
        return self._ratio(rows[some], times)

    def _drift(self, rows: Indices, failures: int, until: Floats, last: Mask) -> Move:
        drift = self._time[rows], partial(self._ratio_among, rows)
        return Move(self._tests[rows], failures, until, self._ratio(rows, until), last, drift)

    def _fail(self, failures: int) -> Move:
        trial, sprt = self._trial, self._trial.sprt
        self._time, struck = self._next.min(axis=0), self._next.argmin(axis=0)
        for g, group in enumerate(trial.groups):
            rows = np.flatnonzero(struck == g)
            running, failed = self._running[g], self._failed[g]
            ages = group.ages(self._time[rows])
            failed[rows] += 1
            running[rows] -= not trial.replacing
            ends = failed[rows] == trial.failures if trial.failures else running[rows] == 0
            if sprt:
                # A replacement is counted from time 0, so the failed unit's survival is in the sum already.
                self._settled[rows] += sprt.failure_ratios(ages) - (
                    sprt.survivor_ratios(ages) if trial.replacing else 0
                )
                self._settled[rows[ends]] += running[rows[ends]] * sprt.survivor_ratios(ages[ends])
            running[rows[ends]], self._next[g, rows[ends]] = 0, np.inf
            rows = rows[~ends]
            self._next[g, rows] = self._source(g, self._tests[rows], running[rows])
        return Move(
            self._tests, failures, self._time, self._ratio(slice(None), self._time), self._running.sum(axis=0) == 0
        )

    def _keep(self, rows: Indices) -> None:
        self._tests, self._time, self._settled = self._tests[rows], self._time[rows], self._settled[rows]
        self._running, self._failed = self._running.take(rows, axis=1), self._failed.take(rows, axis=1)
        self._next = self._next.take(rows, axis=1)
