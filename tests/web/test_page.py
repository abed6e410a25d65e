"""The page in headless Chromium."""

import re
import shutil
import signal
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from rigctl.cli import main
from rigctl.domain import events
from tests.plans import SPRT, make_plan
from tests.support import NASTY, REAL_TIME, emulators, journalled, wait_for, write_plan

expect.set_options(timeout=60_000)


@pytest.fixture
def page():
    program = shutil.which("chromium") or pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        page, problems = browser.new_page(), []
        page.set_default_timeout(60_000)
        page.on("pageerror", problems.append)
        page.on("dialog", problems.append)
        page.on(
            "request",
            lambda request: re.match(r"http://127\.0\.0\.1|file:|data:", request.url) or problems.append(request),
        )
        yield page
        browser.close()
    assert problems == []


def link(process):
    return wait_for(lambda: re.search(r"http://\S+", process.out + process.err))[0]


def do(page, opener, why="a reason"):
    page.locator(opener).click()
    page.fill("[name=who]", "night shift")
    page.fill("[name=why]", why)
    page.click("#confirm")
    expect(page.locator("#dialog")).to_be_hidden()


def test_an_emulated_test_is_followed_paused_and_corrected_to_its_verdict(page, commands):
    lives = {"good": {"shape": 1, "scale": "20 h"}, "bad": {"shape": 1, "scale": "5 h"}}
    changes = {"name": NASTY, "cells.0.name": NASTY, "cells.0.units": ["1", "2", NASTY, "4"], "stop.sprt": SPRT | lives}
    plan = write_plan(make_plan(REAL_TIME, changes, {"cells.0.sim.failure_times": ["1 s"]}))
    run = commands.start("run", plan, "--emulate", "--serve", "--port", "0", "--journal", "test.db")
    page.goto(link(run))
    expect(page.locator("#failed")).to_have_text("1 of 4")
    assert "token" not in page.url
    expect(page.locator("#word")).to_contain_text("CONTINUE")
    expect(page.locator("#forecast")).to_contain_text("2 more failures now would reject")
    do(page, "nav >> text=Pause", NASTY)
    expect(page.locator("#word")).to_contain_text("PAUSED")
    expect(page.locator("#detail")).to_have_text(f"paused by night shift: {NASTY}")
    wait_for(lambda: [event for _, event in journalled("test.db", events.Command) if event.action == "make_safe"])
    do(page, "nav >> text=Continue")
    do(page, "#alarms >> text=Acknowledge")
    expect(page.locator("#alarm-card")).to_be_hidden()
    expect(page.locator(".chart")).to_have_count(4)
    expect(page.locator("#probability-chart .key")).to_contain_text(NASTY)
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")
    do(page, ".unit >> nth=2")
    expect(page.locator(".unit.failed b")).to_have_text(["1", NASTY])
    do(page, ".unit >> nth=3")
    expect(page.locator("#word")).to_contain_text("REJECT")
    expect(page.locator("#rig-text")).to_have_text("Rig is safe")
    run.ends(3)
    expect(page.locator("#updated")).to_contain_text("the server has closed")
    expect(page.locator("#stale")).to_be_hidden()
    assert page.locator("body img, body i").count() == 0

    assert main(["report", "test.db"]) == 0
    page.goto(Path("test.html").resolve().as_uri())
    expect(page.locator("h1")).to_have_text(f"Life test report: {NASTY}")
    assert page.evaluate("[...document.images].map((image) => image.naturalWidth > 0)") == [True] * 4


def test_a_dead_controller_a_lost_server_and_a_sleep_are_all_said_loudly(page, commands):
    stale, word = page.locator("#stale"), page.locator("#word")
    with emulators(), commands:
        run = commands.start("run", "plan.toml", "--journal", "test.db")
        wait_for(lambda: journalled("test.db", events.OnStress))
        server = commands.start("serve", "test.db", "--port", "0")
        page.clock.install()
        page.goto(link(server))
        expect(word).to_contain_text("CONTINUE")
        expect(stale).to_be_hidden()

        server.send_signal(signal.SIGSTOP)
        page.clock.fast_forward("08:00:00")  # as when a laptop's lid is opened
        expect(stale).to_contain_text("No answer from the server")
        expect(word).to_contain_text("UNKNOWN")
        server.send_signal(signal.SIGCONT)
        expect(word).to_contain_text("CONTINUE")

        run.kill()
        expect(stale).to_contain_text("The controller is dead")
        expect(word).to_contain_text("INTERRUPTED")
        expect(page.locator("#rig-text")).to_have_text("Rig is safe")
        server.kill()
        expect(stale).to_contain_text("No answer from the server")


def test_the_overview_has_journals_and_rigs_from_the_broker(page, commands, mosquitto, simulate):
    server = commands.start("serve", simulate({"name": "here"}).journal, "--broker", mosquitto.address, "--port", "0")
    plan = write_plan(make_plan({"name": NASTY}))
    assert main(["run", str(plan), "--sim", "--publish", mosquitto.address]) == 0
    page.goto(link(server))
    expect(page.locator("#fleet h2")).to_have_text([f"{name} (simulated rig)" for name in ("here", NASTY)])
    page.locator("#fleet a").last.click()
    expect(page.locator("#name")).to_have_text(f"{NASTY} (simulated rig)")
    expect(page.locator("#failed")).to_have_text("3 of 5")
    assert page.locator("button:visible").count() == 0


def test_a_readout_is_entered_by_ticking_units(page, commands):
    air = {"instrument": "leak", "topic": "rig/air", "unit": "bar", "alarm_below": 6}
    changes = {
        "cells.0.units": ["1", "2", NASTY],
        "cells.0.readouts": [],
        "stop": {"max_time": "1 s"},
        "channels.air": air,
    }
    with emulators(changes):
        run = commands.start("run", "plan.toml", "--serve", "--port", "0", "--journal", "test.db", "--json")
        page.goto(link(run))
        expect(page.locator("#detail")).to_contain_text("READ-OUT: inspect the units")
        expect(page.locator("#channel-0-chart svg.chart")).to_be_visible()
        page.click("nav >> text=Record the read-out")
        page.get_by_role("checkbox", name=NASTY).check()
        page.get_by_role("textbox", name=f"Mode of {NASTY}").fill("crack")
        page.fill("[name=who]", "night shift")
        page.click("#confirm")
        expect(page.locator("#word")).to_contain_text("COMPLETE")
        (failure,) = run.ends(0).json["cells"][0]["failures"]
        assert (failure["unit"], failure["mode"]) == (NASTY, "crack")
