"""A report's estimates of life, in each cell and at use."""

from rigctl.domain.estimates import use_stresses
from rigctl.domain.state import State
from rigctl.life.documents import EstimateDocument, LimitsDocument
from rigctl.views.ages import life_suffix
from rigctl.views.documents.status import CellDocument, StatusDocument
from rigctl.views.estimate_text import ShowStresses, estimate_lines
from rigctl.views.report_text.blocks import Text, TextBlock
from rigctl.views.wording import by_mode_lines


def cell_fit(state: State, status: StatusDocument, cell: CellDocument) -> list[TextBlock]:
    """One cell's own estimate."""
    stress = "its own stress"
    if state.plan.life.known:
        stress = "use"
    lines = estimate_lines(cell["estimate"], life_suffix(status)) + by_mode_lines(status, cell["by_mode"])
    return [Text("subheading", f"{cell['name']}, at {stress}"), Text("code", "\n".join(lines))]


def life_by_model(state: State, status: StatusDocument, show_stresses: ShowStresses) -> list[TextBlock]:
    """Life at use, for a plan with a life-stress model."""
    assert status["estimate"]
    use = use_stresses(state.plan)
    if not use:
        introduction = "The plan names no use stress."
    elif state.plan.life.known:
        introduction = f"At {show_stresses(use)}, by the law that the plan gives."
    else:
        introduction = f"At {show_stresses(use)}, from one fit across all cells."
    lines = estimate_lines(status["estimate"], life_suffix(status), show_stresses)
    lines += by_mode_lines(status, status["by_mode"])
    return [Text("body", introduction), Text("code", "\n".join(lines))]


def life_by_factors(state: State, status: StatusDocument) -> list[TextBlock]:
    """Life at use, for a plan with no model: each cell's estimate times its acceleration factor."""
    blocks: list[TextBlock] = []
    for cell, document in zip(state.plan.cells, status["cells"], strict=True):
        factor = cell.acceleration
        if factor == 1:
            blocks.append(Text("body", f"{cell.name} has no acceleration factor, so its life at use is the fit above."))
            continue
        lines = estimate_lines(_at_use(document["estimate"], factor), life_suffix(status))
        blocks.append(Text("subheading", f"{cell.name}, times the plan's acceleration factor of {factor:g}"))
        blocks.append(Text("code", "\n".join(lines)))
    return blocks


def _at_use(estimate: EstimateDocument, factor: float) -> EstimateDocument:
    """The estimate with every life multiplied by the factor. Its warnings are left out, as they are shown above."""
    scaled = estimate.copy()
    scaled["warnings"] = []
    if not estimate["estimable"]:
        scaled["bounds"] = {name: bound * factor for name, bound in estimate["bounds"].items()}
        return scaled
    scaled["mean_life"] = _scaled_limits(estimate["mean_life"], factor)
    scaled["b10"] = _scaled_limits(estimate["b10"], factor)
    scaled["parameters"] = {}
    for name, limits in estimate["parameters"].items():
        if name == "shape":
            scaled["parameters"][name] = limits
        else:
            scaled["parameters"][name] = _scaled_limits(limits, factor)
    return scaled


def _scaled_limits(limits: LimitsDocument, factor: float) -> LimitsDocument:
    return LimitsDocument(
        value=_scaled(limits["value"], factor),
        lower=_scaled(limits["lower"], factor),
        upper=_scaled(limits["upper"], factor),
    )


def _scaled(life: float | None, factor: float) -> float | None:
    if life is None:
        return None
    return life * factor
