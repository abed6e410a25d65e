"""An estimate as plain data that is valid JSON. Scripts depend on every field."""

from collections.abc import Mapping
from typing import NotRequired

import numpy as np
from typing_extensions import TypedDict  # before Python 3.12, only this one can give OpenAPI its schema

from rigctl.life.known_laws import KnownLaws
from rigctl.life.laws import KELVIN_PER_EV
from rigctl.life.limits import Limits
from rigctl.life.quantities import LogScaleChange
from rigctl.life.solution import Solution


class LimitsDocument(TypedDict):
    """A figure and its confidence limits. What does not exist, or has no bound, is null."""

    value: float | None
    lower: float | None
    upper: float | None


class LawDocument(TypedDict):
    """The life-stress law of one stress. It was fitted, unless it is `known`."""

    law: str
    use: float | None
    b: LimitsDocument
    known: NotRequired[bool]
    activation_energy_ev: NotRequired[LimitsDocument]


class LevelDocument(TypedDict):
    """The units at one level of stress, and what the model gives there."""

    stresses: dict[str, float]
    units: int
    failures: int
    scale: LimitsDocument
    acceleration_factor: LimitsDocument


class EstimateDocument(TypedDict):
    """A life estimate. Data that supports none gives `cause` and `bounds` in place of the figures."""

    distribution: str
    estimable: bool
    confidence: float
    warnings: list[str]
    cause: NotRequired[str | None]
    bounds: NotRequired[dict[str, float]]
    log_likelihood: NotRequired[float | None]
    limits: NotRequired[str]
    parameters: NotRequired[dict[str, LimitsDocument]]
    mean_life: NotRequired[LimitsDocument]
    b10: NotRequired[LimitsDocument]
    model: NotRequired[dict[str, LawDocument]]
    levels: NotRequired[list[LevelDocument]]
    common_shape_p: NotRequired[float | None]
    law_p: NotRequired[float | None]


class ModesDocument(EstimateDocument):
    """An estimate under each failure mode's name. `b10` and `mean_life` are for failure by any mode."""

    modes: NotRequired[dict[str, EstimateDocument]]


class RatiosDocument(TypedDict):
    """One group's lives, divided by those of the group `to`."""

    to: str
    scale: LimitsDocument
    b10: LimitsDocument
    mean_life: LimitsDocument


class GroupsDocument(TypedDict):
    """An estimate under each group's name, and the test of whether the groups have one distribution."""

    groups: dict[str, EstimateDocument]
    ratios: dict[str, RatiosDocument]
    same_life_p: float | None


def limits_document(limits: Limits) -> LimitsDocument:
    """A figure and its limits, as plain data."""
    return LimitsDocument(value=limits.value, lower=limits.lower, upper=limits.upper)


def law_document(solution: Solution, stress: str, use: Mapping[str, float], confidence: float) -> LawDocument:
    """The fitted law of one stress of the model, with limits on the law's slope."""
    model = solution.surface.model
    index = list(model).index(stress)
    dx = np.zeros(len(model))
    dx[index] = 1
    slope_in_x = solution.limits(LogScaleChange(dx), confidence)
    # The fit divided each covariate by its spread, and the user wants the slope in the covariate itself.
    spread = solution.surface.covariate_scale.spread[index]

    document = LawDocument(
        law=model[stress],
        use=use.get(stress),
        b=limits_document(slope_in_x.converted(lambda slope: slope / spread)),
    )
    if _has_activation_energy(stress, model[stress]):
        energy = slope_in_x.converted(lambda slope: slope / spread / KELVIN_PER_EV)
        document["activation_energy_ev"] = limits_document(energy)
    return document


def known_law_document(known: KnownLaws, stress: str, use: Mapping[str, float]) -> LawDocument:
    """A law that was given, and so has no limits."""
    law = known.laws[stress]
    slope = known.slopes[stress]
    document = LawDocument(law=law, use=use.get(stress), b=limits_document(Limits(slope)), known=True)
    if _has_activation_energy(stress, law):
        document["activation_energy_ev"] = limits_document(Limits(slope / KELVIN_PER_EV))
    return document


def _has_activation_energy(stress: str, law: str) -> bool:
    return stress == "temperature" and law in ("arrhenius", "eyring")
