"""What a sequential test assumes about the shape, in words."""

from collections.abc import Sequence

from rigctl.life.data import LifeData
from rigctl.life.sequential import Sprt
from rigctl.life.shape_check import contradiction


def shape_text(lowest: float, highest: float) -> str:
    """Such as "2.5" or "2.1 to 3.3"."""
    if lowest == highest:
        return f"{lowest:.3g}"
    return f"{lowest:.3g} to {highest:.3g}"


def shape_warnings(sprt: Sprt, cells: Sequence[LifeData]) -> list[str]:
    """A warning if the failures contradict the shape. `cells` have ages at use."""
    found = contradiction(sprt, cells)
    if found is None:
        return []
    return [
        f"The failures contradict the plan's shape of {shape_text(found.lowest, found.highest)}: they give about "
        f"{found.shape:.2g}. The stated risks may not hold. Look at how the units failed."
    ]
