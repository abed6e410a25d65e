"""The life estimates of a test as it stands, in hours."""

from collections.abc import Collection

from rigctl.base.quantities import HOUR_S
from rigctl.journal.state import CellState, State
from rigctl.life.data import LifeData
from rigctl.life.estimate import Estimate
from rigctl.life.fitting import fit_data

BIASED = "A sequential test chose when to stop, which biases this estimate and its limits."


def life_data(state: State, cell: CellState, stresses: Collection[str] = ()) -> LifeData:
    failures = cell.failures.values()
    return LifeData.of(
        [failure.age_s / HOUR_S for failure in failures if failure.lower_s is None],
        [age_s / HOUR_S for age_s in state.survivors(cell).values()],
        [(failure.lower_s / HOUR_S, failure.age_s / HOUR_S) for failure in failures if failure.lower_s is not None],
        {
            stress.kind: state.plan.for_law(stress.kind, stress.target.setpoint)
            for stress in cell.cell.stresses
            if stress.kind in stresses
        },
    )


def stopped_at_failure(cell: CellState) -> bool:
    return cell.ended in ("failures", "all_failed")


def cell_estimate(state: State, cell: CellState) -> Estimate:
    """Life at the cell's own stress."""
    return fit_data(life_data(state, cell), state.plan.life.distribution, at_failure=stopped_at_failure(cell))


def model_estimate(state: State) -> Estimate | None:
    """Life at the use stress, fitted across all cells, if the plan has a life-stress model."""
    life = state.plan.life
    if not life.laws:
        return None
    data = LifeData.join([life_data(state, cell, life.laws) for cell in state.cells.values()])
    use = {kind: state.plan.for_law(kind, value) for kind, value in life.use.items()}
    return fit_data(data, life.distribution, model=life.laws, use=use)
