"""Plans with a range of shapes: their printed risks and hours, against a simulation that shares no code with rigctl.

That simulation sorts each lot's lives, and takes the highest log-likelihood over 41 shapes. It looks at the log ratio
just before and after each failure, and at the time limit. The true shapes are seven from the range.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.table import Row, report
from tests.plans import make_plan
from tests.support import weibull_test, write_plan

TESTS = 60_000
BATCH = 5000
FIXED_HOURS = 755
"""Of the fixed test of the first plan, which waits for 8 failures at the known shape."""


class Case(NamedTuple):
    units: int
    shapes: tuple[float, float]
    key: str
    good: float
    bad: float
    alpha: float = 0.05
    beta: float = 0.10
    failures: int | None = None
    hours: float = math.inf

    def scale(self, life, shape):
        if self.key == "scale":
            return life + 0 * shape
        if self.key == "mean":
            return life / np.vectorize(math.gamma)(1 + 1 / shape)
        return life / (-math.log1p(-float(self.key[1:]) / 100)) ** (1 / shape)

    def changes(self, shape):
        lots = {lot: {self.key: f"{life} h"} for lot, life in (("good", self.good), ("bad", self.bad))}
        stop = {"sprt": {"alpha": self.alpha, "beta": self.beta, "shape": shape, "boundaries": "calibrated", **lots}}
        if self.failures:
            stop["failures"] = self.failures
        if self.hours < math.inf:
            stop["max_time"] = f"{self.hours} h"
        return weibull_test(self.units, 2, self.good, self.bad), {"stop": stop}


CASES = [
    Case(20, (2.12, 3.3125), "scale", 1000, 650),
    Case(20, (2.12, 3.3125), "b30", 678, 441),
    Case(60, (2.12, 3.3125), "b10", 428, 278),
    Case(50, (0.8, 1.25), "mean", 2000, 1000, alpha=0.1, hours=1500),
    Case(30, (1.0, 2.2), "b50", 1000, 450, failures=20),
]


def simulate(case, life, shape, accept_at, reject_at, tests, rng):
    """Whether each test accepts, and its hours."""
    shapes = np.geomspace(*case.shapes, 41)
    scales = [case.scale(stated, shapes) for stated in (case.good, case.bad)]
    lives = np.sort(case.scale(life, np.array(shape)) * rng.weibull(shape, (tests, case.units)), axis=1)
    settled = np.zeros((2, tests, shapes.size))
    accepted = np.zeros(tests, dtype=bool)
    hours = np.zeros(tests)
    going = np.arange(tests)

    def ratio(rows, running, t):
        good, bad = (settled[i, rows] - running * (t[:, None] / scales[i]) ** shapes for i in (0, 1))
        return bad.max(axis=1) - good.max(axis=1)

    last = case.failures or case.units
    for r in range(last):
        t = np.minimum(lives[going, r], case.hours)
        before = ratio(going, case.units - r, t)
        crossed = before <= accept_at
        early = lives[going[crossed], r - 1] * (r > 0)
        late = t[crossed]
        for _ in range(10):
            middle = (early + late) / 2
            is_past = ratio(going[crossed], case.units - r, middle) <= accept_at
            early, late = np.where(is_past, early, middle), np.where(is_past, middle, late)
        hours[going] = t
        hours[going[crossed]] = late
        stops = crossed | (t == case.hours)
        accepted[going[stops]] = before[stops] <= 0
        going, t = going[~stops], t[~stops]

        for i in (0, 1):
            hazard = (t[:, None] / scales[i]) ** shapes
            settled[i, going] += np.log(shapes * hazard) - hazard
        after = ratio(going, case.units - r - 1, t)
        stops = (after >= reject_at) | (after <= accept_at) | (r + 1 == last)
        accepted[going[stops]] = after[stops] <= 0
        going = going[~stops]
    return accepted, hours


def averages(case, life, shape, found, tests=TESTS):
    rng = np.random.default_rng(5)
    batches = [
        simulate(case, life, shape, found["accept_at"], found["reject_at"], BATCH, rng) for _ in range(tests // BATCH)
    ]
    return np.mean(batches, axis=(0, 2))


def rigctl(folder, command, changes):
    path = write_plan(make_plan(*changes), folder / "plan.toml")
    began = time.perf_counter()
    output = subprocess.run([sys.executable, "-m", "rigctl", *command, path, "--json"], capture_output=True, check=True)
    return json.loads(output.stdout), time.perf_counter() - began


def rows():
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES:
            middle = math.sqrt(math.prod(case.shapes))
            found, seconds = rigctl(Path(folder), ["plan"], case.changes(list(case.shapes)))
            _, known_seconds = rigctl(Path(folder), ["plan"], case.changes(middle))
            assert found["boundaries"] == "calibrated", case
            shapes = np.geomspace(*case.shapes, 7)
            alpha = max(1 - averages(case, case.good, shape, found)[0] for shape in shapes)
            beta = max(averages(case, case.bad, shape, found)[0] for shape in shapes)
            error = 100 * max(abs(alpha - found["true_alpha"]), abs(beta - found["true_beta"]))
            name = f"{case.units} units by {case.key}"
            yield Row(
                f"Worst risks over the shapes, {name}: points from the printed", f"{alpha:.1%}, {beta:.1%}", error, 0.5
            )
            yield Row(
                "The same: time of `plan`, against a known shape", f"{seconds:.1f} s", seconds / known_seconds, 10
            )
            if case is CASES[0]:
                hours = averages(case, case.good, middle, found)[1]
                yield Row(
                    "The same: hours for a good lot, against the fixed test",
                    f"{hours:.0f} h",
                    hours / FIXED_HOURS,
                    0.72,
                )


if __name__ == "__main__":
    report(rows())
