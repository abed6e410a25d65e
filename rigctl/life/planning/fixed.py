"""The fixed test that a sequential test is compared with.

It waits for a set number of failures, and then decides by the log ratio.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.families import Floats, special
from rigctl.life.handbook import fixed_failures
from rigctl.life.planning.endings import simulate
from rigctl.life.planning.lots import good_and_bad_lots
from rigctl.life.planning.risks import chance_lot_was_bad, chance_lot_was_good
from rigctl.life.planning.trial import Trial
from rigctl.life.search import least
from rigctl.life.shape_range import at_the_middle

MOST_FAILURES = 2000
"""No larger fixed test is looked for."""
MOST_TESTS = 20_000
MOST_SIMULATED_FAILURES = 800_000
OUT_OF_REACH = 1e9
"""A log ratio that stands for no boundary while the test waits."""
SEED = 6


@dataclass(frozen=True)
class FixedTest:
    """A fixed test, as a trial and boundaries that can be simulated like any others."""

    failures: int
    """The number that the test waits for, over all groups."""
    trial: Trial
    boundaries: Boundaries


def fixed_test(trial: Trial) -> FixedTest | None:
    """The smallest fixed test with the stated risks, on the same units and with no other rule.

    None if the units are too few. It has to assume a shape, so with a range it takes the middle one.
    """
    unlimited = replace(trial, sprt=at_the_middle(trial.test), failures=None, max_time=math.inf)
    most_failures = int(min(unlimited.most_failures, MOST_FAILURES))
    hazard_ratio = unlimited.test.hazard_ratio
    if hazard_ratio:
        return _by_formula(unlimited, hazard_ratio, most_failures)
    return _by_simulation(unlimited, most_failures)


def _by_formula(trial: Trial, hazard_ratio: float, most_failures: int) -> FixedTest | None:
    """For a known shape. A good lot's summed cumulative hazard at the last failure then has a gamma distribution."""
    failures = fixed_failures(trial.test)
    if failures > most_failures:
        return None
    hazard = float(special().gammaincinv(failures, trial.test.alpha))
    threshold = failures * math.log(hazard_ratio) - (hazard_ratio - 1) * hazard
    return FixedTest(failures, trial, _waiting_boundaries(failures, threshold))


class _Threshold(NamedTuple):
    """The log ratio to decide by that keeps alpha, and whether beta is then kept too."""

    ratio: float
    keeps_beta: bool


def _by_simulation(trial: Trial, most_failures: int) -> FixedTest | None:
    @cache
    def threshold_at(failures: int) -> _Threshold:
        return _simulated_threshold(trial, failures)

    failures = least(lambda count: threshold_at(count).keeps_beta, 1, most_failures)
    if failures is None:
        return None
    return FixedTest(failures, trial, _waiting_boundaries(failures, threshold_at(failures).ratio))


def _simulated_threshold(trial: Trial, failures: int) -> _Threshold:
    """Reject the tests with the highest log ratios until alpha is used up, and accept the others."""
    sprt = trial.test
    tests = min(MOST_TESTS, MOST_SIMULATED_FAILURES // failures)
    ratios = np.sort(_ratios_at(trial, failures, tests))

    alpha_from_the_top = np.cumsum(chance_lot_was_good(ratios)[::-1])
    rejected = int(np.searchsorted(alpha_from_the_top, sprt.alpha * tests))
    accepted = max(ratios.size - rejected, 1)

    highest_accepted = np.clip(ratios[accepted - 1], -OUT_OF_REACH / 2, OUT_OF_REACH / 2)
    bad_lots_accepted = chance_lot_was_bad(ratios)[:accepted].sum()
    return _Threshold(float(highest_accepted), keeps_beta=bool(bad_lots_accepted <= sprt.beta * tests))


def _ratios_at(trial: Trial, failures: int, tests: int) -> Floats:
    """The log ratios at this failure, in `tests` tests of good lots and as many of bad lots."""
    boundaries = _waiting_boundaries(failures, 0)
    good_lives, bad_lives = good_and_bad_lots(trial)
    good = simulate(trial, boundaries, good_lives, tests, (SEED, 0))
    bad = simulate(trial, boundaries, bad_lives, tests, (SEED, 1))
    return np.concatenate([good.ratio, bad.ratio])


def _waiting_boundaries(failures: int, threshold: float) -> Boundaries:
    """Boundaries that are out of reach until this many failures, and then meet at `threshold`."""
    waiting = [(-OUT_OF_REACH, OUT_OF_REACH)] * failures
    return Boundaries.by_failures(*waiting, (threshold, threshold))
