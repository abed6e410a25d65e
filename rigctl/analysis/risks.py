"""A plan's boundaries and true risks, and what to say when the true risks are not the stated ones."""

import math
from functools import lru_cache

from rigctl.analysis.plan_document import Remedy
from rigctl.base.quantities import HOUR_S
from rigctl.life.planning.design import SEARCHED_KINDS, Design, design
from rigctl.life.planning.remedies import remedies
from rigctl.life.planning.risks import Risk
from rigctl.life.planning.trial import Trial
from rigctl.plan.model import Plan
from rigctl.views.wording import percent

WALD_OVERSHOOT = 0.025
"""Wald's boundaries overshoot a stated risk by about this fraction of it, with no truncation at all."""
TRUNCATION_BLAME = 0.25
"""Truncation is named as the cause if its wrong verdicts are more than this fraction of a risk's overshoot."""


def design_of(plan: Plan) -> Design | None:
    """The plan's boundaries with their true risks, or None if the plan has no sequential test."""
    if plan.stop.sprt is None:
        return None
    return design(plan.trial, plan.stop.boundaries)


def risk_warnings(plan: Plan, advice: str = " `rigctl plan` says what would mend it.") -> list[str]:
    """Warnings that the plan does not keep its stated risks. `advice` is added to each that does not give a remedy."""
    chosen = design_of(plan)
    if chosen is None:
        return []
    sprt = plan.trial.test
    warnings = []
    if plan.stop.boundaries in SEARCHED_KINDS:
        advice = ""
        if chosen.kind == "wald":
            warnings.append(
                f"No boundaries reach alpha {sprt.alpha:g} and beta {sprt.beta:g} with these units and limits, so "
                f"Wald's are used. {remedy_text(plan)}"
            )
    for warning in (
        _overshoot_warning(chosen.kind, "alpha", chosen.alpha, sprt.alpha, bool(sprt.shape_range)),
        _overshoot_warning(chosen.kind, "beta", chosen.beta, sprt.beta, bool(sprt.shape_range)),
    ):
        if warning:
            warnings.append(warning + advice)
    return warnings


def exceeds_stated_risk(risk: Risk, stated: float) -> bool:
    """Whether a true risk is above the stated one by more than Wald's overshoot and the simulation's error explain."""
    return risk.value - 2 * risk.error > stated * (1 + WALD_OVERSHOOT)


def _overshoot_warning(kind: str, name: str, risk: Risk, stated: float, has_range: bool) -> str | None:
    """A sentence about one risk that is too high. Wald's boundaries are not blamed for their own overshoot."""
    if not exceeds_stated_risk(risk, stated):
        return None
    overshoot = f"the true {name} at {percent(risk.value)}, above the stated {percent(stated)}"
    if risk.at_truncation > (risk.value - stated) * TRUNCATION_BLAME:
        return f"Truncation puts {overshoot}."
    if kind == "wald" and has_range:
        return f"Over the range of shapes, Wald's boundaries put {overshoot}."
    if kind == "wald":
        return None
    return f"These truncated boundaries put {overshoot}."


@lru_cache(maxsize=8)
def remedy_changes(trial: Trial) -> list[Remedy]:
    """The ways to reach the stated risks, each as the settings that must change."""
    return [_changes(trial, remedy) for remedy in remedies(trial)]


def _changes(before: Trial, after: Trial) -> Remedy:
    changes = Remedy()
    if after.groups != before.groups:
        changes["units"] = [group.units for group in after.groups]
    if after.failures and after.failures != before.failures:
        changes["failures"] = after.failures
    if after.max_time != before.max_time:
        changes["max_time_hours"] = _round_up_to_three_digits(after.max_time / HOUR_S)
    if after.test.shape_range and after.test.shape_range != before.test.shape_range:
        changes["shape"] = list(after.test.shape_range)
    if after.test.stated and after.test.stated != before.test.stated:
        good, bad = after.test.stated
        changes["good"] = {good.key: float(f"{good.value / HOUR_S:.4g}")}
        changes["bad"] = {bad.key: float(f"{bad.value / HOUR_S:.4g}")}
    return changes


def _round_up_to_three_digits(value: float) -> float:
    third_digit = 10.0 ** (math.floor(math.log10(value)) - 2)
    rounded = math.ceil(value / third_digit) * third_digit
    return float(f"{rounded:.3g}")  # this removes the rounding error of the product


def remedy_text(plan: Plan) -> str:
    """A sentence that says how to reach the stated risks, or that no way was found."""
    ways = [_as_settings(remedy, plan.life.age_scale.life_symbol) for remedy in remedy_changes(plan.trial)]
    if not ways:
        return (
            "Twenty times the units, or a hundred times the hours, would not reach them within 500 failures: "
            "move good and bad further apart, or allow more risk."
        )
    return f"Calibrated boundaries would reach them with {', or '.join(ways)}."


def _as_settings(remedy: Remedy, life_unit: str) -> str:
    """A remedy in the words of a plan file."""
    settings = []
    if "units" in remedy:
        units = " and ".join(str(count) for count in remedy["units"])
        settings.append(f"units = {units}")
    if "failures" in remedy:
        settings.append(f"failures = {remedy['failures']}")
    if "max_time_hours" in remedy:
        settings.append(f'max_time = "{remedy["max_time_hours"]:.10g} h"')
    if "shape" in remedy:
        settings.append(f"shape = {remedy['shape']}")
    for lot, life in (("good", remedy.get("good", {})), ("bad", remedy.get("bad", {}))):
        settings += [f'{lot} = {{ {key} = "{value:.10g} {life_unit}" }}' for key, value in life.items()]
    return " with ".join(settings)
