"""The test that a sequential one is measured against: wait for r failures, and then decide by the log ratio."""

import math
from dataclasses import dataclass, replace

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.families import Floats, special
from rigctl.life.handbook import fixed_failures
from rigctl.life.planning.endings import simulate
from rigctl.life.planning.lots import on_stress
from rigctl.life.planning.risks import shares
from rigctl.life.planning.trial import Trial
from rigctl.life.search import least

TESTS, MOST_FAILURES = 20_000, 2000
FAR = 1e9


@dataclass(frozen=True)
class FixedTest:
    failures: int
    """Over all groups."""
    trial: Trial
    boundaries: Boundaries


def fixed_test(trial: Trial) -> FixedTest | None:
    """The smallest with the stated risks, on the same units and with no other rule. None if they are too few."""
    trial, sprt = replace(trial, failures=None, max_time=math.inf), trial.test
    most = int(min(trial.most_failures, MOST_FAILURES))
    if d := sprt.hazard_ratio:
        failures = fixed_failures(sprt)
        level = failures * math.log(d) - (d - 1) * float(special().gammaincinv(failures, sprt.alpha))
        return FixedTest(failures, trial, _waiting(failures, level)) if failures <= most else None
    levels: dict[int, float] = {}

    def enough(failures: int) -> bool:
        tests = min(TESTS, 40 * TESTS // failures)
        ratios = np.sort(_ratios_at(trial, failures, tests))
        as_good, as_bad = (shares(np.full(ratios.size, accepted), ratios)[accepted] for accepted in (False, True))
        # Reject the highest log ratios until alpha is spent.
        accepted = max(ratios.size - int(np.searchsorted(np.cumsum(as_good[::-1]), sprt.alpha * tests)), 1)
        levels[failures] = float(np.clip(ratios[accepted - 1], -FAR / 2, FAR / 2))
        return bool(as_bad[:accepted].sum() <= sprt.beta * tests)

    found = least(enough, 1, most)
    return FixedTest(found, trial, _waiting(found, levels[found])) if found else None


def _ratios_at(trial: Trial, failures: int, tests: int) -> Floats:
    lives = enumerate((trial.test.good, trial.test.bad))
    waiting = _waiting(failures, 0)
    return np.concatenate([simulate(trial, waiting, on_stress(trial, life), tests, (6, i)).ratio for i, life in lives])


def _waiting(failures: int, level: float) -> Boundaries:
    return Boundaries.by_failures(*[(-FAR, FAR)] * failures, (level, level))
