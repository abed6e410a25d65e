"""Status and the page's first view of a long journal against a short one, and an overview of 200 rigs."""

import contextlib
import json
import multiprocessing
import re
import shutil
import statistics
import tempfile
import time
import urllib.request
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

import rigctl
from benchmarks.table import Row, report
from rigctl.monitor.publisher import Publisher, broker_at
from tests.mosquitto import Mosquitto
from tests.plans import make_plan
from tests.support import Commands, wait_for, weibull_test, write_plan

RIGS = 200


def journal_of(days):
    """100 units, recorded each minute. About a third fail in 42 days, and the hypotheses are too close to end it."""
    changes = weibull_test(100, 2, 1600, 1550) | {"stop.max_time": f"{days} d", "sample": "1 min"}
    return rigctl.run(write_plan(make_plan(changes)), journal=f"{days}.db", sim=True).journal


def serve(commands, *arguments):
    server = commands.start("serve", *arguments, "--port", "0")
    return server, wait_for(lambda: re.search(r"http://[^#]+", server.out))[0]


def timed(job):
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def first_view(commands, browser, journal):
    """In a new browser context, from a new server: to the verdict, to the charts, and for a zoom."""
    (server, url), page = serve(commands, journal), browser.new_page()
    began = time.perf_counter()
    page.goto(url, wait_until="commit")
    page.wait_for_selector("#verdict[data-word]")
    verdict = time.perf_counter() - began
    page.wait_for_selector("#stress-1-chart .chart")
    charts = time.perf_counter() - began
    zoom = timed(lambda: zoom_in(page))
    page.close()
    server.kill()
    return verdict, charts, zoom


def zoom_in(page):
    """Into the middle half, until the finer readings are drawn."""
    with page.expect_response(re.compile("start=")) as reply:
        page.locator("#stress-1-chart .frame").press("+")
    reply.value.finished()
    page.evaluate("() => new Promise(requestAnimationFrame)")


def long_against_short(commands, browser):
    journals, found = [journal_of(days) for days in (1, 42)], {}
    for _ in range(7):
        for journal in journals:
            status = timed(lambda journal=journal: commands.start("status", journal).wait())
            found.setdefault(journal, []).append((status, *first_view(commands, browser, journal)))
    short, long = ([statistics.median(column) for column in zip(*found[journal], strict=True)] for journal in journals)
    for name, one_day, six_weeks in zip(
        ("Status", "The page's verdict", "The page's charts"), short[:3], long[:3], strict=True
    ):
        yield Row(f"{name} of 100 units after 42 days, against 1 s", f"{six_weeks:.2f} s", six_weeks, 1)
        yield Row("The same, against 1 day", "", six_weeks / one_day, 2)
    yield Row("A zoom after 42 days, against the first view", f"{long[3]:.2f} s", long[3] / long[2], 2)


def publish(address, paths):
    """A real publisher for each of these simulated tests, which beats as a controller's does."""
    for path in paths:
        Publisher(broker_at("--publish", address), path, print)
        time.sleep(0.03)
    time.sleep(600)


def overview(commands, browser):
    plan = write_plan(make_plan({"sample": "20 min", "cells.0.sim": {"life": {"shape": 2, "scale": "9 h"}}}))
    paths = [rigctl.run(plan, journal=f"rig-{seed}.db", sim=True, seed=seed).journal for seed in range(RIGS)]
    with Mosquitto() as mosquitto:
        (server, url), page = serve(commands, "--broker", mosquitto.start().address), browser.new_page()
        rigs = multiprocessing.get_context("spawn").Process(target=publish, args=(mosquitto.address, paths))
        rigs.start()
        page.goto(url)
        page.wait_for_function(f"() => document.querySelectorAll('#fleet a').length == {RIGS}", timeout=120_000)
        load = psutil.Process(server.pid).cpu_percent(20) / 100
        rigs.kill()

        def all_lost():
            with urllib.request.urlopen(url + "api/status") as reply:
                return all(status["state"] == "interrupted" for status in json.load(reply))

        seconds = timed(lambda: wait_for(all_lost))
    yield Row(f"Overview of {RIGS} rigs: share of a core", f"all last wills shown in {seconds:.1f} s", load)


def rows():
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        Commands(Path(folder)) as commands,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield from long_against_short(commands, browser)
        yield from overview(commands, browser)


if __name__ == "__main__":
    report(rows())
