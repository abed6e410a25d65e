"""Exact chances for Weibull lives of known shape.

Let U be the cumulative hazard that a good lot would have had, summed over all units. Failures are a Poisson
process in U, whatever the units and their accelerations, and the log ratio is r ln d - (d - 1) U.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.families import Floats
from rigctl.life.planning.trial import Trial

NEGLIGIBLE = 1e-13


@dataclass
class Chances:
    accepted: float = 0.0
    rejected: float = 0.0
    """Each includes its share of the truncated tests."""
    accepted_at_truncation: float = 0.0
    rejected_at_truncation: float = 0.0
    failures: float = 0.0
    """The expected number."""

    def add(self, chance: float, failures: int, accepted: bool, truncated: bool) -> None:
        self.failures += chance * failures
        self.accepted += chance * accepted
        self.rejected += chance * (not accepted)
        self.accepted_at_truncation += chance * (accepted and truncated)
        self.rejected_at_truncation += chance * (truncated and not accepted)


def is_exact(trial: Trial, boundaries: Boundaries | None = None) -> bool:
    """Whether all that ends the test is a function of r and U."""
    if not (trial.sprt and trial.sprt.hazard_ratio) or (boundaries and boundaries.move_with_time):
        return False
    if trial.replacing and any(group.schedule for group in trial.groups):
        return False
    return (trial.max_time == math.inf or trial.replacing) and (len(trial.groups) == 1 or not trial.failures)


def hazard_rate(trial: Trial) -> float:
    """With replacement, U grows this fast throughout."""
    return sum(group.units * group.acceleration for group in trial.groups) / trial.test.good.scale


class _Ladder:
    """The boundaries as values of U, for each number of failures."""

    def __init__(self, trial: Trial, boundaries: Boundaries) -> None:
        self._ratio, self._boundaries = trial.test.hazard_ratio or 0, boundaries
        self.deadline = trial.max_time * hazard_rate(trial) if trial.replacing else math.inf

    def _hazard(self, failures: int, level: float) -> float:
        return (failures * math.log(self._ratio) - level) / (self._ratio - 1)

    def accept_from(self, failures: int) -> float:
        return self._hazard(failures, self._boundaries.at(failures, 0)[0])

    def reject_until(self, failures: int) -> float:
        return self._hazard(failures, self._boundaries.at(failures, 0)[1])

    def truncation_accepts_from(self, failures: int) -> float:
        return self._hazard(failures, self._boundaries.truncated_at)


def chances(trial: Trial, boundaries: Boundaries, rate: float) -> Chances:
    """For a lot that fails `rate` times as fast as a good one.

    From one value of U at which a rule changes to the next, the count climbs until it is absorbed at `top`.
    """
    ladder, most, found = _Ladder(trial, boundaries), trial.most_failures, Chances()
    hazard, lowest, top, alive = 0.0, 0, 1, np.ones(1)
    while alive.sum() > NEGLIGIBLE:
        while top < most and ladder.reject_until(top) <= hazard < ladder.accept_from(top):
            top += 1
        changes = [ladder.reject_until(top), ladder.accept_from(top), ladder.truncation_accepts_from(top)]
        until = min(ladder.accept_from(lowest), ladder.deadline, *(u for u in changes if u > hazard))
        before, (counts, log_factorials) = alive.sum(), _counts(top - lowest)
        mean = max(rate * (until - hazard), 1e-300)
        poisson = np.exp(counts * math.log(mean) - mean - log_factorials)
        alive = np.convolve(alive, poisson)[: top - lowest]
        rejects, accepts, would_accept = hazard < changes[0], hazard >= changes[1], hazard >= changes[2]
        truncated = not (rejects or accepts)
        found.add(max(float(before - alive.sum()), 0), top, would_accept if truncated else not rejects, truncated)
        hazard = max(until, hazard)
        while alive.size and ladder.accept_from(lowest) <= hazard + 1e-12:
            found.add(float(alive[0]), lowest, accepted=True, truncated=False)
            alive, lowest = alive[1:], lowest + 1
        if hazard >= ladder.deadline:
            for failures, chance in enumerate(alive.tolist(), lowest):
                found.add(chance, failures, hazard >= ladder.truncation_accepts_from(failures), truncated=True)
            break
    return found


@lru_cache(maxsize=64)
def _counts(size: int) -> tuple[Floats, Floats]:
    counts = np.arange(size, dtype=np.float64)
    return counts, np.cumsum(np.log(np.maximum(counts, 1)))


def longest_time(trial: Trial, boundaries: Boundaries) -> float | None:
    """The time that no test can outlast, if it is known. Each failure comes as early as it can without rejecting."""
    sprt, factors = trial.sprt, {group._replace(units=0) for group in trial.groups}
    side_by_side = not any(group.schedule for group in factors) if trial.replacing else len(factors) == 1
    pooled = len(trial.groups) == 1 or not trial.failures
    if not (sprt and sprt.hazard_ratio and side_by_side and pooled) or boundaries.move_with_time:
        return trial.max_time if trial.max_time < math.inf else None
    if trial.most_failures == math.inf and len(boundaries.accept) == 1:
        return trial.max_time if trial.max_time < math.inf else None
    ladder = _Ladder(trial, boundaries)
    failures, hazard, each = 0, 0.0, 0.0  # `each` is the cumulative hazard of one unit that has run throughout
    while True:
        accept, following = ladder.accept_from(failures), max(ladder.reject_until(failures + 1), hazard)
        ends = failures + 1 >= trial.most_failures or following >= min(accept, ladder.accept_from(failures + 1))
        until = accept if ends else following
        each += (until - hazard) / (trial.units - failures * (not trial.replacing))
        if ends:
            break
        failures, hazard = failures + 1, until
    if trial.replacing:
        return min(until / hazard_rate(trial), trial.max_time)
    return min(float(factors.pop().times(sprt.good.at_hazards(np.array([each])))[0]), trial.max_time)
