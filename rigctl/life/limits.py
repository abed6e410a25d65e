"""An estimate of one figure, with its confidence limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

BIASED = "A sequential test chose when to stop, which biases this estimate and its limits."
BIASED_BUT_CALIBRATED = "A sequential test chose when to stop, which biases this estimate. Its limits allow for that."


@dataclass(frozen=True)
class Limits:
    """An estimate with its confidence limits. What does not exist, or has no bound, is None."""

    value: float | None
    lower: float | None = None
    upper: float | None = None


class RawLimits(NamedTuple):
    """An estimate and its limits on the scale that they were computed on, such as the log of a time.

    A limit that has no bound is infinite, and one that does not exist is NaN.
    """

    value: float
    lower: float
    upper: float

    def converted(self, convert: Callable[[float], float]) -> Limits:
        """The limits on the user's scale. `convert` may be a rising function or a falling one."""
        return limits_of(convert(self.value), convert(self.lower), convert(self.upper))


def limits_of(value: float, one_end: float, other_end: float) -> Limits:
    """Limits from two ends in either order, with None for each number that is not finite."""
    lower, upper = sorted([one_end, other_end])
    return Limits(_finite_or_none(value), _finite_or_none(lower), _finite_or_none(upper))


def check_confidence(confidence: float) -> float:
    """Return `confidence`, or raise ValueError if it does not lie between 0 and 1."""
    if not 0 < confidence < 1:
        raise ValueError(f"confidence must lie between 0 and 1, such as 0.9, not {confidence}")
    return confidence


def _finite_or_none(number: float) -> float | None:
    if math.isfinite(number):
        return float(number)
    return None
