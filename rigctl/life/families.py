"""The standard distributions of z in ln(life) = mu + sigma * z.

All three densities are log-concave, which is what lets one Newton iteration serve them all.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Terms = tuple[Floats, Floats, Floats]
"""A log-likelihood term with its first and second derivatives in z."""

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


def special() -> Any:
    """`scipy.special`, on first use: importing it takes longer than a thousand Weibull fits."""
    import scipy.special

    return scipy.special


def _log_gamma(x: Any) -> Any:
    """For the common fits, which then need no SciPy at all."""
    if isinstance(x, np.ndarray) and x.ndim:
        return np.array([_log_gamma(one) for one in x.tolist()])
    return math.inf if x <= 0 or x > 1e300 else math.lgamma(x)


class Family(ABC):
    """A standard distribution, as the likelihood engine sees it."""

    @abstractmethod
    def density(self, z: Floats) -> Terms: ...

    @abstractmethod
    def log_survival(self, z: Floats) -> Floats: ...

    @abstractmethod
    def log_cdf(self, z: Floats) -> Floats: ...

    @abstractmethod
    def quantile(self, p: float) -> float: ...

    @abstractmethod
    def from_exponential(self, hazard: Floats) -> Floats:
        """The z at which the cumulative hazard, -ln R, has these values."""

    @abstractmethod
    def log_mean(self, sigma: Any) -> Any:
        """ln E[exp(sigma * z)]: how far the log of the mean life lies above mu. For a number or an array."""

    def log_hazard(self, z: Floats) -> Floats:
        return self.density(z)[0] - self.log_survival(z)

    def point(self, z: Floats, failed: Floats) -> Terms:
        """The density's terms where `failed` is 1, and the survival function's where it is 0."""
        log_f, slope, curvature = self.density(z)
        log_r = self.log_survival(z)
        hazard = np.exp(log_f - log_r)
        exact = failed > 0
        return (
            np.where(exact, log_f, log_r),
            np.where(exact, slope, -hazard),
            np.where(exact, curvature, np.where(hazard > 0, -hazard * (hazard + slope), 0.0)),
        )

    def log_between(self, lower: Floats, upper: Floats) -> Floats:
        """ln[F(upper) - F(lower)], taken from whichever tail keeps its digits."""
        right = lower > 0
        large = np.where(right, self.log_survival(lower), self.log_cdf(upper))
        small = np.where(right, self.log_survival(upper), self.log_cdf(lower))
        between: Floats = large + np.log(-np.expm1(small - large))
        return between


class SmallestExtreme(Family):
    """The log of a Weibull life."""

    def density(self, z: Floats) -> Terms:
        e = np.exp(z)
        return z - e, 1 - e, -e

    def point(self, z: Floats, failed: Floats) -> Terms:
        e = -np.exp(z)
        return failed * z + e, failed + e, e

    def log_survival(self, z: Floats) -> Floats:
        return -np.exp(z)

    def log_cdf(self, z: Floats) -> Floats:
        return np.where(z < -36, z, np.log(-np.expm1(-np.exp(np.maximum(z, -36)))))

    def quantile(self, p: float) -> float:
        return math.log(-math.log1p(-p))

    def from_exponential(self, hazard: Floats) -> Floats:
        return np.log(hazard)

    def log_mean(self, sigma: Any) -> Any:
        return _log_gamma(1 + sigma)

    def log_hazard(self, z: Floats) -> Floats:
        return z


class LargestExtreme(Family):
    """The log of an inverse Weibull life."""

    def density(self, z: Floats) -> Terms:
        e = np.exp(-z)
        return -z - e, e - 1, -e

    def log_survival(self, z: Floats) -> Floats:
        return SMALLEST_EXTREME.log_cdf(-z)

    def log_cdf(self, z: Floats) -> Floats:
        return -np.exp(-z)

    def quantile(self, p: float) -> float:
        return -math.log(-math.log(p))

    def from_exponential(self, hazard: Floats) -> Floats:
        return -np.log(-np.log(-np.expm1(-np.minimum(hazard, 36))))

    def log_mean(self, sigma: Any) -> Any:
        return _log_gamma(np.maximum(1 - sigma, 0))


class Normal(Family):
    """The log of a lognormal life."""

    def density(self, z: Floats) -> Terms:
        return -0.5 * z * z - LOG_ROOT_TWO_PI, -z, np.full_like(z, -1.0)

    def log_survival(self, z: Floats) -> Floats:
        return self.log_cdf(-z)

    def log_cdf(self, z: Floats) -> Floats:
        return np.asarray(special().log_ndtr(z))

    def quantile(self, p: float) -> float:
        return float(special().ndtri(p))

    def from_exponential(self, hazard: Floats) -> Floats:
        return -np.asarray(special().ndtri_exp(-hazard))

    def log_mean(self, sigma: Any) -> Any:
        return 0.5 * sigma * sigma


SMALLEST_EXTREME = SmallestExtreme()
LARGEST_EXTREME = LargestExtreme()
NORMAL = Normal()
