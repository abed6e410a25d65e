"""How and when each of many simulated tests ends."""

from collections.abc import Sequence

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.families import Floats
from rigctl.life.planning.lots import Indices, Lots, Mask, Move, OnStress, Source, random_source
from rigctl.life.planning.trial import Trial

NEVER = Boundaries.by_failures((-np.inf, np.inf))
HALVINGS = 10


class Endings:
    def __init__(self, trial: Trial, boundaries: Boundaries, source: Source, tests: int, timed: bool = True) -> None:
        """Unless `timed`, the time of a crossing between failures is not sought where the verdict does not need it."""
        self._boundaries, self._timed = boundaries, timed or boundaries.move_with_time
        self.accepted, self.truncated = np.zeros(tests, dtype=bool), np.zeros(tests, dtype=bool)
        self.time, self.ratio, self.failures = np.zeros(tests), np.zeros(tests), np.zeros(tests)
        Lots(trial, source, tests).run(self._judge)

    def _judge(self, move: Move) -> Mask:
        low, high = self._boundaries.along(move.failures, move.time)
        crossed = (move.ratio >= high) | (move.ratio <= low)
        stops = crossed | move.last
        rows = np.flatnonzero(stops)
        tests, ratio = move.tests[rows], move.ratio[rows]
        self.accepted[tests] = np.where(crossed[rows], ratio < high[rows], ratio <= self._boundaries.truncated_at)
        self.truncated[tests], self.failures[tests] = ~crossed[rows], move.failures
        self.time[tests], self.ratio[tests] = move.time[rows], ratio
        if move.drift and (rows := np.flatnonzero(crossed)).size:
            tests = move.tests[rows]
            if self._timed:
                self.time[tests] = self._crossing(move, rows)
            self.ratio[tests] = self._level(move.failures, tests, self.time[tests])
        return stops

    def _level(self, failures: int, tests: Indices, times: Floats) -> Floats:
        return np.where(self.accepted[tests], *self._boundaries.along(failures, times))

    def _crossing(self, move: Move, rows: Indices) -> Floats:
        assert move.drift
        tests, ratio_at = move.tests[rows], move.drift[1]
        sign = np.where(self.accepted[tests], -1, 1)

        def beyond(times: Floats) -> Floats:
            return sign * (ratio_at(rows, times) - self._level(move.failures, tests, times))

        early, late = move.drift[0][rows], move.time[rows]
        for _ in range(HALVINGS):
            # Halving the logarithm first, for a next failure that is ages away.
            middle = np.where(late > 16 * early, late / 16, (early + late) / 2)
            past = beyond(middle) >= 0
            early, late = np.where(past, early, middle), np.where(past, middle, late)
        short, over = np.maximum(-beyond(early), 0), np.maximum(beyond(late), 1e-300)
        return np.asarray(early + (late - early) * short / (short + over))


def simulate(
    trial: Trial, boundaries: Boundaries, lives: Sequence[OnStress], tests: int, seed: Sequence[int], timed: bool = True
) -> Endings:
    """`lives` has each group's true life, on stress."""
    return Endings(trial, boundaries, random_source(lives, tests, seed), tests, timed)
