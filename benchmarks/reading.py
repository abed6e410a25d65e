"""Reading a CSV file of a million units, against only splitting it into a list of rows with Python's csv module."""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.table import Row, report
from rigctl.analysis.readers.gather import gather
from rigctl.analysis.readers.options import ReadingOptions

ROWS = 1_000_000


def write(path):
    lives = 1000 * np.random.default_rng(1).weibull(2, ROWS)
    lines = [f"U{i},{min(life, 1200):.3f},{'F' if life < 1200 else 'S'},85" for i, life in enumerate(lives.tolist())]
    path.write_text("\n".join(["serial,hours,status,temperature_C", *lines]))


def split(path):
    with path.open(newline="") as stream:
        return list(csv.reader(stream))


def least_cpu_s(job):
    seconds = []
    for _ in range(3):
        began = time.process_time()
        job()
        seconds.append(time.process_time() - began)
    return min(seconds)


def rows():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "lives.csv"
        write(path)
        ours = least_cpu_s(lambda: gather([path], ReadingOptions()))
        yield Row(
            "A CSV of a million rows, against splitting it", f"{ours:.1f} s", ours / least_cpu_s(lambda: split(path))
        )


if __name__ == "__main__":
    report(rows())
