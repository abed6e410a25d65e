"""How often 90% limits hold the truth for two failure modes, for two lots and with entry ages.

Each test has 30 units, or 15 in each lot, with Weibull lives. It stops at a time by which about 70% have failed.
"""

import numpy as np
from scipy import optimize

from benchmarks.table import Row, report
from rigctl import life

TESTS = 1000
END = 110.0


def holds(limits, truth):
    return (limits.lower or 0) <= truth <= (limits.upper or np.inf)


def stopped(lives, entry=None):
    order = np.argsort(lives)
    entry = None if entry is None else entry[order]
    return life.LifeData.of(np.sort(lives[lives < END]), np.full(np.count_nonzero(lives >= END), END), entry=entry)


def two_modes(rng):
    b10 = optimize.brentq(lambda t: (t / 250) ** 0.8 + (t / 120) ** 4 + np.log(0.9), 1, 100)
    early = 250 * rng.weibull(0.8, 30)
    worn = 120 * rng.weibull(4, 30)
    first = np.minimum(np.minimum(early, worn), END)
    parts = [life.LifeData.of(first[first == times], mode=name) for name, times in (("early", early), ("worn", worn))]
    data = life.LifeData.join([*parts, life.LifeData.of([], first[first == END])])
    return holds(life.fit_modes(data).b_life(), b10)


def same_lots(rng):
    return life.compare_groups({name: stopped(100 * rng.weibull(2, 15)) for name in "AB"})


def entry_ages(rng):
    entry = rng.uniform(0, 50, 30)
    lives = 100 * np.sqrt((entry / 100) ** 2 + rng.standard_exponential(30))
    estimate = life.fit_data(stopped(lives, entry))
    return estimate.estimable and holds(estimate.b_life(), 100 * np.sqrt(-np.log(0.9)))


def rows():
    cases = (
        ("Coverage of B10 by any of two modes", two_modes, 0.9),
        ("Coverage of the ratio of two lots' B10", lambda rng: holds(same_lots(rng).b_life_ratio("B", "A"), 1), 0.9),
        ("Coverage of B10 with entry ages", entry_ages, 0.9),
        ("Equal lots that are said to differ", lambda rng: same_lots(rng).same_life_p <= 0.05, 0.05),
    )
    for name, trial, nominal in cases:
        rng = np.random.default_rng(3)
        share = sum(trial(rng) for _ in range(TESTS)) / TESTS
        yield Row(f"{name}, against {nominal:.0%}", f"{share:.1%}", share / nominal)


if __name__ == "__main__":
    report(rows())
