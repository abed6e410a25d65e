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

USUAL_TESTS = 50_000
FEWEST_TESTS = 2000
PILOT_TESTS = 100
MOST_SIMULATED_FAILURES = 750_000
"""The bound on the work, when the usual number of tests is asked for."""
SEED = 5


@dataclass(frozen=True)
class Performance:
    """How a test is likely to end, and when. Times are on stress."""

    accept_chance: float
    truncation_chance: float
    expected_failures: float
    expected_time: float
    p90_time: float
    """Nine tests in ten end by this time."""
    longest_simulated_time: float


def simulated_performance(
    trial: Trial, boundaries: Boundaries, lives: Sequence[OnStress], tests: int = USUAL_TESTS
) -> Performance:
    """The performance by simulation alone. `lives` has each group's true life."""
    tests = affordable_tests(trial, boundaries, lives, tests)
    endings = simulate(trial, boundaries, lives, tests, (SEED,))
    return Performance(
        accept_chance=float(endings.accepted.mean()),
        truncation_chance=float(endings.truncated.mean()),
        expected_failures=float(endings.failures.mean()),
        expected_time=float(endings.time.mean()),
        p90_time=float(np.quantile(endings.time, 0.9)),
        longest_simulated_time=float(endings.time.max()),
    )


def affordable_tests(trial: Trial, boundaries: Boundaries, lives: Sequence[OnStress], wanted: int) -> int:
    """A test with many failures is simulated fewer times than was asked for."""
    if trial.most_failures * wanted <= MOST_SIMULATED_FAILURES:
        return wanted
    pilot = simulate(trial, boundaries, lives, PILOT_TESTS, (SEED,), timed=False)
    failures_allowed = wanted * MOST_SIMULATED_FAILURES / USUAL_TESTS
    affordable = failures_allowed / (pilot.failures.mean() + 1)
    return int(np.clip(affordable, min(FEWEST_TESTS, wanted), wanted))


def performance(trial: Trial, boundaries: Boundaries, at_use: Life, tests: int = USUAL_TESTS) -> Performance:
    """The performance for a lot with this life at use. Exact figures replace simulated ones where the model allows."""
    simulated = simulated_performance(trial, boundaries, on_stress(trial, at_use), tests)
    if not exact.is_exact(trial, boundaries):
        return simulated

    good = trial.test.good
    rate = (good.scale / at_use.scale) ** good.shape
    chances = exact.chances(trial, boundaries, rate)
    expected_time = simulated.expected_time
    if trial.replacing:
        # By Wald's identity, the expected failures are the failure rate times the expected time.
        expected_time = chances.expected_failures / (rate * exact.hazard_rate(trial))
    return replace(
        simulated,
        accept_chance=chances.accepted,
        truncation_chance=chances.accepted_at_truncation + chances.rejected_at_truncation,
        expected_failures=chances.expected_failures,
        expected_time=expected_time,
    )


def life_between(sprt: Sprt, goodness: float) -> Life:
    """The bad life at a `goodness` of 0, and the good life at 1. Each parameter moves on between and beyond them."""
    good = sprt.good
    bad = sprt.bad

    def geometric(at_bad: float, at_good: float) -> float:
        if goodness == 1:
            return at_good  # the formula would be off by a rounding error
        return at_bad * math.pow(at_good / at_bad, goodness)

    shape = geometric(bad.shape, good.shape)
    scale = geometric(bad.scale, good.scale)
    location = max(bad.location + goodness * (good.location - bad.location), 0)
    return Life(good.distribution, shape, scale, location)
