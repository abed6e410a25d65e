"""What a test does when the lot has a given true life."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.distributions import Life
from rigctl.life.planning import exact
from rigctl.life.planning.endings import simulate
from rigctl.life.planning.lots import OnStress, on_stress
from rigctl.life.planning.trial import Trial
from rigctl.life.sequential import Sprt

TESTS, FEWEST_TESTS, MOST_FAILURES = 50_000, 2000, 750_000
SEED = 5


@dataclass(frozen=True)
class Performance:
    accepted: float
    truncated: float
    failures: float
    """The two chances, and the expected number."""
    time: float
    time_90: float
    longest_seen: float


def simulated(trial: Trial, boundaries: Boundaries, lives: Sequence[OnStress], tests: int = TESTS) -> Performance:
    """`lives` has each group's true life, on stress. Long tests are simulated fewer times."""
    if trial.most_failures * tests > MOST_FAILURES:
        each = simulate(trial, boundaries, lives, 100, (SEED,), timed=False).failures.mean()
        tests = int(np.clip(tests * MOST_FAILURES / TESTS / (each + 1), min(FEWEST_TESTS, tests), tests))
    ends = simulate(trial, boundaries, lives, tests, (SEED,))
    accepted, truncated, failures, time = (
        float(v.mean()) for v in (ends.accepted, ends.truncated, ends.failures, ends.time)
    )
    return Performance(accepted, truncated, failures, time, float(np.quantile(ends.time, 0.9)), float(ends.time.max()))


def performance(trial: Trial, boundaries: Boundaries, at_use: Life, tests: int = TESTS) -> Performance:
    """With exact figures in place of simulated ones, where the model allows."""
    found, good = simulated(trial, boundaries, on_stress(trial, at_use), tests), trial.test.good
    if not exact.is_exact(trial, boundaries):
        return found
    rate = (good.scale / at_use.scale) ** good.shape
    chances = exact.chances(trial, boundaries, rate)
    truncated = chances.accepted_at_truncation + chances.rejected_at_truncation
    time = chances.failures / (rate * exact.hazard_rate(trial)) if trial.replacing else found.time  # Wald's identity
    return replace(found, accepted=chances.accepted, truncated=truncated, failures=chances.failures, time=time)


def life_between(sprt: Sprt, position: float) -> Life:
    """The bad life at 0 and the good one at 1, with every parameter carried on in between and beyond."""
    good, bad = sprt.good, sprt.bad

    def geometric(at_bad: float, at_good: float) -> float:
        return at_good if position == 1 else at_bad * math.pow(at_good / at_bad, position)

    location = max(bad.location + position * (good.location - bad.location), 0)
    return Life(good.distribution, geometric(bad.shape, good.shape), geometric(bad.scale, good.scale), location)
