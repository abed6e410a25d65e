"""How well a distribution fits, and which fits best."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.distributions import FAMILIES, has_location, steepness
from rigctl.life.estimate import Estimate
from rigctl.life.families import Floats
from rigctl.life.fitting import fit_data
from rigctl.life.pivotal import first_failures
from rigctl.life.step_stress import Step

MOST_UNITS = 50_000


@dataclass(frozen=True)
class AndersonDarling:
    statistic: float
    p_value: float
    resamples: int


@dataclass(frozen=True)
class Ranked:
    distribution: str
    log_likelihood: float
    aic: float


def rank_distributions(
    data: LifeData, *, model: Mapping[str, str] | None = None, steps: Sequence[Step] = ()
) -> list[Ranked]:
    """Each distribution that can be estimated, best first by Akaike's criterion."""
    ranked = []
    for dist in FAMILIES:
        if model and has_location(dist):
            continue
        height = fit_data(data, dist, model=model, steps=steps).log_likelihood
        if height is not None:
            parameters = 2 - (dist == "exponential") + has_location(dist) + len(model or ())
            ranked.append(Ranked(dist, height, 2 * parameters - 2 * height))
    return sorted(ranked, key=lambda one: one.aic)


def anderson_darling(
    data: LifeData, dist: str = "weibull", *, resamples: int | None = None, seed: int = 0
) -> AndersonDarling:
    """The p-value comes from refitting samples that are drawn from the fit and censored as the data was."""
    if data.has_intervals:
        raise ValueError("the Anderson-Darling test needs exact failure times, and some here are intervals")
    if data.units > MOST_UNITS:
        raise ValueError(f"the Anderson-Darling test takes {MOST_UNITS:,} units at most")
    data = data.rows(data.lower > 0)
    estimate = fit_data(data, dist)
    observed = _statistic(data, estimate)
    if observed is None:
        raise ValueError(f"there is no fit to test, as {estimate.cause}")
    tries = resamples or (199 if has_location(dist) else 999)
    samples = _like(data, estimate, np.random.default_rng(seed), tries)
    found = [value for sample in samples if (value := _statistic(sample, fit_data(sample, dist))) is not None]
    return AndersonDarling(observed, (1 + sum(value >= observed for value in found)) / (1 + len(found)), len(found))


def _statistic(data: LifeData, estimate: Estimate) -> float | None:
    """n times the integral of (G - F)^2 / (F (1 - F)) dF, with G the Kaplan-Meier estimate, as far as units ran."""
    if estimate.shape is None or estimate.scale is None:
        return None
    family = FAMILIES[estimate.distribution]
    times, at_risk = data.failures_in_order()
    steps = 1 - np.cumprod(1 - 1 / at_risk)
    edges = np.append(times, data.lower.max()) - (estimate.location or 0)
    z = steepness(family, estimate.shape) * np.log(edges / estimate.scale)
    with np.errstate(all="ignore"):
        log_f, log_r = family.log_cdf(z), family.log_survival(z)
    if steps[-1] == 1:  # every unit has failed, so the integral runs on to F = 1
        log_f[-1] = 0
    inner = steps**2 @ np.diff(log_f) - (1 - steps) ** 2 @ np.diff(log_r)
    return float(data.units * (inner - log_r[0] - np.exp(log_f[-1])))


def _like(data: LifeData, estimate: Estimate, rng: np.random.Generator, count: int) -> Iterator[LifeData]:
    family, units, failures = FAMILIES[estimate.distribution], data.units, data.failures

    def lives(exponential: Floats) -> Floats:
        z = family.from_exponential(exponential) / steepness(family, estimate.shape or 1)
        return (estimate.location or 0) + (estimate.scale or 1) * np.exp(z)

    if (data.lower[~data.failed] == data.upper[data.failed].max()).all():  # stopped at a failure
        for _ in range(count):
            first = lives(first_failures(rng, units, failures, 1)[0])
            yield LifeData.of(first, np.full(units - failures, first[-1]))
        return
    # A survivor keeps its own censoring time. A failed unit draws one from those later than its failure.
    failed = np.repeat(data.failed, data.count.astype(int))
    times = np.repeat(data.lower, data.count.astype(int))
    ends = np.sort(times[~failed])
    order = np.sort(times[failed])
    at_risk = ends.size - np.arange(ends.size) + order.size - np.searchsorted(order, ends, side="right")
    uncensored = np.concatenate([[1], np.cumprod(1 - 1 / at_risk)])
    chance = uncensored[np.searchsorted(ends, times[failed])]
    for _ in range(count):
        drawn = np.searchsorted(-uncensored[1:], -chance * rng.random(chance.size))
        times[failed] = np.append(ends, np.inf)[drawn]
        life = lives(rng.standard_exponential(units))
        yield LifeData.of(life[life <= times], times[life > times])
