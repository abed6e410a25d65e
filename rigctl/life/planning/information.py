"""How tight a fit's limits will be, from the expected Fisher information of censored lives. Large-sample theory."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from rigctl.life.distributions import FAMILIES, Life, steepness
from rigctl.life.families import Family, Floats


@dataclass(frozen=True)
class Level:
    life: Life
    covariates: tuple[float, ...] = ()
    """The life-stress law's terms here, less those at use."""


@dataclass(frozen=True)
class Experiment:
    """Levels that each end at `failures` or `max_time`, fitted with one shape for the B10 life at use."""

    levels: tuple[Level, ...]
    failures: int | None
    max_time: float

    def precision(self, units: Sequence[int], confidence: float, shape_known: bool = False) -> float:
        """The limits are about the estimate times, and divided by, 1 plus this. Infinite if there will be none."""
        life, size = self.levels[0].life, len(self.levels[0].covariates) + 2
        family, total = FAMILIES[life.distribution], np.zeros((size, size))
        for level, count in zip(self.levels, units, strict=True):
            failing = -math.expm1(level.life.log_survival(self.max_time))
            failing = min(failing, self.failures / count) if self.failures and count else failing
            spread = np.zeros((2, size))
            spread[0, :-1], spread[1, -1] = (1, *level.covariates), 1
            total += count * spread.T @ _information(family, failing) @ spread
        wanted = np.zeros(size)
        wanted[[0, -1]] = 1, family.quantile(0.1)
        if shape_known or life.distribution == "exponential":
            total, wanted = total[:-1, :-1], wanted[:-1]
        scale = np.sqrt(np.diag(total))
        if not scale.all() or np.linalg.cond(total / np.outer(scale, scale)) > 1e12:
            return math.inf
        error = math.sqrt(wanted @ np.linalg.solve(total, wanted)) / steepness(family, life.shape)
        return math.expm1(min(NormalDist().inv_cdf((1 + confidence) / 2) * error, 700))

    def best_units(self, units: Sequence[int], fewest: int) -> list[int]:
        """The same units, moved between levels for as long as that tightens the limits."""
        best, pairs = list(units), [(i, j) for i in range(len(units)) for j in range(len(units)) if i != j]
        step, tightest = max(sum(units) // 4, 1), self.precision(units, 0.9)
        while step:
            moved = [
                [count - step * (k == giver) + step * (k == taker) for k, count in enumerate(best)]
                for giver, taker in pairs
                if best[giver] - step >= fewest
            ]
            found, shared = min(((self.precision(one, 0.9), one) for one in moved), default=(math.inf, best))
            if found < tightest * (1 - 1e-9):
                best, tightest = shared, found
            else:
                step //= 2
        return best


@lru_cache(maxsize=4096)
def _information(family: Family, failing: float) -> Floats:
    """One unit's, on mu and sigma and times sigma squared, when this fraction fails before the test ends."""
    if failing < 1e-12:
        return np.zeros((2, 2))
    failing = min(failing, 1 - 1e-12)
    z = np.linspace(family.quantile(failing * 1e-12), family.quantile(failing), 2001)
    log_f, slope, _ = family.density(z)
    # The score of a failure, less that of a survivor of the same age, is the derivative of the log hazard.
    rise = slope + np.exp(family.log_hazard(z))
    scores, weights = np.array([rise, 1 + z * rise]), np.exp(log_f) * (z[1] - z[0])
    weights[[0, -1]] /= 2
    return np.asarray((scores * weights) @ scores.T)
