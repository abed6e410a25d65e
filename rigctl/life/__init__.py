"""Statistics of life data, built on NumPy and SciPy. This package does no I/O and imports no other part of rigctl."""

from rigctl.life.chi_square import MeanLifeTest, mean_life_test
from rigctl.life.comparison import Ranked, rank_distributions
from rigctl.life.data import LifeData
from rigctl.life.degradation import Projection, project
from rigctl.life.estimate import Estimate
from rigctl.life.fitting import fit, fit_data
from rigctl.life.goodness import AndersonDarling, anderson_darling
from rigctl.life.groups import GroupComparison, compare_groups
from rigctl.life.limits import Limits
from rigctl.life.modes import ModesEstimate, fit_modes
from rigctl.life.nonparametric import Nonparametric, kaplan_meier, turnbull
from rigctl.life.ranks import RankRegression, rank_regression
from rigctl.life.step_stress import Step
from rigctl.life.systems import k_of_n, parallel, series
from rigctl.life.two_step import (
    LifeStressLine,
    Weibull,
    acceleration_factor,
    location_from_first_failure,
    regress_lives,
    weibull_of_life,
)

__all__ = [
    "AndersonDarling",
    "Estimate",
    "GroupComparison",
    "LifeData",
    "LifeStressLine",
    "Limits",
    "MeanLifeTest",
    "ModesEstimate",
    "Nonparametric",
    "Projection",
    "RankRegression",
    "Ranked",
    "Step",
    "Weibull",
    "acceleration_factor",
    "anderson_darling",
    "compare_groups",
    "fit",
    "fit_data",
    "fit_modes",
    "k_of_n",
    "kaplan_meier",
    "location_from_first_failure",
    "mean_life_test",
    "parallel",
    "project",
    "rank_distributions",
    "rank_regression",
    "regress_lives",
    "series",
    "turnbull",
    "weibull_of_life",
]
