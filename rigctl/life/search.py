"""Searches along one line."""

from collections.abc import Callable


def least(enough: Callable[[int], bool], lowest: int, highest: int, within: float = 0.0) -> int | None:
    """By doubling and then halving. None if `highest` is not enough. It may be too large by the fraction `within`."""
    short, found = lowest - 1, lowest
    while not enough(found):
        if found >= highest:
            return None
        short, found = found, min(2 * found, highest)
    while found - short > max(1, within * found):
        middle = (short + found) // 2
        short, found = (short, middle) if enough(middle) else (middle, found)
    return found


def root(f: Callable[[float], float], over: float, under: float, width: float, close: Callable[[float], bool]) -> float:
    """By the Illinois method, between a point where `f` is above 0 and one where it is below.

    It ends at a value that is `close`, or at the `under` end of a bracket narrower than `width`, so `f` may have steps.
    SciPy's root finders take longer to import than a status may take in all.
    """
    above, below, side = f(over), f(under), 0
    for _ in range(100):
        x = (over * below - under * above) / (below - above)
        if close(found := f(x)):
            return x
        if found > 0:
            over, above, below, side = x, found, below / (2 if side > 0 else 1), 1
        else:
            under, below, above, side = x, found, above / (2 if side < 0 else 1), -1
        if abs(over - under) < width:
            break
    return under
