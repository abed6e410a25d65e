"""Wald's sequential probability ratio test over failures and survivors."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from rigctl.life.distributions import FAMILIES, Life
from rigctl.life.families import SMALLEST_EXTREME, Floats

Spans = tuple[tuple[float | None, float], ...]
"""For each failure, the start of its interval or None, and its time."""


@dataclass(frozen=True)
class Sprt:
    """A test of `good` against `bad`. Times are in the lives' own unit; `acceleration` takes them to use conditions."""

    good: Life
    bad: Life
    alpha: float
    beta: float

    def wald_boundaries(self) -> tuple[float, float]:
        """The log ratios at which to accept and to reject."""
        return math.log(self.beta / (1 - self.alpha)), math.log((1 - self.beta) / self.alpha)

    def failure_terms(self, failures: Spans, acceleration: float = 1) -> float:
        """The failures' share of the log ratio."""
        return _failure_terms(self, failures, acceleration)

    def survivor_terms(self, ages: Sequence[float], acceleration: float = 1) -> float:
        """The survivors' share of the log ratio."""
        total = 0.0
        alike = ages and ages.count(ages[0]) == len(ages)
        for age, count in [(ages[0], len(ages))] if alike else Counter(ages).items():
            time = age * acceleration
            total = add(total, count * _ratio(self.good.log_survival(time), self.bad.log_survival(time)))
        return total

    def survivor_ratios(self, ages: Floats) -> Floats:
        """One survivor's term at each of these use ages. Always finite, so that none times one of them is 0."""
        good, bad = (np.maximum(life.log_survivals(ages), -1e200) for life in (self.good, self.bad))
        return bad - good

    def failure_ratios(self, ages: Floats) -> Floats:
        """One failure's term at each of these use ages."""
        good, bad = self.good.log_densities(ages), self.bad.log_densities(ages)
        with np.errstate(invalid="ignore"):
            return np.where(good == -np.inf, np.inf, bad - good)

    @cached_property
    def hazard_ratio(self) -> float | None:
        """How many times as fast a bad lot fails, if that is the same at every age: Weibulls of one known shape."""
        good, bad = self.good, self.bad
        alike = (good.shape, good.location) == (bad.shape, bad.location)
        if not (alike and FAMILIES[good.distribution] is SMALLEST_EXTREME):
            return None
        log = good.shape * math.log(good.scale / bad.scale)
        return math.exp(log) if log < 200 else None

    @cached_property
    def turning_ages(self) -> tuple[float, ...]:
        """The use ages at which survival turns from speaking for one hypothesis to speaking for the other."""
        if self.hazard_ratio:
            return ()
        hazards = np.geomspace(1e-9, 36, 4000)
        ages = np.unique([life.at_hazards(hazards) for life in (self.good, self.bad)])
        ages = ages[np.isfinite(ages)]
        steps = np.diff(self.survivor_ratios(ages))
        moving = np.flatnonzero(np.abs(steps) > 1e-13)
        return tuple(ages[moving[1:][np.diff(np.sign(steps[moving])) != 0]].tolist())


def add(first: float, second: float) -> float:
    """Sum two log ratios. What is impossible for a good lot outweighs all else, so there is no NaN."""
    return math.inf if math.inf in (first, second) else first + second


def _ratio(good: float, bad: float) -> float:
    return math.inf if good == -math.inf else bad - good


@lru_cache(maxsize=256)  # a live test asks at every sample, and its failures seldom change
def _failure_terms(sprt: Sprt, failures: Spans, acceleration: float) -> float:
    total = 0.0
    for lower, time in failures:
        if lower is None:
            good, bad = (life.log_density(time * acceleration) for life in (sprt.good, sprt.bad))
        else:
            good, bad = (life.log_between(lower * acceleration, time * acceleration) for life in (sprt.good, sprt.bad))
        total = add(total, _ratio(good, bad))
    return total
