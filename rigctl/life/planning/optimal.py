"""The quickest test with the stated risks: the two costs of error are tuned until its true risks are those."""

from collections.abc import Callable

import numpy as np

from rigctl.life.boundaries import Boundaries
from rigctl.life.families import Floats
from rigctl.life.planning.endings import simulate
from rigctl.life.planning.induction import Induction
from rigctl.life.planning.lots import on_stress
from rigctl.life.planning.risks import ERROR, true_risks
from rigctl.life.planning.trial import Trial

SEED = 3
MOST_FAILURES = 1000
NUDGE, MOST_STEPS, NEAR = 0.3, 10, 0.01
ROUGH, FINE = 3 * ERROR, 0.6 * ERROR


def optimise(trial: Trial) -> Boundaries | None:
    """None if no costs were found that give both risks."""
    sprt = trial.test
    wald = Boundaries.by_failures(sprt.wald_boundaries())
    pilots = [simulate(trial, wald, on_stress(trial, life), 5000, (SEED,)) for life in (sprt.good, sprt.bad)]
    most = min(trial.most_failures, 1.5 * max(pilot.failures.max() for pilot in pilots) + 5, MOST_FAILURES)
    induction = Induction(trial, int(most))
    guess = np.log(0.6 * np.mean([pilot.time.mean() for pilot in pilots]) / np.array([sprt.alpha, sprt.beta]))
    rough, miss = _tune(trial, lambda logs: induction.solve(*np.exp(logs).tolist()), guess, ROUGH, NEAR)
    if miss > 4:
        return None
    # The grid makes the risks move in small steps with the costs, so the last percent is found by moving the curves.
    fine, miss = _tune(trial, lambda by: rough.widened(*(0.3 * by).tolist()), np.zeros(2), FINE, 1e-3)
    return fine if miss <= 3 else None


def _tune(
    trial: Trial, make: Callable[[Floats], Boundaries], x: Floats, error: float, tolerance: float
) -> tuple[Boundaries, float]:
    """Newton's method on the logs of both risks. Returns the best found, and its miss in units of what is allowed."""
    stated = np.array([trial.test.alpha, trial.test.beta])

    def attempt(at: Floats) -> tuple[Boundaries, Floats, float]:
        boundaries = make(at)
        risks = true_risks(trial, boundaries, SEED, error)
        excess = np.log(np.maximum([risk.value for risk in risks], 1e-12) / stated)
        allowed = np.array([risk.error for risk in risks]) / stated + tolerance
        return boundaries, excess, float(np.abs(excess / allowed).max())

    tried: list[tuple[Boundaries, float]] = []
    slopes = None
    while len(tried) < MOST_STEPS:
        boundaries, excess, miss = attempt(x)
        tried.append((boundaries, miss))
        if miss <= 1:
            break
        if slopes is None or miss > max(tried[-2][1] / 2, 4):
            slopes = np.array([attempt(x + nudge)[1] - excess for nudge in NUDGE * np.eye(2)]).T / NUDGE
        step = -np.linalg.solve(slopes - 0.001 * np.eye(2), excess)
        x = x + step / max(1, np.abs(step).max() / 1.5)
    return min(tried, key=lambda one: one[1])
