"""What a fit returns. Limits are computed when they are asked for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from rigctl.life.chi_square import log_scale_limits
from rigctl.life.data import LifeData
from rigctl.life.distributions import FAMILIES, exp, has_location, steepness
from rigctl.life.families import SMALLEST_EXTREME
from rigctl.life.laws import KELVIN_PER_EV
from rigctl.life.likelihood import Likelihood, Peak
from rigctl.life.profile import LogLife, LogSteepness, Quantity, Slope, ratio_limits


@dataclass(frozen=True)
class Limits:
    """An estimate with its confidence limits. What does not exist, or has no bound, is None."""

    value: float | None
    lower: float | None = None
    upper: float | None = None

    @classmethod
    def _of(cls, *numbers: float) -> "Limits":
        return cls(*(float(number) if math.isfinite(number) else None for number in numbers))


@dataclass(frozen=True)
class Solution:
    """A converged fit to times counted from `location`."""

    likelihood: Likelihood
    peak: Peak
    location: float = 0.0
    use: Mapping[str, float] = field(default_factory=dict)


class Estimate:
    """A fitted life distribution, or the reason why the data supports none.

    When `estimable` is false, `cause` says why, and the parameters are None.
    """

    def __init__(
        self,
        distribution: str,
        data: LifeData,
        outcome: Solution | str,
        warnings: tuple[str, ...],
        at_failure: bool,
    ) -> None:
        self._data, self._at_failure = data, at_failure
        self._family = FAMILIES[distribution]
        self._outcome = outcome
        self.distribution = distribution
        self.warnings = warnings
        self.estimable = isinstance(outcome, Solution)
        self.cause = outcome if isinstance(outcome, str) else None
        self.shape: float | None = None
        self.scale: float | None = None
        self.location: float | None = None
        self.log_likelihood: float | None = None
        if isinstance(outcome, Solution):
            self.shape = steepness(self._family, float(outcome.peak.theta[-1]))
            self.location = outcome.location
            self.log_likelihood = outcome.peak.log_likelihood
            if self._has_scale:
                self.scale = exp(self._log_life(lambda sigma: 0.0).value(outcome.peak.theta))

    def __repr__(self) -> str:
        if not self.estimable:
            return f"<Estimate {self.distribution}: not estimable: {self.cause}>"
        return f"<Estimate {self.distribution}: shape={self.shape}, scale={self.scale}, location={self.location}>"

    def shape_limits(self, confidence: float = 0.9) -> Limits:
        if self._solution.likelihood.steepness is not None:
            return Limits(self.shape)
        value, *ends = (steepness(self._family, max(exp(v), 5e-324)) for v in self._limits(LogSteepness(), confidence))
        return Limits._of(value, *sorted(ends))

    def scale_limits(self, confidence: float = 0.9) -> Limits:
        return self._life(lambda sigma: 0.0, 0.0, confidence)

    def mean_life(self, confidence: float = 0.9) -> Limits:
        """An inverse Weibull with a shape of 1 or less has no mean."""
        return self._life(self._family.log_mean, self._solution.location, confidence)

    def b_life(self, percent: float = 10, confidence: float = 0.9) -> Limits:
        """The time by which `percent` of the units fail."""
        if not 0 < percent < 100:
            raise ValueError(f"percent must lie between 0 and 100, not {percent}")
        z = self._family.quantile(percent / 100)
        return self._life(lambda sigma: sigma * z, self._solution.location, confidence)

    def to_dict(self, confidence: float = 0.9) -> dict[str, Any]:
        """The estimate with two-sided limits, as plain data that is valid JSON."""
        _check(confidence)
        document: dict[str, Any] = {
            "distribution": self.distribution,
            "estimable": self.estimable,
            "confidence": confidence,
            "warnings": list(self.warnings),
        }
        if not self.estimable:
            return document | {"cause": self.cause, "bounds": self._bounds(confidence)}
        parameters = {"shape": self.shape_limits(confidence), "scale": self.scale_limits(confidence)}
        if has_location(self.distribution):
            parameters["location"] = Limits(self.location)
        document |= {
            "log_likelihood": self.log_likelihood,
            "parameters": {name: asdict(limits) for name, limits in parameters.items()},
            "mean_life": asdict(self.mean_life(confidence)),
            "b10": asdict(self.b_life(10, confidence)),
        }
        if self._solution.likelihood.model:
            document["model"] = self._laws(confidence)
        return document

    @property
    def _solution(self) -> Solution:
        if isinstance(self._outcome, str):
            raise ValueError(f"not estimable: {self.cause}")
        return self._outcome

    @property
    def _has_scale(self) -> bool:
        """With a life-stress model, there is one scale only once a use stress is named."""
        return bool(self._solution.use) or not self._solution.likelihood.model

    def _log_life(self, above_mu: Callable[[float], float]) -> LogLife:
        return LogLife(*self._solution.likelihood.at_stress(self._solution.use), above_mu)

    def _life(self, above_mu: Callable[[float], float], location: float, confidence: float) -> Limits:
        if not self._has_scale:
            return Limits(None)
        quantity = self._log_life(above_mu)
        value = quantity.value(self._solution.peak.theta)
        if not math.isfinite(value):
            return Limits(None)
        known = self._solution.likelihood.steepness
        if known and self._chi_square_applies:
            ends = log_scale_limits(self._data, known, (1 - _check(confidence)) / 2, self._at_failure)
            logs = (value, *(end + above_mu(1 / known) for end in ends))
        else:
            logs = self._limits(quantity, confidence)
        return Limits._of(*(location + exp(v) for v in logs))

    @property
    def _chi_square_applies(self) -> bool:
        likelihood = self._solution.likelihood
        return self._family is SMALLEST_EXTREME and not likelihood.model and not likelihood.upper_rows.size

    def _limits(self, quantity: Quantity, confidence: float) -> tuple[float, ...]:
        likelihood, peak = self._solution.likelihood, self._solution.peak
        return quantity.value(peak.theta), *ratio_limits(likelihood, peak, quantity, _check(confidence))

    def _laws(self, confidence: float) -> dict[str, Any]:
        likelihood, laws = self._solution.likelihood, {}
        for index, (stress, law) in enumerate(likelihood.model.items()):
            slope = [v / likelihood.x_spread[index] for v in self._limits(Slope(index + 1), confidence)]
            laws[stress] = {
                "law": law,
                "use": self._solution.use.get(stress),
                "b": asdict(Limits._of(*slope)),
            }
            if stress == "temperature" and law in ("arrhenius", "eyring"):
                laws[stress]["activation_energy_ev"] = asdict(Limits._of(*(b / KELVIN_PER_EV for b in slope)))
        return laws

    def _bounds(self, confidence: float) -> dict[str, float]:
        """What can still be said with no estimate: a one-sided bound, if the hazard were constant."""
        data = self._data
        if any(np.ptp(levels) for levels in data.stresses.values() if levels.size) or not data.lower.any():
            return {}
        lower = log_scale_limits(data, 1.0, 1 - confidence, self._at_failure)[0]
        return {"exponential_mean_above": exp(lower)}


def _check(confidence: float) -> float:
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.9, not {confidence}")
    return confidence
