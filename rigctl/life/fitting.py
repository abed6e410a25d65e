"""From life data to an estimate."""

from collections.abc import Iterable, Mapping

from numpy.typing import ArrayLike

from rigctl.life.data import LifeData
from rigctl.life.distributions import FAMILIES, has_location
from rigctl.life.estimate import Estimate, Solution
from rigctl.life.existence import why_no_maximum
from rigctl.life.likelihood import Likelihood
from rigctl.life.location import LocationSearch


def fit(
    failures: ArrayLike,
    survivors: ArrayLike = (),
    dist: str = "weibull",
    *,
    intervals: Iterable[tuple[float, float]] = (),
) -> Estimate:
    """Fit a life distribution by maximum likelihood.

    `failures` are failure times, `survivors` the ages of units that have not failed, and `intervals` the
    (last seen working, found failed) times of further failures. The result is in the same unit of time.
    """
    return fit_data(LifeData.of(failures, survivors, intervals), dist)


def fit_data(
    data: LifeData,
    dist: str = "weibull",
    *,
    model: Mapping[str, str] | None = None,
    use: Mapping[str, float] | None = None,
    at_failure: bool | None = None,
) -> Estimate:
    """Fit `data`, across its stresses if `model` names a law for them, and report life at `use`.

    `at_failure` says whether the test was stopped by a failure; by default, when no unit outlived the last.
    """
    if dist not in FAMILIES:
        raise ValueError(f"unknown distribution {dist!r}; choose from {', '.join(FAMILIES)}")
    if model and has_location(dist):
        raise ValueError(f"a life-stress model needs a distribution with no location, such as {dist[:-1]}")
    warnings: list[str] = []
    if data.lower.size and not data.lower.all():
        if dead := int(data.count @ (data.upper == 0)):
            warnings.append(f"Set aside as dead on arrival: {dead} failed at time 0.")
        data = data.rows(data.upper > 0).after(0)
    failed = data.failed
    if not failed.any():
        return Estimate(dist, data, "no unit has failed", tuple(warnings), False)
    if at_failure is None:
        at_failure = bool(failed[data.lower == data.lower.max()].any())
    outcome = _solve(data, dist, model or {}, use or {}, warnings)
    return Estimate(dist, data, outcome, tuple(warnings), at_failure)


def _solve(
    data: LifeData, dist: str, model: Mapping[str, str], use: Mapping[str, float], warnings: list[str]
) -> Solution | str:
    family = FAMILIES[dist]
    likelihood = Likelihood(family, data, model, 1.0 if dist == "exponential" else None)
    if cause := why_no_maximum(data, likelihood):
        return cause
    location = 0.0
    if has_location(dist):
        if len(set(data.upper[data.failed].tolist())) < 3:
            return "three parameters need at least three distinct failure times"
        location, warning = LocationSearch(family, data).best()
        warnings += filter(None, [warning, "The limits treat the location as known, so they are too narrow."])
        likelihood = Likelihood(family, data.after(location))
    peak = likelihood.maximise()
    if peak is None:
        return "the likelihood has no maximum that could be reached"
    return Solution(likelihood, peak, location, use)
