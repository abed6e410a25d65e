"""A report's estimates of life, in each cell and at use."""

from rigctl.domain.estimates import use_stresses
from rigctl.domain.state import State
from rigctl.life.documents import EstimateDocument, LimitsDocument
from rigctl.views.ages import life_suffix
from rigctl.views.documents.status import CellDocument, StatusDocument
from rigctl.views.estimate_text import ShowStresses
from rigctl.views.report_text.blocks import Text, TextBlock
from rigctl.views.report_text.fit_tables import estimate_blocks, mode_blocks


def cell_fit(state: State, status: StatusDocument, cell: CellDocument) -> list[TextBlock]:
    """One cell's own estimate."""
    stress = "its own stress"
    if state.plan.life.known:
        stress = "use"
    suffix = life_suffix(status)
    heading = Text("subheading", f"{cell['name']}, at {stress}")
    return [heading, *estimate_blocks(cell["estimate"], suffix), *mode_blocks(cell["by_mode"], suffix)]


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
    suffix = life_suffix(status)
    return [
        Text("body", introduction),
        *estimate_blocks(status["estimate"], suffix, show_stresses),
        *mode_blocks(status["by_mode"], suffix, show_stresses),
    ]


def life_by_factors(state: State, status: StatusDocument) -> list[TextBlock]:
    """Life at use, for a plan with no model: each cell's estimate times its acceleration factor."""
    blocks: list[TextBlock] = []
    for cell, document in zip(state.plan.cells, status["cells"], strict=True):
        factor = cell.acceleration
        if factor == 1:
            continue
        blocks.append(Text("subheading", f"{cell.name}, times the plan's acceleration factor of {factor:g}"))
        blocks += estimate_blocks(_at_use(document["estimate"], factor), life_suffix(status))
    without = [cell.name for cell in state.plan.cells if cell.acceleration == 1]
    if without:
        text = (
            f"The plan gives no acceleration factor and no life-stress law for {', '.join(without)}. "
            "A fit above holds only at the stress of its own test. Life at any other stress is not known."
        )
        blocks.append(Text("body", text))
    return blocks


def _at_use(estimate: EstimateDocument, factor: float) -> EstimateDocument:
    """The estimate with every life multiplied by the factor. Its warnings are left out, as they are shown above."""
    scaled = estimate.copy()
    scaled["warnings"] = []
    if not estimate["estimable"]:
        scaled["bounds"] = {name: bound * factor for name, bound in estimate["bounds"].items()}
        if "fit_rate_below" in estimate["bounds"]:  # A rate falls as lives grow.
            scaled["bounds"]["fit_rate_below"] = estimate["bounds"]["fit_rate_below"] / factor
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
