"""The probability plot: each cell's failures and its own fit, at its own stress."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from rigctl.domain.estimates import life_data
from rigctl.domain.state import State
from rigctl.life.distributions import FAMILIES, Life
from rigctl.life.estimate import Estimate
from rigctl.life.families import Floats
from rigctl.life.ranks import as_plotted, plotting_positions
from rigctl.views.documents.charts import Axis, Chart, Series, Tick

TICK_PERCENTS = (0.01, 0.1, 1, 2, 5, 10, 20, 50, 90, 99)
ALWAYS_SHOWN = (0.02, 0.5)
"""The plot always covers these fractions failed."""
MOST_POINTS = 500
LINE_POINTS = 30
SHORTEST_AGE = 1e-30
LONGEST_AGE = 1e30
"""A fitted line is kept between these two, so that a logarithmic axis can show it."""


class _CellPoints(NamedTuple):
    """The ages at which a cell's units failed, and the fraction failed by each age."""

    name: str
    ages: Floats
    fractions: Floats


def probability_chart(state: State, estimates: Mapping[str, Estimate]) -> Chart | None:
    """The plot, or None if no unit has failed. `estimates` has each cell's own, by the cell's name."""
    cells = _points_of_cells(state)
    if not cells:
        return None
    family = FAMILIES[state.plan.life.distribution]
    lowest, highest = _range_of_fractions(cells)
    line_fractions = np.exp(family.log_cdf(np.linspace(family.quantile(lowest), family.quantile(highest), LINE_POINTS)))

    series = []
    for group, cell in enumerate(cells):
        heights = [family.quantile(fraction) for fraction in cell.fractions]
        percents = (100 * cell.fractions).round(2).tolist()
        series.append(
            Series(role="points", name=cell.name, x=cell.ages.tolist(), y=heights, shown=percents, group=group)
        )
        estimate = estimates[cell.name]
        if estimate.estimable:
            line_ages = _fitted_ages(estimate, line_fractions)
            line_heights = [family.quantile(fraction) for fraction in line_fractions]
            series.append(Series(role="line", name="", x=line_ages, y=line_heights, group=group))

    ticks = []
    for percent in TICK_PERCENTS:
        if lowest <= percent / 100 <= highest:
            ticks.append(Tick(family.quantile(percent / 100), f"{percent:g}"))
    return Chart(
        id="probability",
        title="Probability plot",
        x=Axis(label=f"Age at failure ({state.plan.life.age_scale.symbol})", log=True),
        y=Axis(label="Failed (%)", ticks=ticks, range=(family.quantile(lowest), family.quantile(highest))),
        series=series,
    )


def _points_of_cells(state: State) -> list[_CellPoints]:
    """The points of each cell that has a failure. A large cell is thinned, but keeps its first and last point."""
    cells = []
    for name, cell in state.cells.items():
        ages, fractions = plotting_positions(as_plotted(life_data(state, cell)))
        if ages.size:
            kept = np.unique(np.linspace(0, ages.size - 1, min(ages.size, MOST_POINTS)).astype(int))
            cells.append(_CellPoints(name, ages[kept], fractions[kept]))
    return cells


def _range_of_fractions(cells: list[_CellPoints]) -> tuple[float, float]:
    """The lowest and highest fraction to show. They lie halfway from the outermost points to 0 and to 1."""
    fractions = list(ALWAYS_SHOWN)
    for cell in cells:
        fractions.append(cell.fractions[0] / 2)
        fractions.append(1 - (1 - cell.fractions[-1]) / 2)
    return min(fractions), max(fractions)


def _fitted_ages(estimate: Estimate, fractions: Floats) -> list[float]:
    """The age by which the fit says that each fraction has failed."""
    life = Life(estimate.distribution, estimate.shape or 1, estimate.scale or 1, estimate.location or 0)
    return [min(max(life.quantile(fraction), SHORTEST_AGE), LONGEST_AGE) for fraction in fractions]
