"""Fits against the fastest of surpyval, reliability and lifelines, in one run.

Run it in an environment that has all three, as `make bench` does. Set DEVICE_A to the path of Meeker and Escobar's
Device A data as CSV to time that; otherwise data is drawn to the same design.
"""

import contextlib
import io
import os
import statistics
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lifelines
import numpy as np
import pandas as pd
import surpyval
from reliability.ALT_fitters import Fit_Weibull_Exponential
from reliability.Fitters import Fit_Weibull_2P

from benchmarks.table import Row, report
from rigctl.life import LifeData, fit, fit_data

Fits = dict[str, Callable[[], Any]]


def median_s(job: Callable[[], Any], budget_s: float) -> float:
    times = []
    while sum(times) < budget_s or len(times) < 2:
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def one_population(units: int, failures: int) -> Fits:
    lives = np.sort(100 * np.random.default_rng(1).weibull(1.5, units))
    times, failed = np.minimum(lives, lives[failures - 1]), np.arange(units) < failures
    quiet = {"show_probability_plot": False, "print_results": False}
    ours = (times[failed], times[~failed]) if units > 100 else (times[failed].tolist(), times[~failed].tolist())
    return {
        "rigctl": lambda: fit(*ours).shape,
        "surpyval": lambda: surpyval.Weibull.fit(x=times, c=1 - failed).params[1],
        "reliability": lambda: Fit_Weibull_2P(times[failed], times[~failed], **quiet).beta,
        "lifelines": lambda: lifelines.WeibullFitter().fit(times, failed).rho_,
    }


def arrhenius(path: Path | None) -> Fits:
    if path:
        table = pd.read_csv(path)
        table = table.loc[table.index.repeat(table["count"])]
        kelvin, times = table["temperature_C"].to_numpy() + 273.15, table["time"].to_numpy(float)
        failed = (table["status"] == "failed").to_numpy()
    else:
        kelvin = np.repeat([10, 40, 60, 80], [30, 100, 20, 15]) + 273.15
        lives = np.exp(-13.3 + 7355 / kelvin) * np.random.default_rng(1).weibull(1.41, kelvin.size)
        times, failed = np.minimum(lives, 5000), lives < 5000
    x = 11604.518 / kelvin
    frame = pd.DataFrame({"t": times, "failed": failed, "x": x - x.mean()})
    quiet = {"show_probability_plot": False, "show_life_stress_plot": False, "print_results": False}
    groups = (times[failed], kelvin[failed], times[~failed], kelvin[~failed])

    def ours() -> float | None:
        data = LifeData(times, np.where(failed, times, np.inf), np.ones(times.size), {"temperature": kelvin})
        return fit_data(data, model={"temperature": "arrhenius"}).shape

    return {
        "rigctl": ours,
        "surpyval": lambda: surpyval.WeibullAFT.fit(x=times, Z=frame[["x"]].to_numpy(), c=1 - failed).params[1],
        "reliability": lambda: Fit_Weibull_Exponential(*groups, **quiet).beta,
        "lifelines": lambda: np.exp(lifelines.WeibullAFTFitter().fit(frame, "t", "failed").params_["rho_"].iloc[0]),
    }


def rows():
    path = Path(os.environ["DEVICE_A"]) if os.environ.get("DEVICE_A") else None
    cases = (
        ("Weibull, n = 15", one_population(15, 9), 50),
        (f"Arrhenius, {path.name if path else 'drawn like Device A'}", arrhenius(path), 100),
        ("Weibull, n = 100,000", one_population(100_000, 60_000), 3),
    )
    for name, fits, target in cases:
        with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
            shapes = {tool: float(job()) for tool, job in fits.items()}
            rounds = [{tool: median_s(job, 0.3) for tool, job in fits.items()} for _ in range(3)]
        seconds = {tool: statistics.median(one[tool] for one in rounds) for tool in fits}
        ours = seconds.pop("rigctl")
        peer = min(seconds, key=seconds.__getitem__)
        assert abs(shapes["rigctl"] / shapes[peer] - 1) < 0.01, shapes
        yield Row(
            f"Fit of {name}, against {peer}", f"{ours * 1000:.2f} ms", seconds[peer] / ours, target, at_least=True
        )


if __name__ == "__main__":
    report(rows())
