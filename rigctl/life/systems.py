"""The reliability of a system from those of its parts, which fail independently."""

import numpy as np


def k_of_n(k: int, *parts: float) -> float:
    """The chance that at least `k` of the parts work."""
    if not 1 <= k <= len(parts):
        raise ValueError(f"k must be from 1 to the number of parts, {len(parts)}, not {k}")
    working = np.ones(1)  # the chance of each number of working parts
    for part in parts:
        if not 0 <= part <= 1:
            raise ValueError(f"a reliability lies between 0 and 1, and {part} does not")
        working = np.convolve(working, [1 - part, part])
    return min(float(working[k:].sum()), 1.0)


def series(*parts: float) -> float:
    return k_of_n(len(parts), *parts)


def parallel(*parts: float) -> float:
    return k_of_n(1, *parts)
