"""How often 90% limits hold the truth, in Weibull tests of 15 units stopped at the 9th failure."""

import math

import numpy as np

from benchmarks.table import Row, report
from rigctl.life import fit

SHAPE, SCALE = 1.5, 100.0
TRUTH = {"shape": SHAPE, "B10": SCALE * (-math.log(0.9)) ** (1 / SHAPE), "mean": SCALE * math.gamma(1 + 1 / SHAPE)}


def rows():
    for method, tests in (("auto", 20_000), ("wald", 4000), ("likelihood-ratio", 2000)):
        rng, hits = np.random.default_rng(2), dict.fromkeys(TRUTH, 0)
        for _ in range(tests):
            lives = np.sort(SCALE * rng.weibull(SHAPE, 15))
            estimate = fit(lives[:9], [lives[8]] * 6, limits=method)
            found = {"shape": estimate.shape_limits(), "B10": estimate.b_life(), "mean": estimate.mean_life()}
            for name, limits in found.items():
                hits[name] += (limits.lower or 0) <= TRUTH[name] <= (limits.upper or math.inf)
        shares = ", ".join(f"{name} {100 * count / tests:.1f}%" for name, count in hits.items())
        name = method.replace("auto", "pivotal").replace("wald", "Wald")
        yield Row(f"Coverage of 90% {name} limits: the least, against 90%", shares, min(hits.values()) / tests / 0.9)


if __name__ == "__main__":
    report(rows())
