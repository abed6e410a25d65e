"""The true risks of a sequential test whose units are looked at only at read-outs."""

import math

import numpy as np
from numpy.typing import NDArray

from rigctl.life.boundaries import Boundaries
from rigctl.life.distributions import Life
from rigctl.life.families import Floats
from rigctl.life.planning.risks import Risk
from rigctl.life.planning.trial import Group, Trial

TESTS = 100_000
SEED = 7
LARGEST_TERM = 1e100
"""Stands for an infinite term, so that no failure times that term is 0."""


class _Lots:
    """One group of units, in each of many simulated tests."""

    def __init__(self, trial: Trial, group: Group, life: Life, rng: np.random.Generator) -> None:
        self._trial = trial
        self._group = group
        self._life = life
        self._rng = rng
        self._age = 0.0
        self.failures = np.zeros(TESTS, dtype=int)
        self._failure_terms = np.zeros(TESTS)
        self.log_ratios = np.zeros(TESTS)
        self.has_ended = np.zeros(TESTS, dtype=bool)

    def read_out(self, time: float) -> None:
        sprt = self._trial.test
        earlier = self._age
        self._age = self._group.age(time)
        chance = 1.0
        if self._life.log_survival(earlier) > -math.inf:
            chance = -math.expm1(self._life.log_survival(self._age) - self._life.log_survival(earlier))
        found = self._rng.binomial(self._group.units - self.failures, chance) * ~self.has_ended
        self.failures += found
        self._failure_terms += found * _finite(sprt.failure_terms(((earlier, self._age),)))
        survivor_terms = (self._group.units - self.failures) * _finite(sprt.survivor_terms([self._age]))
        self.log_ratios = np.where(self.has_ended, self.log_ratios, self._failure_terms + survivor_terms)
        self.has_ended |= self.failures >= min(self._trial.failures or self._group.units, self._group.units)


def _finite(term: float) -> float:
    return min(max(term, -LARGEST_TERM), LARGEST_TERM)


def wrong_verdicts(trial: Trial, boundaries: Boundaries, lot_is_good: bool) -> Risk:
    """The chance of rejecting a good lot, or of accepting a bad one."""
    life = trial.test.bad
    if lot_is_good:
        life = trial.test.good
    rng = np.random.default_rng(SEED)
    groups = [_Lots(trial, group, life, rng) for group in trial.groups]
    is_open = np.ones(TESTS, dtype=bool)
    wrong = 0
    wrong_at_truncation = 0
    for time in trial.readouts:
        for group in groups:
            group.read_out(time)
        ratios = np.sum([group.log_ratios for group in groups], axis=0)
        accept_at, reject_at = _thresholds(boundaries, np.sum([group.failures for group in groups], axis=0), time)
        rejects = ratios >= reject_at
        decides = rejects | (ratios <= accept_at)
        has_ended = np.all([group.has_ended for group in groups], axis=0) | (time == trial.readouts[-1])
        is_truncated = has_ended & ~decides
        rejects |= is_truncated & (ratios > boundaries.truncated_at)
        is_wrong = is_open & (decides | is_truncated) & (rejects == lot_is_good)
        wrong += int(is_wrong.sum())
        wrong_at_truncation += int((is_wrong & is_truncated).sum())
        is_open &= ~(decides | is_truncated)
    chance = wrong / TESTS
    return Risk(chance, math.sqrt(chance * (1 - chance) / TESTS), wrong_at_truncation / TESTS)


def _thresholds(boundaries: Boundaries, failures: NDArray[np.int_], time: float) -> tuple[Floats, Floats]:
    by_failures = np.array([boundaries.at(count, time) for count in range(int(failures.max()) + 1)])
    return by_failures[failures, 0], by_failures[failures, 1]
