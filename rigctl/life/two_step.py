"""Acceleration from each level's results alone, for when the failure times are not to hand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rigctl.life.distributions import exp
from rigctl.life.laws import design


@dataclass(frozen=True)
class LifeStressLine:
    """ln(life) = a + b * the law's function of the stress."""

    law: str
    a: float
    b: float

    def life(self, stress: float) -> float:
        x, offset = design({"stress": self.law}, {"stress": np.array([float(stress)])})
        return exp(self.a + self.b * float(x[0, 0]) + float(offset[0]))

    def acceleration_factor(self, test: float, use: float) -> float:
        return acceleration_factor(self.life(test), self.life(use))


def acceleration_factor(test_life: float, use_life: float) -> float:
    """Under linear acceleration this is the same for scales, locations and mean lives."""
    _check_lives([test_life, use_life])
    return use_life / test_life


def regress_lives(stresses: Sequence[float], lives: Sequence[float], law: str = "arrhenius") -> LifeStressLine:
    """The least-squares line through one scale, location or mean life for each level. It is exact for two."""
    _check_lives(lives)
    if len(stresses) != len(lives) or len(set(stresses)) < 2:
        raise ValueError("give one life for each stress, and at least two different stresses")
    x, offset = design({"stress": law}, {"stress": np.array(stresses, dtype=float)})
    centre = x[:, 0].mean()
    b, middle = np.polyfit(x[:, 0] - centre, np.log(lives) - offset, 1)
    return LifeStressLine(law, float(middle - b * centre), float(b))


def location_from_first_failure(first: float, units: int, shape: float, scale: float) -> float:
    """The Weibull location that makes `first` the expected first failure of `units`. Never below 0."""
    _check_lives([first, units, shape, scale])
    return max(first - scale * exp(math.lgamma(1 + 1 / shape) - math.log(units) / shape), 0.0)


def _check_lives(values: Sequence[float]) -> None:
    if not all(0 < value < math.inf for value in values):
        raise ValueError(f"expected finite numbers above 0, not {list(values)}")
