"""Whether data has a maximum-likelihood estimate at all, decided before any iteration."""

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.families import Floats
from rigctl.life.likelihood import NARROW, Likelihood


def why_no_maximum(data: LifeData, likelihood: Likelihood) -> str | None:
    """The cause, in words, when the likelihood has no single finite maximum."""
    if likelihood.model:
        return _why_no_law(data, likelihood)
    if not data.lower.any():
        return "every unit had failed when it was first seen"
    if likelihood.steepness is None and data.lower.max() <= data.upper.min() * (1 + NARROW):
        if data.failures == 1:
            return "there is one failure and no unit has outlived it, so the shape has no estimate"
        return "all failures may be at one time and no unit has outlived it, so the shape has no estimate"
    return None


def _why_no_law(data: LifeData, likelihood: Likelihood) -> str | None:
    for stress in likelihood.model:
        if np.ptp(data.stresses[stress][data.failed]) == 0:
            return f"all failures are at one level of {stress}, so its effect on life has no estimate"
    free = likelihood.free
    exact = likelihood.point_rows[likelihood.point_failed > 0]
    if _rank(exact[:, :free]) == free:
        return None
    if _rank(np.vstack([exact, likelihood.upper_rows])[:, :-1]) < likelihood.size - 1:
        return "the stresses vary together among the failures, so their effects cannot be told apart"
    if _rises_for_ever(likelihood, exact):
        return "there are too few distinct failures for a model with this many parameters"
    return None


def _rank(rows: Floats) -> int:
    return int(np.linalg.matrix_rank(rows, tol=1e-9)) if rows.size else 0


def _rises_for_ever(likelihood: Likelihood, exact: Floats) -> bool:
    """Look, by linear programming, for a direction in which some term rises and none falls."""
    from scipy.optimize import linprog

    must_not_rise = [likelihood.point_rows[likelihood.point_failed == 0], -likelihood.upper_rows]
    if likelihood.upper_rows.size:
        must_not_rise.append(likelihood.lower_rows[~likelihood.from_zero])
    must_not_rise.append(-np.eye(likelihood.size)[-1:])
    rows = np.unique(np.vstack(must_not_rise), axis=0)
    bounds = [(-1, 1)] * (likelihood.size - 1) + [(0, int(likelihood.steepness is None))]
    best = linprog(rows.sum(axis=0), rows, np.zeros(len(rows)), exact, np.zeros(len(exact)), bounds=bounds)
    return bool(best.success and best.fun < -1e-7)
