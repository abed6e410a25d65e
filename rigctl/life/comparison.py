"""Which distribution fits the data best."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rigctl.life.data import LifeData
from rigctl.life.distributions import FAMILIES, has_location
from rigctl.life.fitting import fit_data
from rigctl.life.step_stress import Step


@dataclass(frozen=True)
class Ranked:
    """One distribution's fit. Akaike's criterion is aic = 2 * parameters - 2 * log_likelihood, and lower is better."""

    distribution: str
    log_likelihood: float
    aic: float


def rank_distributions(
    data: LifeData,
    *,
    model: Mapping[str, str] | None = None,
    steps: Sequence[Step] = (),
    known: Mapping[str, float] | None = None,
) -> list[Ranked]:
    """Each distribution that can be estimated, best first by Akaike's criterion."""
    fits = []
    for distribution in FAMILIES:
        if (model or data.is_truncated) and has_location(distribution):
            continue
        log_likelihood = fit_data(data, distribution, model=model, steps=steps, known=known).log_likelihood
        if log_likelihood is None:
            continue
        parameters = parameters_of(distribution)
        if model:
            parameters += len(model) - len(known or {})
        fits.append(Ranked(distribution, log_likelihood, aic=2 * parameters - 2 * log_likelihood))
    return sorted(fits, key=lambda fit: fit.aic)


def parameters_of(distribution: str) -> int:
    """How many parameters a fit of it estimates."""
    if distribution == "exponential":
        return 1
    if has_location(distribution):
        return 3
    return 2
