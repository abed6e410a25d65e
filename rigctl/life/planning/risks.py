"""The true risks of a test."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.families import Floats
from rigctl.life.planning import exact
from rigctl.life.planning.endings import Endings, simulate
from rigctl.life.planning.lots import Mask, on_stress
from rigctl.life.planning.trial import Trial

ERROR = 0.0004
"""Simulation goes on until the standard errors are below this, and below a fiftieth of each stated risk."""
FIRST_TESTS, MOST_TESTS, MOST_FAILURES = 4000, 300_000, 10_000_000


@dataclass(frozen=True)
class Risk:
    value: float
    error: float
    """The standard error of the simulation, or 0 if it is exact."""
    at_truncation: float
    """The share of `value` that is wrong verdicts on tests ended by another rule."""


def true_risks(trial: Trial, boundaries: Boundaries, seed: int = 1, error: float = ERROR) -> tuple[Risk, Risk]:
    """Alpha and beta."""
    sprt = trial.test
    if exact.is_exact(trial, boundaries):
        good, bad = (exact.chances(trial, boundaries, rate) for rate in (1, sprt.hazard_ratio or 0))
        return Risk(good.rejected, 0, good.rejected_at_truncation), Risk(bad.accepted, 0, bad.accepted_at_truncation)
    batches: list[list[Endings]] = []
    tests, done, lives = first_tests(trial), 0, [on_stress(trial, life) for life in (sprt.good, sprt.bad)]
    for batch in itertools.count():
        batches.append([simulate(trial, boundaries, lives[i], tests, (seed, i, batch), timed=False) for i in (0, 1)])
        done += tests
        accepted, truncated, ratio, failures = (
            np.concatenate([[getattr(endings, name) for endings in pair] for pair in batches], axis=1)
            for name in ("accepted", "truncated", "ratio", "failures")
        )
        alpha, beta = (
            Risk(
                float(share.sum() / done),
                math.sqrt(share.var(axis=1).sum() / done),
                float(share[truncated].sum() / done),
            )
            for share in shares(accepted, ratio)
        )
        shortfall = max(alpha.error / min(error, sprt.alpha / 50), beta.error / min(error, sprt.beta / 50))
        tests = tests_needed(done, shortfall, float(failures.mean())) - done
        if tests <= done / 10:
            break
    return alpha, beta


def first_tests(trial: Trial) -> int:
    """Enough to tell how many more are needed, and fewer if each may have thousands of failures."""
    return int(np.clip(1_000_000 / trial.most_failures, 100, FIRST_TESTS)) if trial.most_failures < math.inf else 500


def tests_needed(tests: int, shortfall: float, failures_each: float) -> int:
    """For an error `shortfall` times smaller than `tests` gave, within a bound on the work."""
    return int(min(tests * shortfall**2, MOST_TESTS, MOST_FAILURES / (2 * failures_each + 1)))


def shares(accepted: Mask, ratio: Floats) -> tuple[Floats, Floats]:
    """What each test adds to alpha and to beta, in a sample with as many good lots as bad ones.

    Given its log ratio, the chance that a test was of a good lot is known, so every test informs both risks.
    That needs a tenth to a hundredth as many tests as counting the wrong verdicts does.
    """
    with np.errstate(over="ignore"):
        was_good, was_bad = 1 / (1 + np.exp(ratio)), 1 / (1 + np.exp(-ratio))
    return was_good * ~accepted, was_bad * accepted
