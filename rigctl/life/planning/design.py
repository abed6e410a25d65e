"""A test's boundaries, of whichever kind, with their true risks."""

from dataclasses import dataclass
from functools import lru_cache

from rigctl.life import handbook
from rigctl.life.boundaries import Boundaries
from rigctl.life.planning.calibration import calibrate
from rigctl.life.planning.endings import simulate
from rigctl.life.planning.lots import on_stress
from rigctl.life.planning.optimal import optimise
from rigctl.life.planning.risks import Risk, true_risks
from rigctl.life.planning.trial import Trial

SOUGHT = ("calibrated", "optimal")
"""The kinds that are found by a search, and may not exist."""
COMPARED_TESTS = 50_000


@dataclass(frozen=True)
class Design:
    kind: str
    """What the boundaries are, which is "wald" if the risks cannot be reached."""
    boundaries: Boundaries
    alpha: Risk
    beta: Risk


@lru_cache(maxsize=32)  # a script may run one plan with a thousand seeds
def design(trial: Trial, kind: str) -> Design:
    if kind == "optimal":
        level, moving = design(trial, "calibrated"), optimise(trial)
        if moving is None or (level.kind != "wald" and mean_time(trial, level.boundaries) < mean_time(trial, moving)):
            return level
        return Design(kind, moving, *true_risks(trial, moving))
    boundaries = calibrate(trial) if kind == "calibrated" else by_formula(trial, kind)
    return Design(kind, boundaries, *true_risks(trial, boundaries)) if boundaries else design(trial, "wald")


def by_formula(trial: Trial, kind: str) -> Boundaries:
    if kind == "wald":
        return Boundaries.by_failures(trial.test.wald_boundaries())
    return handbook.from_formulas(trial.test) if kind == "handbook" else handbook.tabulated(trial.test, kind)


@lru_cache(maxsize=8)
def mean_time(trial: Trial, boundaries: Boundaries) -> float:
    """Over good and bad lots alike. The same seed for all boundaries keeps their differences steady."""
    lives = [on_stress(trial, life) for life in (trial.test.good, trial.test.bad)]
    return sum(float(simulate(trial, boundaries, each, COMPARED_TESTS, (4,)).time.mean()) for each in lives) / 2
