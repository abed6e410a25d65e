"""What a fit returns. Confidence limits are computed when they are asked for."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from rigctl.life.chi_square import bounds_without_estimate
from rigctl.life.data import LifeData
from rigctl.life.distributions import FAMILIES, exp, has_location, steepness
from rigctl.life.documents import (
    EstimateDocument,
    LawDocument,
    LevelDocument,
    LimitsDocument,
    known_law_document,
    law_document,
    limits_document,
)
from rigctl.life.families import NORMAL
from rigctl.life.joint import Fitted
from rigctl.life.known_laws import Aged
from rigctl.life.levels import MOST_LEVELS, ModelChecks
from rigctl.life.limits import Limits, check_confidence, limits_of
from rigctl.life.quantities import AboveMu, LogHazard, LogLife, LogScaleChange, LogSteepness, StandardisedTime
from rigctl.life.replay import Scheme
from rigctl.life.solution import Solution
from rigctl.life.surface import StressPoint

_SAME_STRESS = 1e-12
"""Two stresses whose centred covariates are this close are the same stress."""


class Estimate:
    """A fitted life distribution, or the reason why the data supports none.

    When `estimable` is false, `cause` says why, and the parameters are None. With a life-stress model, all lives
    are at the use stress. They are None until a use stress is named.
    """

    def __init__(
        self,
        distribution: str,
        data: LifeData,
        outcome: Solution | str,
        notes: tuple[str, ...] = (),
        use: Mapping[str, float] | None = None,
        assumed_shape: float | None = None,
        aged: Aged | None = None,
    ) -> None:
        """`outcome` is the solution of the fit, or the cause of there being none. `aged` is for known laws."""
        self._aged = aged
        self._data = data
        self._outcome = outcome
        self._notes = notes
        self._use = dict(use or {})
        self._assumed_shape = assumed_shape
        self._family = FAMILIES[distribution]

        self.distribution = distribution
        self.estimable = isinstance(outcome, Solution)
        self.cause: str | None = None
        self.shape: float | None = None
        self.scale: float | None = None
        self.location: float | None = None
        self.log_likelihood: float | None = None
        if isinstance(outcome, str):
            self.cause = outcome
            return

        theta = outcome.peak.theta
        self.shape = steepness(self._family, float(theta[-1]))
        self.location = outcome.location or 0.0
        self.log_likelihood = outcome.peak.log_likelihood
        if aged:
            self.log_likelihood += aged.log_likelihood_shift
        if self._has_scale:
            log_scale = self._log_life(_scale_above_mu).value(theta)
            self.scale = exp(float(log_scale))

    def __repr__(self) -> str:
        if not self.estimable:
            return f"<Estimate {self.distribution}: not estimable: {self.cause}>"
        return f"<Estimate {self.distribution}: shape={self.shape}, scale={self.scale}, location={self.location}>"

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the user must know before relying on this estimate."""
        if self._checks is None:
            return self._notes
        return self._notes + self._checks.warnings(self._use)

    def at(self, use: Mapping[str, float]) -> "Estimate":
        """The same fit of a life-stress model, with its lives at other stresses."""
        return Estimate(self.distribution, self._data, self._outcome, self._notes, use, self._assumed_shape, self._aged)

    def shape_limits(self, confidence: float = 0.9) -> Limits:
        """The shape. A shape that was held at a value has no limits."""
        if self._solution.surface.held_steepness is not None:
            return Limits(self.shape)
        log_steepness = self._solution.limits(LogSteepness(), confidence)
        if self._family is NORMAL:
            # The shape of a lognormal is sigma, which is one over the steepness.
            return log_steepness.converted(lambda log: exp(-log))
        return log_steepness.converted(exp)

    def scale_limits(self, confidence: float = 0.9) -> Limits:
        """The scale, which does not include the location."""
        return self._life_limits(_scale_above_mu, 0.0, confidence)

    def mean_life(self, confidence: float = 0.9) -> Limits:
        """The mean time to failure. An inverse Weibull with a shape of 1 or less has none."""
        return self._life_limits(self._family.log_mean, self._earliest_failure, confidence)

    def b_life(self, percent: float = 10, confidence: float = 0.9) -> Limits:
        """The time by which `percent` of the units fail."""
        if not 0 < percent < 100:
            raise ValueError(f"percent must lie between 0 and 100, not {percent}")
        z = self._family.quantile(percent / 100)
        return self._life_limits(lambda sigma: sigma * z, self._earliest_failure, confidence)

    def reliability(self, time: float, confidence: float = 0.9) -> Limits:
        """The chance of surviving to `time`."""
        _check_time(time)
        if not self._has_scale:
            return Limits(None)
        if time <= self._earliest_failure:
            return Limits(1.0)
        z = self._standardised(time)
        with np.errstate(all="ignore"):
            z_limits = np.array(self._solution.limits(z, confidence))
            value, upper, lower = np.exp(self._family.log_survival(z_limits))
        return limits_of(value, upper, lower)

    def hazard(self, time: float, confidence: float = 0.9) -> Limits:
        """The rate at which the survivors fail at `time`."""
        _check_time(time)
        if not self._has_scale or time == self._earliest_failure:
            return Limits(None)
        if time < self._earliest_failure:
            return Limits(0.0)
        log_hazard_times_age = self._solution.limits(LogHazard(self._family, self._standardised(time)), confidence)
        age = time - self._earliest_failure
        return log_hazard_times_age.converted(lambda log: exp(log) / age)

    def acceleration_factor(self, stresses: Mapping[str, float], confidence: float = 0.9) -> Limits:
        """How many times longer life is at the use stress than at `stresses`."""
        if self._aged and not self.estimable:
            return self._known_acceleration_factor(stresses)
        solution = self._solution
        if not self._use:
            return Limits(None)
        on_test = self._point_at(stresses)
        in_use = self._point_at(self._use)
        if np.allclose(in_use.x, on_test.x, rtol=0, atol=_SAME_STRESS):
            return self._known_acceleration_factor(stresses)
        log_factor = LogScaleChange(dx=in_use.x - on_test.x, offset=in_use.origin - on_test.origin)
        return solution.limits(log_factor, confidence).converted(exp)

    def to_dict(self, confidence: float = 0.9) -> EstimateDocument:
        """The estimate with two-sided limits, as plain data that is valid JSON."""
        document = EstimateDocument(
            distribution=self.distribution,
            estimable=self.estimable,
            confidence=check_confidence(confidence),
            warnings=list(self.warnings),
        )
        if not self.estimable:
            document["cause"] = self.cause
            document["bounds"] = bounds_of(self, confidence)
            if self._aged:
                document["model"] = self._law_documents(confidence)
                document["levels"] = [self._level_document(*level, confidence) for level in self._known_levels]
            return document

        solution = self._solution
        document["log_likelihood"] = self.log_likelihood
        document["limits"] = solution.method
        document["parameters"] = self._parameter_documents(confidence)
        document["mean_life"] = limits_document(self.mean_life(confidence))
        document["b10"] = limits_document(self.b_life(10, confidence))
        if self._checks is not None:
            levels = self._checks.levels
            quick = with_quick_limits(self)
            document["model"] = self._law_documents(confidence)
            document["levels"] = [quick._level_document(stresses, data, confidence) for stresses, data in levels]
            document["common_shape_p"] = self._checks.common_shape_p
            document["law_p"] = self._checks.law_p
        return document

    def _law_documents(self, confidence: float) -> dict[str, LawDocument]:
        laws = {}
        if self.estimable:
            for stress in self._solution.surface.model:
                laws[stress] = law_document(self._solution, stress, self._use, confidence)
        for stress in self._known_stresses:
            assert self._aged
            laws[stress] = known_law_document(self._aged.laws, stress, self._use)
        return laws

    @property
    def _known_stresses(self) -> list[str]:
        if self._aged is None:
            return []
        return list(self._aged.laws.laws)

    @property
    def _known_levels(self) -> list[tuple[dict[str, float], LifeData]]:
        if self._aged is None or self._aged.steps:
            return []
        return self._data.by_level(self._known_stresses, MOST_LEVELS)

    def _known_log_factor(self, stresses: Mapping[str, float]) -> float:
        if self._aged is None:
            return 0.0
        return self._aged.laws.log_factor(stresses)

    def _known_acceleration_factor(self, stresses: Mapping[str, float]) -> Limits:
        if not self._use:
            return Limits(None)
        return Limits(exp(self._known_log_factor(self._use) - self._known_log_factor(stresses)))

    def _point_at(self, stresses: Mapping[str, float]) -> StressPoint:
        x, origin = self._solution.surface.at_stress(stresses)
        return StressPoint(x, origin + self._known_log_factor(stresses))

    def _parameter_documents(self, confidence: float) -> dict[str, LimitsDocument]:
        parameters = {
            "shape": limits_document(self.shape_limits(confidence)),
            "scale": limits_document(self.scale_limits(confidence)),
        }
        if has_location(self.distribution):
            parameters["location"] = limits_document(Limits(self.location))
        return parameters

    def _level_document(self, stresses: dict[str, float], data: LifeData, confidence: float) -> LevelDocument:
        scale = Limits(None)
        if self.estimable:
            scale = self.at(stresses).scale_limits(confidence)
        return LevelDocument(
            stresses=stresses,
            units=data.units,
            failures=data.failures,
            scale=limits_document(scale),
            acceleration_factor=limits_document(self.acceleration_factor(stresses, confidence)),
        )

    @cached_property
    def _checks(self) -> ModelChecks | None:
        """The checks of the life-stress model, or None if no model was fitted."""
        if not self.estimable or not (self._solution.surface.model or self._aged):
            return None
        return ModelChecks(self._solution.surface, self._data, self._known_stresses)

    @property
    def _solution(self) -> Solution:
        if isinstance(self._outcome, str):
            raise ValueError(f"not estimable: {self.cause}")
        return self._outcome

    @property
    def _has_scale(self) -> bool:
        """A life-stress model has a scale only when a use stress is named."""
        if self._solution.surface.model or self._aged:
            return bool(self._use)
        return True

    @property
    def _earliest_failure(self) -> float:
        """The time before which the fitted distribution has no failures."""
        return self.location or 0

    def _log_life(self, above_mu: AboveMu) -> LogLife:
        in_use = self._point_at(self._use)
        return LogLife(in_use.x, in_use.origin, above_mu)

    def _life_limits(self, above_mu: AboveMu, location: float, confidence: float) -> Limits:
        """The limits of the life location + exp(mu + above_mu(sigma)), at the use stress."""
        if not self._has_scale:
            return Limits(None)
        log_life = self._solution.limits(self._log_life(above_mu), confidence)
        life = log_life.converted(lambda log: location + exp(log))
        if life.value is None:
            return Limits(None)
        return life

    def _standardised(self, time: float) -> StandardisedTime:
        in_use = self._point_at(self._use)
        y = math.log(time - self._earliest_failure) - in_use.origin
        return StandardisedTime(in_use.x, y)


