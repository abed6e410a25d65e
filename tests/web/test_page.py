"""The page in headless Chromium."""

import re
import shutil
import signal
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from rigctl.cli import main
from rigctl.domain import events
from tests.plans import SPRT, make_plan
from tests.support import NASTY, REAL_TIME, emulators, fault, journalled, wait_for, write_plan

expect.set_options(timeout=60_000)
SERIOUS = ("serious", "critical")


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
    expect(page.locator("#word")).to_contain_text("RUNNING")
    expect(page.locator("#forecast")).to_contain_text("2 more failures now would reject")
    expect(page.locator("#door")).to_have_text("Do not open the rig")
    expect(page.locator("#end")).to_contain_text("Ends about")
    do(page, "nav >> text=Pause", NASTY)
    expect(page.locator("#word")).to_contain_text("PAUSED")
    expect(page.locator("#detail")).to_have_text(f"paused by night shift: {NASTY}")
    wait_for(lambda: [event for _, event in journalled("test.db", events.Command) if event.action == "make_safe"])
    expect(page.locator("#door")).not_to_have_text("Do not open the rig")
    assert serious_faults(page) == []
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
        expect(word).to_contain_text("RUNNING")
        expect(stale).to_be_hidden()

        server.send_signal(signal.SIGSTOP)
        page.clock.fast_forward("08:00:00")  # as when a laptop's lid is opened
        expect(stale).to_contain_text("No answer from the server")
        expect(word).to_contain_text("UNKNOWN")
        expect(page.locator("#troubles")).not_to_contain_text("Nothing is wrong")
        server.send_signal(signal.SIGCONT)
        expect(word).to_contain_text("RUNNING")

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


def serious_faults(page):
    """What axe finds, in light and in dark."""
    found = []
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        violations = Axe().run(page).response["violations"]
        found += [(scheme, each["id"], each["nodes"][0]["html"]) for each in violations if each["impact"] in SERIOUS]
    return found


def test_a_trace_zooms_to_every_sample_and_a_unit_opens(page, commands, simulate):
    dip = fault("overshoot", "regulator", "3 h", "4 min", by="1 bar")
    criterion = {"instrument": "leak", "above": "+100 %", "hold": "0 s"}
    result = simulate({"record": "20 min", "sim.faults": [dip], "cells.0.failure": criterion, "stop.sprt": SPRT})
    page.goto(link(commands.start("serve", result.journal, "--port", "0")))
    chart = page.locator("#stress-1-chart")
    expect(chart.locator(".span.is-excursion")).to_have_count(1)
    chart.scroll_into_view_if_needed()
    box = chart.locator(".span.is-excursion").bounding_box()
    page.mouse.move(box["x"] - 20, box["y"] + 50)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] + 20, box["y"] + 50)
    page.mouse.up()
    expect(chart.locator("path.is-samples").first).to_be_attached()
    expect(page.locator("#stress-0-chart button")).to_be_visible()
    chart.locator(".span.is-excursion").hover(force=True)
    expect(chart.locator(".values")).to_contain_text(re.compile(r"\(h\): 3\.0\d* · bar: (11|10\.9)"))
    chart.locator(".frame").press("-")
    expect(chart.locator("path.is-samples")).to_have_count(0)
    page.locator("#sprt-chart .frame").press("+")
    expect(page.locator("#sprt-chart button")).to_be_visible()
    assert serious_faults(page) == []

    expect(page.locator(".unit.survived")).to_have_count(5 - len(result.status["cells"][0]["failures"]))
    page.locator(".unit.failed").first.press("Enter")
    expect(page.locator("#unit-facts")).to_contain_text("Its first reading was")
    expect(page.locator("#unit-0-chart .is-limit.stroke, #unit-0-chart .is-baseline.stroke")).to_have_count(2)
    expect(page.locator("#unit-events")).to_contain_text("unit 1 FAILED")
    expect(page.locator("#unit-events")).not_to_contain_text("unit 2")
    assert serious_faults(page) == []


def test_the_one_failed_unit_of_a_thousand_is_in_sight_and_the_wall_shows_who_needs_a_person(page, commands, simulate):
    trip = fault("overshoot", "regulator", "1 h", "30 min", by="9 bar")
    stopped = simulate({"sample": "10 min", "cells.0.units": 1000, "sim.faults": [trip]})
    commands.start("fail", stopped.journal, "871", "--why", "seen").ends(0)
    page.goto(link(commands.start("serve", simulate({"name": "done"}).journal, stopped.journal, "--port", "0")))
    expect(page.locator("#name")).to_have_text("2 tests: 1 needs a person")
    assert serious_faults(page) == []
    page.locator("#fleet a:first-child.needs-person").click()
    expect(page.locator("#troubles")).to_contain_text("The test has stopped before its end")
    expect(page.locator(".unit.failed b")).to_have_text("871")
    expect(page.locator(".unit.failed")).to_be_in_viewport()
    page.fill("#find", "999")
    expect(page.locator(".unit b")).to_have_text(["999"])
    assert serious_faults(page) == []
