"""How often calibrated 90% limits hold the truth, in tests that are simulated by code that rigctl does not share.

Tests that support no estimate are drawn again. The sequential test has one known shape
and Wald's boundaries. `TESTS=N` sets the number of tests in each case.
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import rigctl
from benchmarks.table import Row, report
from rigctl.life import LifeData, fit_data
from rigctl.life.boundaries import Boundaries
from rigctl.life.distributions import Life
from rigctl.life.estimate import calibrated_by
from rigctl.life.planning.trial import Group, Trial
from rigctl.life.replay import Arm, Scheme, Sequential
from rigctl.life.sequential import Sprt
from tests.plans import make_plan
from tests.support import weibull_test, write_plan

TESTS = int(os.environ.get("TESTS", "1500"))
SHAPE = 2.52
ACCEPT_AT = math.log(0.10 / 0.95)
REJECT_AT = math.log(0.90 / 0.05)


def b10(scale):
    return scale * (-math.log(0.9)) ** (1 / SHAPE)


def stopped(lives, end, **more):
    return LifeData.of(lives[lives <= end], np.full(np.count_nonzero(lives > end), end), **more)


def time_stopped(rng):
    """20 units, and about 3 failures."""
    return fit_data(stopped(1000 * rng.weibull(SHAPE, 20), 486), limits="calibrated"), b10(1000)


def arrhenius(rng):
    """Three levels of 10 units, each stopped at its 5th failure."""

    def scale(kelvin):
        return 1000 * math.exp(8000 * (1 / kelvin - 1 / 398))

    levels = []
    for kelvin in (378, 398, 418):
        lives = scale(kelvin) * rng.weibull(SHAPE, 10)
        levels.append(stopped(lives, np.sort(lives)[4], stresses={"temperature": kelvin}))
    options = {"model": {"temperature": "arrhenius"}, "use": {"temperature": 338}}
    return fit_data(LifeData.join(levels), limits="calibrated", **options), b10(scale(338))


def readouts(rng):
    """30 units, read out at 168, 500 and 1000 h."""
    looks = np.array([0, 168, 500, 1000])
    lives = 1000 * rng.weibull(SHAPE, 30)
    found_at = np.searchsorted(looks, lives[lives <= 1000])
    data = LifeData.of([], np.full(30 - found_at.size, 1000), zip(looks[found_at - 1], looks[found_at], strict=True))
    return calibrated_by(fit_data(data), Scheme([Arm(30, end=1000, looks=(168, 500, 1000))])), b10(1000)


def sequential(rng, scale):
    """15 units, 12 failures or 2000 h, and scales of 1000 against 650 h."""
    lives = np.sort(scale * rng.weibull(SHAPE, 15))
    hazards = (lives / 1000) ** SHAPE
    rate = (1000 / 650) ** SHAPE
    for r in range(12):
        hazard_to_accept = ((r * math.log(rate) - ACCEPT_AT) / (rate - 1) - hazards[:r].sum()) / (15 - r)
        end = min(1000 * hazard_to_accept ** (1 / SHAPE), 2000)
        if end < lives[r]:
            break
        end = lives[r]
        if (r + 1) * math.log(rate) - (rate - 1) * (hazards[:r].sum() + (15 - r) * hazards[r]) >= REJECT_AT:
            break
    sprt = Sprt(Life("weibull", SHAPE, 1000), Life("weibull", SHAPE, 650), 0.05, 0.10)
    rules = Sequential(Trial((Group(15, 1.0),), sprt, 12, 2000), Boundaries.by_failures((ACCEPT_AT, REJECT_AT)), [1.0])
    return calibrated_by(fit_data(stopped(lives, end)), Scheme([Arm(15, end=2000, failures=12)], rules)), b10(scale)


def good_lot(rng):
    return sequential(rng, 1000)


def bad_lot(rng):
    return sequential(rng, 650)


CASES = {
    "stopped at a time": time_stopped,
    "Arrhenius, at use": arrhenius,
    "read-outs": readouts,
    "sequential, good lot": good_lot,
    "sequential, bad lot": bad_lot,
}


def one_test(case, seed):
    """Whether the limits hold the shape, whether they hold B10, and whether B10's lower limit is too high."""
    rng = np.random.default_rng([1, seed])
    estimate, truth = case(rng)
    while not estimate.estimable:
        estimate, truth = case(rng)
    shape = estimate.shape_limits()
    life = estimate.b_life()
    holds_shape = (shape.lower or 0) <= SHAPE <= (shape.upper or math.inf)
    return holds_shape, (life.lower or 0) <= truth <= (life.upper or math.inf), (life.lower or 0) > truth


def fit_seconds(journal, *flags):
    began = time.perf_counter()
    subprocess.run([sys.executable, "-m", "rigctl", "fit", journal, *flags], capture_output=True, check=True)
    return time.perf_counter() - began


def rows():
    with tempfile.TemporaryDirectory() as folder:
        lives = {"sample": "1 h", "cells.0.sim": {"life": {"shape": 2.65, "scale": "750 h"}}}
        plan = write_plan(make_plan(weibull_test(20, 2.65, 1000, 650), lives), Path(folder, "plan.toml"))
        journal = rigctl.run(plan, journal=Path(folder, "test.db"), sim=True).journal
        seconds = min(fit_seconds(journal) for _ in range(3))
        plain = min(fit_seconds(journal, "--limits", "auto") for _ in range(3))
    yield Row(
        "`fit` of a 20-unit journal with calibrated limits, against without", f"{seconds:.1f} s", seconds / plain, 10
    )
    with ProcessPoolExecutor() as pool:
        for name, case in CASES.items():
            shape, life, too_high = np.mean(
                list(pool.map(one_test, [case] * TESTS, range(TESTS), chunksize=20)), axis=0
            )
            figure = f"shape {shape:.1%}, B10 {life:.1%}"
            yield Row(
                f"Calibrated 90% limits, {name}: points from 91%",
                figure,
                100 * max(abs(shape - 0.91), abs(life - 0.91)),
                3,
            )
            yield Row("The same: B10's lower limit is too high, against 6.5%", f"{too_high:.1%}", too_high / 0.065, 1)


if __name__ == "__main__":
    report(rows())
