"""How well a distribution fits: the Anderson-Darling test, for data that may have survivors."""

from dataclasses import dataclass

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.distributions import FAMILIES, Life, has_location, steepness
from rigctl.life.estimate import Estimate
from rigctl.life.fitting import fit_data
from rigctl.life.resampling import samples_like

_MOST_UNITS = 50_000
_RESAMPLES = 999

_RESAMPLES_WITH_LOCATION = 199
"""A fit with a location takes far longer, so fewer are made."""


@dataclass(frozen=True)
class AndersonDarling:
    """The result of `anderson_darling`. A small `p_value` is evidence against the distribution."""

    statistic: float
    p_value: float
    resamples: int
    """How many of the samples could be fitted, and so count in the p-value."""


def anderson_darling(
    data: LifeData, dist: str = "weibull", *, resamples: int | None = None, seed: int = 0
) -> AndersonDarling:
    """Test whether the data follows the distribution `dist`.

    The p-value is a parametric bootstrap: samples are drawn from the fit, censored as the data was, and fitted again.
    """
    if data.has_intervals:
        raise ValueError("the Anderson-Darling test needs exact failure times, and some here are intervals")
    if data.is_truncated:
        raise ValueError("the Anderson-Darling test needs units that were watched from new, and these have entry ages")
    if resamples is not None and resamples < 0:
        raise ValueError(f"resamples must be above 0, not {resamples}")
    if data.units > _MOST_UNITS:
        raise ValueError(f"the Anderson-Darling test takes {_MOST_UNITS:,} units at most")
    data = data.rows(data.lower > 0)
    estimate = fit_data(data, dist)
    life = _fitted_life(estimate)
    if life is None:
        raise ValueError(f"there is no fit to test, as {estimate.cause}")
    observed = _statistic(data, life)

    if not resamples:
        resamples = _default_resamples(dist)
    simulated = []
    for sample in samples_like(data, life, np.random.default_rng(seed), resamples):
        refitted = _fitted_life(fit_data(sample, dist))
        if refitted is not None:
            simulated.append(_statistic(sample, refitted))

    # The data itself counts as one more sample, so the p-value is never 0.
    at_least_as_large = [statistic for statistic in simulated if statistic >= observed]
    p_value = (1 + len(at_least_as_large)) / (1 + len(simulated))
    return AndersonDarling(observed, p_value, resamples=len(simulated))


def _default_resamples(distribution: str) -> int:
    if has_location(distribution):
        return _RESAMPLES_WITH_LOCATION
    return _RESAMPLES


def _fitted_life(estimate: Estimate) -> Life | None:
    if estimate.shape is None or estimate.scale is None or estimate.location is None:
        return None
    return Life(estimate.distribution, estimate.shape, estimate.scale, estimate.location)


def _statistic(data: LifeData, life: Life) -> float:
    """n times the integral of (G - F)^2 / (F (1 - F)) dF, up to the longest time that any unit ran.

    Here n is the number of units, F is the fitted fraction failed, and G is the Kaplan-Meier estimate of F.
    G is constant between failures. With R = 1 - F, the integral over each such stretch is the change in
    G^2 ln F - (1 - G)^2 ln R - F.
    """
    family = FAMILIES[life.distribution]
    failure_times, at_risk = data.failures_in_order()
    kaplan_meier = 1 - np.cumprod(1 - 1 / at_risk)

    edges = np.append(failure_times, data.lower.max()) - life.location
    z = steepness(family, life.shape) * np.log(edges / life.scale)
    with np.errstate(all="ignore"):
        log_cdf = family.log_cdf(z)
        log_survival = family.log_survival(z)
    if kaplan_meier[-1] == 1:
        # No unit outlived the last failure, so the integral runs on to F = 1.
        log_cdf[-1] = 0

    after_first_failure = kaplan_meier**2 @ np.diff(log_cdf) - (1 - kaplan_meier) ** 2 @ np.diff(log_survival)
    before_first_failure = -log_survival[0]
    total_change_in_cdf = np.exp(log_cdf[-1])
    return float(data.units * (after_first_failure + before_first_failure - total_change_in_cdf))
