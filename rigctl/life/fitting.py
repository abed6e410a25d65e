"""From life data to an estimate."""

import math
from collections.abc import Iterable, Mapping, Sequence

from numpy.typing import ArrayLike

from rigctl.life.data import LifeData
from rigctl.life.distributions import family_of, has_location, steepness
from rigctl.life.estimate import Estimate
from rigctl.life.existence import why_no_maximum
from rigctl.life.likelihood import Likelihood, Peak, Surface
from rigctl.life.limits import METHODS, Solution
from rigctl.life.location import LocationSearch
from rigctl.life.step_stress import Step, StepLikelihood


def fit(
    failures: ArrayLike,
    survivors: ArrayLike = (),
    dist: str = "weibull",
    *,
    intervals: Iterable[tuple[float, float]] = (),
    shape: float | None = None,
    modified: bool = False,
    limits: str = "auto",
) -> Estimate:
    """Fit a life distribution by maximum likelihood.

    `failures` are failure times, `survivors` the ages of units that have not failed, and `intervals` the
    (last seen working, found failed) times of further failures. The result is in the same unit of time.
    """
    return fit_data(LifeData.of(failures, survivors, intervals), dist, shape=shape, modified=modified, limits=limits)


def fit_data(
    data: LifeData,
    dist: str = "weibull",
    *,
    model: Mapping[str, str] | None = None,
    use: Mapping[str, float] | None = None,
    steps: Sequence[Step] = (),
    shape: float | None = None,
    modified: bool = False,
    limits: str = "auto",
    at_failure: bool | None = None,
) -> Estimate:
    """Fit `data`, across its stresses or `steps` if `model` names a law for them, and report life at `use`.

    `shape` is held at that value. `modified` asks for the modified estimator of a location. `at_failure` says
    whether a failure stopped the test; by default, it did if no unit outlived the last one.
    """
    family = family_of(dist)
    _check(dist, model, steps, shape, modified, limits)
    notes: list[str] = []
    if not data.lower.all():
        if dead := int(data.count @ (data.upper == 0)):
            notes.append(f"Set aside as dead on arrival: {dead} failed at time 0.")
        data = data.rows(data.upper > 0).after(0)
    if not data.failed.any():
        return Estimate(dist, data, "no unit has failed", tuple(notes), use, shape)
    held = 1.0 if dist == "exponential" else shape and steepness(family, shape)
    surface: Surface
    peak: Peak | str | None
    location = None
    if steps and model:
        surface = stepped = StepLikelihood(family, data, model, held, steps)
        peak = stepped.best()
    else:
        surface = likelihood = Likelihood(family, data, model, held)
        peak = why_no_maximum(data, likelihood)
        if peak is None and has_location(dist):
            if len(set(data.upper[data.failed].tolist())) < 3:
                peak = "three parameters need at least three distinct failure times"
            else:
                location = _locate(LocationSearch(family, data), modified, notes)
                surface = likelihood = Likelihood(family, data.after(location))
        peak = peak or likelihood.maximise() or "the likelihood has no maximum that could be reached"
    outcome = peak if isinstance(peak, str) else Solution(surface, peak, data, location, at_failure, limits)
    return Estimate(dist, data, outcome, tuple(notes), use, shape)


def _locate(search: LocationSearch, modified: bool, notes: list[str]) -> float:
    location, note = (search.modified(), "The location is the modified estimator's.") if modified else search.best()
    notes += filter(None, [note, "The limits treat the location as known, so they are too narrow."])
    return location


def _check(
    dist: str, model: Mapping[str, str] | None, steps: Sequence[Step], shape: float | None, modified: bool, limits: str
) -> None:
    if limits not in METHODS:
        raise ValueError(f"unknown kind of limits {limits!r}; choose from {', '.join(METHODS)}")
    if has_location(dist) and (model or shape is not None):
        raise ValueError(f"a life-stress model or an assumed shape needs a distribution with no location: {dist[:-1]}")
    if modified and not has_location(dist):
        raise ValueError("the modified estimator is for weibull3 and inverse-weibull3")
    if shape is not None and (dist == "exponential" or not 0 < shape < math.inf):
        raise ValueError("an assumed shape must be above 0, and an exponential has none")
    if steps and not model:
        raise ValueError("steps of stress need a model that names a law for them")
