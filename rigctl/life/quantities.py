"""Quantities of a fitted model as functions of theta, each on a scale without bounds, such as the log of a time.

`value` takes one theta, or many as the columns of a matrix.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rigctl.life.distributions import exp
from rigctl.life.families import Family, Floats


class Quantity(ABC):
    @abstractmethod
    def value(self, theta: Floats) -> Any: ...


class Solvable(Quantity):
    """A quantity that can be held at any value by moving the one parameter `index`."""

    @property
    def index(self) -> int:
        return 0

    @abstractmethod
    def solve(self, theta: Floats, value: float) -> float:
        """The theta[index] that gives `value`, with the other parameters as they are."""


class LogSteepness(Solvable):
    @property
    def index(self) -> int:
        return -1

    def value(self, theta: Floats) -> Any:
        return np.log(theta[-1])

    def solve(self, theta: Floats, value: float) -> float:
        return exp(value)


@dataclass
class Contrast(Solvable):
    """The change in ln(scale) over the step `dx` in the covariates: a law's slope, or a log acceleration factor."""

    dx: Floats
    offset: float = 0.0

    @property
    def index(self) -> int:
        return 1 + int(np.argmax(np.abs(self.dx)))

    def value(self, theta: Floats) -> Any:
        return self.dx @ theta[1:-1] / theta[-1] + self.offset

    def solve(self, theta: Floats, value: float) -> float:
        return float(theta[self.index] + (value - self.value(theta)) * theta[-1] / self.dx[self.index - 1])


@dataclass
class LogLife(Solvable):
    """The log of the scale, a B-life or the mean: mu + above_mu(sigma), at the covariates `x`."""

    x: Floats
    origin: float
    above_mu: Callable[[Any], Any]

    def value(self, theta: Floats) -> Any:
        return self.origin + (theta[0] + self.x @ theta[1:-1]) / theta[-1] + self.above_mu(1 / theta[-1])

    def solve(self, theta: Floats, value: float) -> float:
        return float(theta[-1] * (value - self.origin - self.above_mu(1 / theta[-1])) - self.x @ theta[1:-1])


@dataclass
class Standardised(Solvable):
    """z at the covariates `x` and the centred log time `y`. Reliability falls as it rises."""

    x: Floats
    y: float

    def value(self, theta: Floats) -> Any:
        return theta[-1] * self.y - theta[0] - self.x @ theta[1:-1]

    def solve(self, theta: Floats, value: float) -> float:
        return float(theta[0] + self.value(theta) - value)


@dataclass
class LogHazard(Quantity):
    """ln(hazard * time)."""

    family: Family
    z: Standardised

    def value(self, theta: Floats) -> Any:
        z = np.asarray(self.z.value(theta))
        with np.errstate(all="ignore"):
            return np.log(theta[-1]) + self.family.log_hazard(z)
