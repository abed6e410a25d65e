"""Life distributions by name, and one with its parameters filled in."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rigctl.life.families import LARGEST_EXTREME, NORMAL, SMALLEST_EXTREME, Family, Floats

FAMILIES: dict[str, Family] = {
    "exponential": SMALLEST_EXTREME,
    "weibull": SMALLEST_EXTREME,
    "weibull3": SMALLEST_EXTREME,
    "inverse-weibull": LARGEST_EXTREME,
    "inverse-weibull3": LARGEST_EXTREME,
    "lognormal": NORMAL,
}


def family_of(distribution: str) -> Family:
    if distribution not in FAMILIES:
        raise ValueError(f"unknown distribution {distribution!r}; choose from {', '.join(FAMILIES)}")
    return FAMILIES[distribution]


def has_location(distribution: str) -> bool:
    """Whether a fit of this distribution estimates a location."""
    return distribution.endswith("3")


def steepness(family: Family, shape: float) -> float:
    """1 / sigma for a shape in SciPy's sense. The same map takes 1 / sigma back to the shape."""
    return 1 / shape if family is NORMAL else shape


@dataclass(frozen=True)
class Life:
    """A life distribution. `shape`, `scale` and `location` mean what they do in SciPy."""

    distribution: str
    shape: float
    scale: float
    location: float = 0.0

    @cached_property
    def _family(self) -> Family:
        return FAMILIES[self.distribution]

    @cached_property
    def _steepness(self) -> float:
        return steepness(self._family, self.shape)

    def _z(self, time: float) -> float:
        if time <= self.location:
            return -math.inf
        return self._steepness * (math.log(time - self.location) - math.log(self.scale))

    def log_survival(self, time: float) -> float:
        z = self._z(time)
        if z == -math.inf:
            return 0.0
        # The sequential test asks at every sample, so the common cases stay out of NumPy.
        if self._family is SMALLEST_EXTREME and z < 700:
            return -math.exp(z)
        if self._family is LARGEST_EXTREME and abs(z) < 700:
            return math.log(-math.expm1(-math.exp(-z)))
        with np.errstate(all="ignore"):
            return float(self._family.log_survival(_array(z))[0])

    def log_density(self, time: float) -> float:
        if time <= self.location:
            return -math.inf
        with np.errstate(all="ignore"):
            log_f = float(self._family.density(_array(self._z(time)))[0][0])
        return log_f + math.log(self._steepness) - math.log(time - self.location)

    def log_between(self, lower: float, upper: float) -> float:
        """The log of the chance of failing in (lower, upper]."""
        with np.errstate(all="ignore"):
            chance = float(self._family.log_between(_array(self._z(lower)), _array(self._z(upper)))[0])
        return -math.inf if math.isnan(chance) else chance

    def log_survivals(self, times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self._family.log_survival(self._zs(times))

    def log_densities(self, times: Floats) -> Floats:
        with np.errstate(all="ignore"):
            z = self._zs(times)
            log_f = self._family.density(z)[0] - z / self._steepness + math.log(self._steepness / self.scale)
        return np.where(times > self.location, log_f, -np.inf)

    def _zs(self, times: Floats) -> Floats:
        return self._steepness * np.log(np.maximum(times - self.location, 0) / self.scale)

    def at_hazards(self, hazards: Floats) -> Floats:
        """The times at which the cumulative hazard, -ln R, has these values."""
        with np.errstate(all="ignore"):
            return self.location + self.scale * np.exp(self._family.from_exponential(hazards) / self._steepness)

    def quantile(self, p: float) -> float:
        """The time by which the fraction `p` has failed."""
        if p <= 0:
            return self.location
        log_time = math.log(self.scale) + self._family.quantile(p) / self._steepness
        return self.location + exp(log_time)


def exp(x: float) -> float:
    """`math.exp`, overflowing to infinity instead of raising."""
    return math.exp(x) if x < 709 else math.inf


def _array(z: float) -> Floats:
    return np.array([z])
