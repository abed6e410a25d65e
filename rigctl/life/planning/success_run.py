"""The binomial arithmetic of a test in which each unit either passes or fails."""

from rigctl.life.families import special
from rigctl.life.search import least

MOST_UNITS = 10**9


def demonstrated_reliability(units: int, failures: int, confidence: float) -> float:
    """Clopper and Pearson's one-sided lower limit on the chance that a unit passes."""
    if failures >= units:
        return 0.0
    if failures == 0:  # This needs no SciPy, which is slow to load.
        return float((1 - confidence) ** (1 / units))
    return float(special().betaincinv(units - failures, failures + 1, 1 - confidence))


def pass_chance(units: int, allowed_failures: int, reliability: float) -> float:
    """The chance of no more than the allowed failures."""
    if allowed_failures >= units:
        return 1.0
    return float(special().betainc(units - allowed_failures, allowed_failures + 1, reliability))


def units_to_show(reliability: float, allowed_failures: int, confidence: float) -> int | None:
    """The fewest units with which a pass shows this reliability. None if that is absurdly many."""

    def is_enough(units: int) -> bool:
        return pass_chance(units, allowed_failures, reliability) <= 1 - confidence

    return least(is_enough, allowed_failures + 1, MOST_UNITS)
