"""When later failures will come."""

import math
from collections.abc import Sequence

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.distributions import FAMILIES, Life, steepness
from rigctl.life.estimate import Estimate
from rigctl.life.families import Floats

DRAWS = 4000
GRID = 41


def _hazard_to(rng: np.random.Generator, more: int, running: int, replacing: bool) -> Floats:
    """The further cumulative hazard on each running unit by which `more` of them have failed."""
    if replacing:
        return rng.gamma(more, size=DRAWS) / running
    return -np.log(rng.beta(running - more + 1, more, size=DRAWS))


def from_lives(
    lives: Sequence[Life], weights: Sequence[float], now: float, more: int, running: int, replacing: bool
) -> Floats:
    """Draws of the time of the `more`-th failure from now, if life is one of `lives`."""
    rng = np.random.default_rng(0)
    further, which = _hazard_to(rng, more, running, replacing), rng.choice(len(lives), DRAWS, p=weights)
    return np.choose(which, [life.at_hazards(further - life.log_survival(now)) for life in lives])


def from_data(data: LifeData, estimate: Estimate, now: float, more: int, running: int, replacing: bool) -> Floats:
    """The same from a fit, with the doubt in its scale and shape.

    The parameters are weighted by their likelihood, under the prior that is flat in mu and in ln sigma. For a test
    that is looked at on a failure, that gives ranges with exactly their stated coverage.
    """
    family, location = FAMILIES[estimate.distribution], estimate.location or 0
    data, rng = data.after(location), np.random.default_rng(0)
    data, age = data.rows(data.upper > 0), now - location
    slope = steepness(family, estimate.shape or 1)
    # The standardised age now, and the slope of the line on probability paper: they are nearly independent.
    reach = np.linspace(-1, 1, GRID) / math.sqrt(data.failures)
    fitted = slope * math.log(age / (estimate.scale or 1))
    shapes = [0.0] if estimate.distribution == "exponential" else 5 * reach
    z_now, slopes = (part.ravel() for part in np.meshgrid(fitted + 6 * reach, slope * np.exp(shapes)))
    log_weights = -np.log(slopes)
    spans, which = np.unique(np.column_stack([data.lower, data.upper]), axis=0, return_inverse=True)
    with np.errstate(all="ignore"):
        for (lower, upper), count in zip(spans, np.bincount(which.ravel(), data.count), strict=True):
            z = z_now + slopes * np.log(lower / age)
            if lower == upper:
                log_weights += count * (family.density(z)[0] + np.log(slopes))
            elif upper == np.inf:
                log_weights += count * family.log_survival(z)
            else:
                log_weights += count * family.log_between(z, z_now + slopes * np.log(upper / age))
        weights = np.nan_to_num(np.exp(log_weights - np.nanmax(log_weights)))
        drawn = rng.choice(weights.size, DRAWS, p=weights / weights.sum())
        z_now, slopes = z_now[drawn], slopes[drawn]
        z_then = family.from_exponential(_hazard_to(rng, more, running, replacing) - family.log_survival(z_now))
        return location + age * np.exp(np.clip((z_then - z_now) / slopes, 0, 100))
