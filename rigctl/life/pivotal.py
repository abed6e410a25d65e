"""Exact limits for a test that stopped at its r-th failure, by simulating its pivots.

In such a test, the distribution of the estimates around the truth depends on the family, n and r alone.
"""

from functools import lru_cache

import numpy as np

from rigctl.life.families import Family, Floats

SIMULATIONS = 20_000
MOST_FAILURES = 100
"""With more, likelihood-ratio limits are as good, and quicker."""


def plausible_thetas(family: Family, units: int, failures: int, theta: Floats) -> Floats:
    """As columns: the truths under which each simulated test would have given the estimate `theta`."""
    a, b = _standard_fits(family, units, failures)
    return np.array([(theta[0] - a) / b, theta[1] / b])


@lru_cache(maxsize=64)
def _standard_fits(family: Family, units: int, failures: int) -> tuple[Floats, Floats]:
    """The engine's damped Newton iteration, on all the simulated tests at once."""
    rng = np.random.default_rng([units, failures])
    y = family.from_exponential(first_failures(rng, units, failures, SIMULATIONS))
    centre = y.mean(axis=1)
    y = y - centre[:, None]
    last, survivors = y[:, -1], units - failures

    def evaluate(rows: Floats, ends: Floats, a: Floats, b: Floats) -> Floats:
        """For each test: the log-likelihood, its two first derivatives, and its three second ones."""
        log_f, slope, curve = family.density(b[:, None] * rows - a[:, None])
        log_r, end_slope, end_curve = (survivors * part for part in family.point(b * ends - a, np.zeros_like(a)))
        weighted = curve * rows
        return np.array(
            [
                log_f.sum(axis=1) + log_r + failures * np.log(b),
                -slope.sum(axis=1) - end_slope,
                (slope * rows).sum(axis=1) + end_slope * ends + failures / b,
                curve.sum(axis=1) + end_curve,
                -weighted.sum(axis=1) - end_curve * ends,
                (weighted * rows).sum(axis=1) + end_curve * ends**2 - failures / b**2,
            ]
        )

    # Start from a line through the first and last failures on probability paper.
    low, high = (family.quantile((rank - 0.3) / (units + 0.4)) for rank in (1, failures))
    b = (high - low) / (last - y[:, 0])
    a, damping = b * last - high, np.ones(SIMULATIONS)
    going = np.arange(SIMULATIONS)
    with np.errstate(all="ignore"):
        found = evaluate(y, last, a, b)
        for _ in range(200):
            _, u, v, p, q, r = found[:, going]
            da, db = (q * v - r * u) / (p * r - q * q), (q * u - p * v) / (p * r - q * q)
            unfinished = da * u + db * v > 1e-8
            going, da, db = going[unfinished], da[unfinished], db[unfinished]
            if not going.size:
                break
            next_a, next_b = a[going] + damping[going] * da, b[going] + damping[going] * db
            trial = evaluate(y[going], last[going], next_a, next_b)
            better = trial[0] > found[0, going]
            moved = going[better]
            a[moved], b[moved], found[:, moved] = next_a[better], next_b[better], trial[:, better]
            damping[going] = np.where(better, 1, damping[going] / 2)
    return a + b * centre, b


def first_failures(rng: np.random.Generator, units: int, failures: int, tests: int) -> Floats:
    """The first `failures` of `units` standard exponential lives, in order, with a row for each test."""
    return np.cumsum(rng.standard_exponential((tests, failures)) / (units - np.arange(failures)), axis=1)
