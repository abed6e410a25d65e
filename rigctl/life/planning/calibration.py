"""Level boundaries whose true risks are the stated ones."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from rigctl.life.boundaries import Boundaries
from rigctl.life.planning.endings import TINY
from rigctl.life.planning.exact import is_exact
from rigctl.life.planning.range_paths import RangePaths, range_paths
from rigctl.life.planning.risks import (
    STANDARD_ERROR,
    excess_error,
    first_batch_size,
    standard_error,
    tests_needed,
    true_risks,
)
from rigctl.life.planning.stored_paths import StoredPaths, Widths
from rigctl.life.planning.trial import Trial
from rigctl.life.search import root

NARROWEST = 1e-3
"""No boundary is nearer to a log ratio of 0 than this."""
BEYOND_WALD = 3.0
"""A boundary that lies further than this outside Wald's is as good as no boundary."""
WIDTH_TOLERANCE = 1e-4
"""The search for a boundary ends when it is known this closely."""
RANGE_WIDTH_TOLERANCE = 5e-3
"""The same for a range of shapes, whose simulation is coarser."""
NEGLIGIBLE_EXCESS = 1e-3
"""Two risks count as equal if their logs differ by no more than this."""
CLOSE_BELOW = -1e-4
CLOSE_ABOVE = 1e-6
"""The search for a boundary also ends at an excess between these two."""


def calibrate(trial: Trial, error: float = STANDARD_ERROR) -> Boundaries | None:
    """The narrowest boundaries that keep both risks, or None if no boundaries do."""
    search = _Search(trial, error)
    widest = search.widest_rejection()
    if widest is None:
        return None
    reject = search.narrowest_rejection(widest)
    accept = search.acceptance_for(reject)
    if reject == NARROWEST:
        # Any failure rejects, and alpha is still not used up. Move the boundary out as far as that changes nothing.
        reject = search.widest_rejection_with_same_alpha(Widths(accept, reject), widest)
    return _as_boundaries(Widths(accept, max(reject, NARROWEST)))


def is_reachable(trial: Trial, error: float) -> bool:
    """Whether any level boundaries keep both risks. This is quicker than finding them."""
    return _Search(trial, error).widest_rejection() is not None


def widest_boundaries(trial: Trial) -> Widths:
    """No search looks beyond these."""
    accept_at, reject_at = trial.test.wald_boundaries()
    return Widths(BEYOND_WALD - accept_at, BEYOND_WALD + reject_at)


class _Excess(NamedTuple):
    """The log of each true risk over the stated one. A risk is kept if its excess is 0 or less."""

    alpha: float
    beta: float


class _Search:
    """The search for the widths of both boundaries.

    Moving the rejection boundary out lowers alpha and raises beta. Moving the acceptance boundary out does the reverse.
    """

    def __init__(self, trial: Trial, error: float) -> None:
        self._trial = trial
        self._widest = widest_boundaries(trial)
        self._paths: StoredPaths | RangePaths | None = None
        self._tolerance = WIDTH_TOLERANCE
        if trial.test.shape_range:
            self._paths = range_paths(trial, self._widest, error)
            self._tolerance = RANGE_WIDTH_TOLERANCE
        elif not is_exact(trial):
            self._paths = _enough_paths(trial, self._widest, error)
        # The searches come back to the same widths many times.
        self._excess = cache(self._compute_excess)
        self.acceptance_for = cache(self._narrowest_acceptance)

    def widest_rejection(self) -> float | None:
        """The widest rejection boundary with which beta can be kept. None if alpha is not kept even then."""
        accept, reject = self._widest

        def beta_excess(narrower_by: float) -> float:
            return self._excess(Widths(accept, self._widest.reject - narrower_by)).beta

        if self._excess(self._widest).beta > 0:  # only rejecting sooner can bring beta down
            reject -= _least_distance(beta_excess, reject - NARROWEST, self._tolerance)
        excess = self._excess(Widths(self.acceptance_for(reject), reject))
        if max(excess.alpha, excess.beta) <= NEGLIGIBLE_EXCESS:
            return reject
        return None

    def narrowest_rejection(self, widest: float) -> float:
        """The narrowest rejection boundary that keeps alpha, while the acceptance boundary follows to keep beta."""

        def alpha_excess(reject: float) -> float:
            return self._excess(Widths(self.acceptance_for(reject), reject)).alpha

        return _least_distance(alpha_excess, widest, self._tolerance)

    def widest_rejection_with_same_alpha(self, widths: Widths, widest: float) -> float:
        """How far the rejection boundary can move out from `widths` before alpha begins to fall."""
        alpha_now = self._excess(widths).alpha

        def fall_in_alpha(narrower_by: float) -> float:
            alpha = self._excess(Widths(widths.accept, widest - narrower_by)).alpha
            return alpha_now - alpha - NEGLIGIBLE_EXCESS

        return widest - _least_distance(fall_in_alpha, widest, self._tolerance)

    def _narrowest_acceptance(self, reject: float) -> float:
        """The narrowest acceptance boundary that keeps beta, with this rejection boundary."""

        def beta_excess(accept: float) -> float:
            return self._excess(Widths(accept, reject)).beta

        return _least_distance(beta_excess, self._widest.accept, self._tolerance)

    def _compute_excess(self, widths: Widths) -> _Excess:
        if self._paths is None:
            risks = true_risks(self._trial, _as_boundaries(widths))
            alpha = risks.alpha.value
            beta = risks.beta.value
        elif isinstance(self._paths, RangePaths):
            alpha, beta = self._paths.worst(widths)
        else:
            shares = self._paths.shares(widths)
            alpha = float(shares.alpha.sum()) / self._paths.tests
            beta = float(shares.beta.sum()) / self._paths.tests
        sprt = self._trial.test
        return _Excess(
            alpha=math.log(max(alpha, TINY) / sprt.alpha),
            beta=math.log(max(beta, TINY) / sprt.beta),
        )


def _enough_paths(trial: Trial, widest: Widths, error: float) -> StoredPaths:
    """Enough simulated tests to give the risks of Wald's boundaries to this standard error."""
    paths = StoredPaths(trial, widest, first_batch_size(trial))
    accept_at, reject_at = trial.test.wald_boundaries()
    shares = paths.shares(Widths(-accept_at, reject_at))
    alpha_error = standard_error(shares.alpha, paths.tests)
    beta_error = standard_error(shares.beta, paths.tests)
    excess = excess_error(trial.test, alpha_error, beta_error, error)
    tests = tests_needed(paths.tests, excess, paths.failures_per_test)
    if tests > paths.tests:
        return StoredPaths(trial, widest, tests)
    return paths


def _least_distance(excess: Callable[[float], float], most: float, tolerance: float) -> float:
    """The least distance, from `NARROWEST` to `most`, at which `excess` is 0 or less. `excess` falls with distance."""
    if excess(NARROWEST) <= 0:
        return NARROWEST
    if excess(most) >= 0:
        return most
    return root(excess, NARROWEST, most, tolerance, _is_close)


def _is_close(excess: float) -> bool:
    return CLOSE_BELOW < excess <= CLOSE_ABOVE


def _as_boundaries(widths: Widths) -> Boundaries:
    return Boundaries.by_failures((-widths.accept, widths.reject))
