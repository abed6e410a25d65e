"""The smallest whole number that is enough."""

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
