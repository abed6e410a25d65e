"""How many units, failures or hours a test needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rigctl.life.distributions import Life
from rigctl.life.families import special
from rigctl.life.handbook import fixed_failures
from rigctl.life.planning.calibration import calibrate, is_reachable
from rigctl.life.planning.design import SOUGHT, by_formula
from rigctl.life.planning.endings import NEVER
from rigctl.life.planning.lots import OnStress, on_stress
from rigctl.life.planning.performance import simulated
from rigctl.life.planning.risks import ERROR
from rigctl.life.planning.trial import Trial
from rigctl.life.search import least

MOST_UNITS, MOST_FAILURES = 10_000, 500
TESTS = 10_000
ROUGH = 3 * ERROR
MARGIN = 0.96
"""A remedy aims this far below the stated risks, so that the finer simulation which follows it agrees."""


def _most_in_first(trial: Trial) -> int:
    return max(MOST_UNITS * trial.groups[0].units // trial.units, 1)


def remedies(trial: Trial) -> list[Trial]:
    """Tests that reach the stated risks: each with one limit raised or, if none is enough, with them all raised."""
    sprt, first = trial.test, trial.groups[0].units
    if sprt.hazard_ratio and fixed_failures(sprt) > MOST_FAILURES:
        return []
    most = min(_most_in_first(trial), max(20 * first, 200))
    stricter = replace(sprt, alpha=MARGIN * sprt.alpha, beta=MARGIN * sprt.beta)

    def smallest(change: Callable[[int], Trial], lowest: int, highest: int) -> Trial | None:
        def enough(size: int) -> bool:
            return is_reachable(replace(change(size), sprt=stricter), ROUGH)

        found = least(enough, lowest, highest, within=0.03) if lowest <= highest and enough(highest) else None
        return change(found) if found else None

    def longer(percent: int) -> Trial:
        return replace(trial, max_time=trial.max_time * percent / 100)

    def larger(units: int) -> Trial:
        return replace(trial.resized(units), failures=trial.failures and -(-trial.failures * units // first))

    fewest = MOST_FAILURES if trial.replacing else min(group.units for group in trial.groups)
    found = [
        smallest(longer, 101, 10_000) if trial.max_time < math.inf else None,
        smallest(lambda r: replace(trial, failures=r), trial.failures + 1, fewest) if trial.failures else None,
        smallest(trial.resized, first + 1, most),
    ]
    if not any(found):
        found.append(smallest(larger, first + 1, most))
    return [one for one in found if one]


def units_within(trial: Trial, kind: str, lives: Sequence[OnStress], time: float) -> Trial | None:
    """The smallest test that nine times in ten ends by itself within `time`, and can keep its risks.

    That holds for good lots and for bad ones or, with no sequential test, for `lives`.
    """
    unlimited = replace(trial, max_time=math.inf)
    if trial.sprt and not is_reachable(unlimited.resized(_most_in_first(trial)), ROUGH):
        unlimited = replace(unlimited, failures=None)  # no number of units makes up for that limit

    def enough(first: int) -> bool:
        sized = unlimited.resized(first)
        if not sized.sprt:
            return simulated(sized, NEVER, lives, TESTS).time_90 <= time
        calibrated = calibrate(sized, ROUGH)
        boundaries = calibrated if kind in SOUGHT else by_formula(sized, kind)
        if not (calibrated and boundaries):
            return False
        lots = (on_stress(sized, life) for life in (sized.test.good, sized.test.bad))
        return all(simulated(sized, boundaries, lot, TESTS).time_90 <= time for lot in lots)

    found = least(enough, trial.fewest_units, _most_in_first(trial), within=0.01)
    return trial.resized(found) if found else None


def failures_for(precision: float, shape: float, confidence: float) -> int:
    """For a Weibull of known shape: limits on any life whose ratio is no more than (1 + `precision`) squared."""
    tail, quantile = (1 - confidence) / 2, special().gammaincinv

    def enough(r: int) -> bool:
        return math.log(quantile(r, 1 - tail) / quantile(r, tail)) <= 2 * shape * math.log1p(precision)

    return least(enough, 1, 10**12) or 10**12


def pass_chance(trial: Trial, at_use: Life, time: float) -> float:
    """That no unit fails in `time` on stress."""
    return math.exp(sum(group.units * at_use.log_survival(group.age(time)) for group in trial.groups))


def demonstration_time(trial: Trial, required: Life, confidence: float) -> float:
    """How long all units must survive, to show with `confidence` that life at use is longer than `required`."""
    needed = np.array([-math.log1p(-confidence) / trial.units])
    times = [group.time(float(required.at_hazards(needed)[0])) for group in trial.groups]
    early, late = min(times), max(times)
    for _ in range(60):
        middle = math.sqrt(early * late)
        early, late = (middle, late) if pass_chance(trial, required, middle) > 1 - confidence else (early, middle)
    return late


def demonstration_units(trial: Trial, required: Life, confidence: float, time: float) -> int | None:
    """How many units must survive `time` on stress to show the same."""
    first = least(lambda n: pass_chance(trial.resized(n), required, time) <= 1 - confidence, 1, 10**9)
    return trial.resized(first).units if first else None
