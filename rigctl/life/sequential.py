"""Wald's sequential probability ratio test over failures and survivors."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from rigctl.life.distributions import Life


@dataclass(frozen=True)
class Sprt:
    """A test of `good` against `bad`. All times are at use conditions, in the lives' own unit."""

    good: Life
    bad: Life
    alpha: float
    beta: float

    def wald_boundaries(self) -> tuple[float, float]:
        """The log ratios at which to accept and to reject."""
        return math.log(self.beta / (1 - self.alpha)), math.log((1 - self.beta) / self.alpha)

    def failure_terms(self, failures: Iterable[tuple[float | None, float]]) -> float:
        """The failures' share of the log ratio. Each is (start of its interval or None, time)."""
        total = 0.0
        for lower, time in failures:
            total = add(total, _failure_term(self.good, self.bad, lower, time))
        return total

    def survivor_terms(self, survivors: Mapping[float, int]) -> float:
        """The survivors' share of the log ratio, from a count for each age."""
        total = 0.0
        for age, count in survivors.items():
            total = add(total, count * _ratio(self.good.log_survival(age), self.bad.log_survival(age)))
        return total


def add(first: float, second: float) -> float:
    """Sum two log ratios. What is impossible for a good lot outweighs all else, so there is no NaN."""
    return math.inf if math.inf in (first, second) else first + second


def _ratio(good: float, bad: float) -> float:
    return math.inf if good == -math.inf else bad - good


@lru_cache(maxsize=16384)
def _failure_term(good: Life, bad: Life, lower: float | None, time: float) -> float:
    if lower is None:
        return _ratio(good.log_density(time), bad.log_density(time))
    return _ratio(good.log_between(lower, time), bad.log_between(lower, time))
