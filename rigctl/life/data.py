"""Life data: each row is the span in which some number of lives are known to end."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rigctl.life.families import Floats


@dataclass(frozen=True, eq=False)
class LifeData:
    """An exact failure has `lower == upper`. A survivor has `upper` infinite."""

    lower: Floats
    upper: Floats
    count: Floats
    stresses: Mapping[str, Floats] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        failures: ArrayLike = (),
        survivors: ArrayLike = (),
        intervals: Iterable[tuple[float, float]] = (),
        stresses: Mapping[str, float] | None = None,
        count: int = 1,
    ) -> "LifeData":
        """One group of units, all under the same stresses. Each time stands for `count` units."""
        if count < 1 or count % 1:
            raise ValueError(f"count must be a whole number, 1 or more, not {count}")
        exact, running = _times("failures", failures), _times("survivors", survivors)
        lower, upper = [exact, running], [exact, np.full(running.size, np.inf)]
        if pairs := list(intervals):
            starts = _times("intervals", [start for start, _ in pairs])
            ends = _times("intervals", [end for _, end in pairs])
            if (starts > ends).any():
                raise ValueError(f"intervals: {pairs[int(np.argmax(starts > ends))]} ends before it starts")
            lower.append(starts)
            upper.append(ends)
        size = exact.size + running.size + len(pairs)
        levels = {name: np.full(size, float(level)) for name, level in (stresses or {}).items()}
        return cls(np.concatenate(lower), np.concatenate(upper), np.full(size, float(count)), levels)

    @classmethod
    def join(cls, parts: Sequence["LifeData"]) -> "LifeData":
        """The rows of all `parts`, with the stresses that all of them have."""
        names = [name for name in parts[0].stresses if all(name in part.stresses for part in parts)]
        return cls(
            np.concatenate([part.lower for part in parts]),
            np.concatenate([part.upper for part in parts]),
            np.concatenate([part.count for part in parts]),
            {name: np.concatenate([part.stresses[name] for part in parts]) for name in names},
        )

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        return self.upper < np.inf

    @property
    def units(self) -> int:
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        return int(self.count @ self.failed)

    @property
    def has_intervals(self) -> bool:
        return bool((self.lower < self.upper)[self.failed].any())

    @property
    def ends_with_failure(self) -> bool:
        return bool(self.failed[self.lower == self.lower.max()].any())

    def failures_in_order(self) -> tuple[Floats, Floats]:
        """Each single failure's time, and how many units were running just before it."""
        times = np.where(self.failed, self.upper, self.lower)
        order = np.lexsort((~self.failed, times))
        failed, count = self.failed[order], self.count[order]
        survivors_gone = np.cumsum(count * ~failed)[failed]
        each = count[failed].astype(int)
        return np.repeat(times[order][failed], each), self.units - np.repeat(survivors_gone, each) - np.arange(
            each.sum()
        )

    def by_level(self, names: Sequence[str], most: float = np.inf) -> list[tuple[dict[str, float], "LifeData"]]:
        """The rows at each combination of these stresses. Empty if there are more than `most`."""
        if not names:
            return [({}, self)]
        levels, which = np.unique(np.column_stack([self.stresses[name] for name in names]), axis=0, return_inverse=True)
        if len(levels) > most:
            return []
        return [
            (dict(zip(names, level, strict=True)), self.rows(which.ravel() == i))
            for i, level in enumerate(levels.tolist())
        ]

    def rows(self, keep: NDArray[np.bool_]) -> "LifeData":
        stresses = {name: levels[keep] for name, levels in self.stresses.items()}
        return LifeData(self.lower[keep], self.upper[keep], self.count[keep], stresses)

    def times(self, factor: float) -> "LifeData":
        """In another unit, or at another stress."""
        return LifeData(self.lower * factor, self.upper * factor, self.count, self.stresses)

    def after(self, location: float) -> "LifeData":
        """Times counted from `location`, without the survivors that say nothing about them."""
        moved = LifeData(np.maximum(self.lower - location, 0), self.upper - location, self.count, self.stresses)
        return moved.rows((moved.lower > 0) | moved.failed)


def _times(name: str, values: ArrayLike) -> Floats:
    try:
        times = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise ValueError(f"{name}: expected a sequence of numbers") from None
    if times.ndim != 1:
        raise ValueError(f"{name}: expected a flat sequence of numbers")
    if times.size and not (times.min() >= 0 and times.max() < np.inf):
        wrong = times[~((times >= 0) & (times < np.inf))][0]
        raise ValueError(f"{name}: {wrong} is not a time; times are finite and not negative")
    return times
