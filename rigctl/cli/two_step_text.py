"""The documents of `rigctl two-step`, in words."""

from collections.abc import Sequence

from rigctl.analysis.two_step import TEMPERATURE_LAWS, Level, scale_of_levels
from rigctl.analysis.two_step_document import FactorsDocument, LawLineDocument, UseDocument
from rigctl.views.estimate_text import limits_text, number


def factors_text(document: FactorsDocument) -> str:
    """A line for each level that is accelerated."""
    lines = []
    for name, factor in document["acceleration_factors"].items():
        if factor != 1:
            lines.append(f"Acceleration from {name} to {document['use']}: {number(factor)}")
    if not lines:
        return "No acceleration"
    return "\n".join(lines)


def law_line_text(document: LawLineDocument, levels: Sequence[Level]) -> str:
    """The fitted law, and then the life and the accelerations at each use stress."""
    title = f"{document['law'].capitalize()} law: a = {document['a']:.6g}, b = {document['b']:.6g}"
    if document["activation_energy_ev"]:
        title += f" ({document['activation_energy_ev']:.4g} eV)"
    lines = [title]
    if scale_of_levels(levels).symbol is None and document["law"] in TEMPERATURE_LAWS:
        lines.append("  The stresses are taken as they stand. If they are temperatures, give their unit, as in 85C.")
    for use in document["uses"]:
        lines.append(f"Life at {use['use']}: {number(use['life'])}")
        for level in levels:
            factor = use["acceleration_factors"][level.stress]
            lines.append(f"  acceleration from {level.stress}: {number(factor)}")
        if "shape" in document:
            lines += _weibull_lines(use, document["shape"])
    return "\n".join(lines)


def _weibull_lines(use: UseDocument, shape: float) -> list[str]:
    lives = f"scale {number(use['scale'])}, mean life {number(use['mean_life'])}, B10 life {number(use['b10'])}"
    lines = [f"  Weibull of shape {shape:g}: {lives}"]
    for at in use["at"]:
        figures = f"reliability {limits_text(at['reliability'])}, hazard {limits_text(at['hazard'])}"
        lines.append(f"  at {number(at['time'])}: {figures}")
    return lines
