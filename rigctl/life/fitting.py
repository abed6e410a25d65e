"""From life data to an estimate, by maximum likelihood."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rigctl.life.data import LifeData
from rigctl.life.distributions import family_of, has_location, steepness
from rigctl.life.estimate import Estimate
from rigctl.life.existence import NotEstimable, why_no_maximum
from rigctl.life.families import Family
from rigctl.life.known_laws import age_by_known_laws
from rigctl.life.likelihood import Likelihood
from rigctl.life.location import LocationSearch
from rigctl.life.scheme_of_data import scheme_of
from rigctl.life.solution import METHODS, Solution
from rigctl.life.step_stress import Step, StepLikelihood
from rigctl.life.surface import Peak


def fit(
    failures: ArrayLike,
    survivors: ArrayLike = (),
    dist: str = "weibull",
    *,
    intervals: Iterable[tuple[float, float]] = (),
    shape: float | None = None,
    modified: bool = False,
    limits: str = "auto",
    entry: ArrayLike | None = None,
) -> Estimate:
    """Fit a life distribution by maximum likelihood.

    `failures` are failure times, and `survivors` are the ages of units that have not failed. `intervals` has the
    times (last seen working, found failed) of further failures. The result is in the same unit of time.
    `entry` is for left truncation: the age at which each failure, then each survivor, then each interval was first
    watched.
    """
    data = LifeData.of(failures, survivors, intervals, entry=entry)
    return fit_data(data, dist, shape=shape, modified=modified, limits=limits)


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
    known: Mapping[str, float] | None = None,
) -> Estimate:
    """Fit a life distribution to `data` by maximum likelihood.

    `model` names a life-stress law for each stress of the data, or of the `steps`. Lives are then reported at `use`.
    `shape` holds the shape at that value. `modified` asks for the modified estimator of a location.
    `at_failure` says whether a failure stopped the test. By default, one did if no unit outlived the last failure.
    `known` gives the b of some of the model's laws, which are then not estimated.
    """
    family = family_of(dist)
    _check_options(dist, model, steps, shape, modified, limits)
    held_steepness = _held_steepness(dist, family, shape)
    if data.is_truncated and (steps or has_location(dist)):
        raise ValueError("entry ages cannot be fitted with steps of stress, or with a distribution that has a location")
    aged = None
    if known:
        aged = age_by_known_laws(data, steps, model or {}, known)
        data = aged.data
        steps = aged.steps
        model = {stress: law for stress, law in (model or {}).items() if stress not in known}
    notes: list[str] = []
    data = _without_time_zero(data, notes)

    outcome: Solution | str
    try:
        if np.count_nonzero(data.failed) == 0:
            raise NotEstimable("no unit has failed")
        if steps and model:
            stepped = StepLikelihood(family, data, model, held_steepness, steps)
            outcome = Solution(stepped, stepped.highest_peak(), data, None, at_failure, limits)
        else:
            likelihood = Likelihood(family, data, model, held_steepness)
            _require_maximum(data, likelihood)
            location = None
            if has_location(dist):
                location = _estimate_location(family, data, modified, notes)
                likelihood = Likelihood(family, data.after(location))
            outcome = Solution(likelihood, _peak_of(likelihood), data, location, at_failure, limits)
            if limits == "calibrated" and not (aged or data.is_truncated or has_location(dist)):
                outcome.scheme = scheme_of(data, list(model or {}), at_failure)
    except NotEstimable as cause:
        outcome = str(cause)
    return Estimate(dist, data, outcome, tuple(notes), use, shape, aged)


def _check_options(
    dist: str, model: Mapping[str, str] | None, steps: Sequence[Step], shape: float | None, modified: bool, limits: str
) -> None:
    if limits not in METHODS:
        raise ValueError(f"unknown kind of limits {limits!r}; choose from {', '.join(METHODS)}")
    if has_location(dist) and (model or shape is not None):
        instead = dist.removesuffix("3")
        raise ValueError(f"a life-stress model or an assumed shape needs a distribution with no location: {instead}")
    if modified and not has_location(dist):
        raise ValueError("the modified estimator is for weibull3 and inverse-weibull3")
    if shape is not None and (dist == "exponential" or not 0 < shape < math.inf):
        raise ValueError("an assumed shape must be above 0, and an exponential has none")
    if steps and not model:
        raise ValueError("steps of stress need a model that names a law for them")


def _held_steepness(dist: str, family: Family, shape: float | None) -> float | None:
    """The steepness that the fit must keep, or None if the fit estimates the steepness."""
    if dist == "exponential":
        return 1.0
    if shape is None:
        return None
    return steepness(family, shape)


def _without_time_zero(data: LifeData, notes: list[str]) -> LifeData:
    """Leave out the failures and survivors at time 0, which has no logarithm. Add a note if any failed."""
    if data.lower.all():
        return data
    dead_on_arrival = int(data.count @ (data.upper == 0))
    if dead_on_arrival:
        notes.append(f"Set aside as dead on arrival: {dead_on_arrival} failed at time 0.")
    return data.rows(data.upper > 0).after(0)


def _require_maximum(data: LifeData, likelihood: Likelihood) -> None:
    cause = why_no_maximum(data, likelihood)
    if cause is not None:
        raise NotEstimable(cause)


def _peak_of(likelihood: Likelihood) -> Peak:
    peak = likelihood.maximise()
    if peak is None:
        raise NotEstimable("the likelihood has no maximum that could be reached")
    return peak


def _estimate_location(family: Family, data: LifeData, modified: bool, notes: list[str]) -> float:
    """Return the location, and add to `notes` what the user must know about it."""
    distinct_failure_times = set(data.upper[data.failed].tolist())
    if len(distinct_failure_times) < 3:
        raise NotEstimable("three parameters need at least three distinct failure times")
    search = LocationSearch(family, data)
    if modified:
        location = search.modified()
        notes.append("The location is the modified estimator's.")
    else:
        location, warning = search.best()
        if warning:
            notes.append(warning)
    notes.append("The limits treat the location as known, so they are too narrow.")
    return location
