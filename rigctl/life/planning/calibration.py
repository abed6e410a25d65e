"""Level boundaries whose true risks are the stated ones."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.families import Floats
from rigctl.life.planning.exact import is_exact
from rigctl.life.planning.lots import Indices, Lots, Mask, Move, on_stress, random_source
from rigctl.life.planning.risks import ERROR, first_tests, shares, tests_needed, true_risks
from rigctl.life.planning.trial import Trial
from rigctl.life.search import root

NARROWEST = 1e-3
BEYOND_WALD = 3.0
"""A boundary further out than this is as good as none."""
SEED = 2


def calibrate(trial: Trial, error: float = ERROR) -> Boundaries | None:
    """The narrowest boundaries that keep both risks, or None if none do."""
    search = _Search(trial, error)
    widest = search.widest_rejection()
    if widest is None:
        return None
    reject = _narrowest(lambda b: search.excess(search.acceptance_for(b), b)[0], widest)
    accept = search.acceptance_for(reject)
    if reject == NARROWEST:  # any failure rejects, and alpha is still not spent: move out as far as changes nothing
        most = search.excess(accept, reject)[0]
        reject = widest - _narrowest(lambda closer: most - search.excess(accept, widest - closer)[0] - 1e-3, widest)
    return Boundaries.by_failures((-accept, max(reject, NARROWEST)))


def is_reachable(trial: Trial, error: float) -> bool:
    return _Search(trial, error).widest_rejection() is not None


class _Search:
    """Boundaries are distances from 0. Moving one out lowers its own risk and raises the other."""

    def __init__(self, trial: Trial, error: float) -> None:
        sprt = self._sprt = trial.test
        accept_at, reject_at = sprt.wald_boundaries()
        self._far = BEYOND_WALD - accept_at, BEYOND_WALD + reject_at
        self._trial, self._paths = trial, None
        if not is_exact(trial):
            self._paths = _Paths(trial, *self._far, first := first_tests(trial))
            errors = self._paths.errors(-accept_at, reject_at)
            shortfall = max(errors[0] / min(error, sprt.alpha / 50), errors[1] / min(error, sprt.beta / 50))
            if (tests := tests_needed(first, shortfall, self._paths.failures_each)) > first:
                self._paths = _Paths(trial, *self._far, tests)
        self.excess, self.acceptance_for = cache(self._excess), cache(self._acceptance_for)

    def _excess(self, accept: float, reject: float) -> tuple[float, float]:
        """The log of each true risk over the stated one."""
        if self._paths:
            alpha, beta = (float(share.sum()) / self._paths.tests for share in self._paths.shares(accept, reject))
        else:
            alpha, beta = (risk.value for risk in true_risks(self._trial, Boundaries.by_failures((-accept, reject))))
        return math.log(max(alpha, 1e-300) / self._sprt.alpha), math.log(max(beta, 1e-300) / self._sprt.beta)

    def _acceptance_for(self, reject: float) -> float:
        return _narrowest(lambda accept: self.excess(accept, reject)[1], self._far[0])

    def widest_rejection(self) -> float | None:
        """The furthest rejection boundary with which beta can be kept, provided that alpha is then kept too."""
        accept, reject = self._far
        if self.excess(accept, reject)[1] > 0:  # only rejecting sooner can bring beta down
            reject -= _narrowest(lambda closer: self.excess(accept, self._far[1] - closer)[1], reject - NARROWEST)
        return reject if max(self.excess(self.acceptance_for(reject), reject)) <= 1e-3 else None


def _narrowest(excess: Callable[[float], float], widest: float) -> float:
    """The least width at which a falling `excess` is 0 or less."""
    if excess(NARROWEST) <= 0 or excess(widest) >= 0:
        return NARROWEST if excess(NARROWEST) <= 0 else widest
    return root(excess, NARROWEST, widest, 1e-4, lambda found: -1e-4 < found <= 1e-6)


class _Paths:
    """Each simulated test's new highs and lows, in order. Any boundaries inside the far ones can be tried on them."""

    def __init__(self, trial: Trial, accept: float, reject: float, tests: int) -> None:
        self.tests, self.failures_each = tests, 0.0
        points: list[tuple[Indices, Floats, Mask, Mask]] = []
        lowest, highest = np.zeros(2 * tests), np.zeros(2 * tests)

        def record(move: Move) -> Mask:
            which, ratio = move.tests + first, move.ratio
            stops = move.last | (ratio <= -accept) | (ratio >= reject)
            new = np.flatnonzero((ratio < lowest[which]) | (ratio > highest[which]) | stops)
            which, ratio = which[new], ratio[new]
            lowest[which], highest[which] = np.minimum(lowest[which], ratio), np.maximum(highest[which], ratio)
            points.append((which, ratio, np.full(new.size, move.drift is not None), stops[new]))
            self.failures_each += 0 if move.drift else move.tests.size / (2 * tests)
            return stops

        for first, life in ((0, trial.test.good), (tests, trial.test.bad)):
            Lots(trial, random_source(on_stress(trial, life), tests, (SEED, first)), tests).run(record)
        which, ratio, drifted, last = (np.concatenate(column) for column in zip(*points, strict=True))
        order = np.argsort(which, kind="stable")
        self._ratio, self._drifted, self._last = ratio[order], drifted[order], last[order]
        self._starts = np.searchsorted(which[order], np.arange(2 * tests))

    def shares(self, accept: float, reject: float) -> tuple[Floats, Floats]:
        hits = np.flatnonzero((self._ratio <= -accept) | (self._ratio >= reject) | self._last)
        ends = hits[np.searchsorted(hits, self._starts)]
        ratio = self._ratio[ends]
        return shares(ratio <= 0, np.where(self._drifted[ends], np.clip(ratio, -accept, reject), ratio))

    def errors(self, accept: float, reject: float) -> list[float]:
        halves = (share.reshape(2, -1) for share in self.shares(accept, reject))
        return [math.sqrt(share.var(axis=1).sum() / self.tests) for share in halves]