def limits_method(estimate: Estimate) -> str:
    """The kind of limits that an estimate gives."""
    return estimate._solution.method


def with_limits(estimate: Estimate, method: str, scheme: Scheme | None = None) -> Estimate:
    """The same fit with other limits. `scheme` says how the test was run, for calibrated ones."""
    changed = copy.copy(estimate)
    if estimate.estimable:
        changed._outcome = replace(estimate._solution, requested_method=method, scheme=scheme)
    return changed


def with_quick_limits(estimate: Estimate) -> Estimate:
    """For where very many limits are needed, as in a plot."""
    if estimate.estimable and limits_method(estimate) == "calibrated":
        return with_limits(estimate, "likelihood-ratio")
    return estimate


def calibrated_by(estimate: Estimate, scheme: Scheme | None) -> Estimate:
    """The same fit with limits that are calibrated by repeating `scheme`, if this kind of fit can have them."""
    if not estimate.estimable or estimate._aged or estimate._solution.location is not None:
        return estimate
    return with_limits(estimate, "calibrated", scheme)


def fitted_of(estimate: Estimate) -> Fitted | None:
    """What limits across several fits need of each. None if the estimate has no lives."""
    if not estimate.estimable or not estimate._has_scale:
        return None
    return Fitted(estimate._solution, estimate._point_at(estimate._use), estimate._earliest_failure)


def bounds_of(estimate: Estimate, confidence: float) -> dict[str, float]:
    """One-sided bounds that need no fit. They are at the data's one stress or, by known laws, at the use stress."""
    data = estimate._data
    if estimate._aged:
        if not estimate._use:
            return {}
        known = estimate._known_stresses
        if any(name not in known for step in estimate._aged.steps for name in step.stresses):
            return {}
        others = {name: levels for name, levels in data.stresses.items() if name not in known}
        data = replace(data, stresses=others).times(exp(estimate._known_log_factor(estimate._use)))
    weibull_shape = None
    if estimate.distribution == "weibull":
        weibull_shape = estimate._assumed_shape
    return bounds_without_estimate(data, weibull_shape, confidence)


def _scale_above_mu(sigma: float) -> float:
    """The log of the scale is mu itself, whatever sigma is."""
    return 0.0


def _check_time(time: float) -> None:
    if not 0 <= time < math.inf:
        raise ValueError(f"{time} is not a time; times are finite and not negative")
