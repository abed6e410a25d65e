"""Operators' actions: on the simulator at exact times, and through a real controller's inbox."""

import signal
from pathlib import Path

import pytest
from pytest import approx

import rigctl
from rigctl.cli import main
from rigctl.domain import events
from rigctl.domain.actions import Request
from rigctl.domain.log_ratio import log_ratio
from rigctl.journal.verify import verify
from rigctl.monitor.acting import act
from rigctl.views.status import read_status
from tests.operating import operated
from tests.plans import SPRT
from tests.support import emulators, failures, fault, is_off, journalled, wait_for


def withdrawn(found):
    return [(unit["unit"], unit["hours"]) for unit in found["cells"][0]["withdrawn"]]


def near(hours):
    return approx(hours, abs=0.06)


def test_a_pause_outlasts_every_time_limit_and_earns_nothing():
    found, refusals = operated({}, (1, "pause", {}), (2, "pause", {}), (31, "continue", {}), (32, "continue", {}))
    assert refusals == ["the test is paused already", "nobody has paused the test"]
    assert (found["verdict"], failures(found)[0]) == ("complete", ("1", None, near(2)))
    assert [(gap["at_hours"], gap["hours"], gap["creditable"]) for gap in found["gaps"]] == [(near(1), near(30), False)]
    vented = [t / 3600 for t, event in journalled("test.db", events.Command) if event.action == "make_safe"]
    assert vented[:2] == [near(1), near(1)]


def test_a_failure_by_eye_counts_toward_the_stop():
    found, _ = operated({"stop.failures": 2}, (3, "fail", {"unit": "5"}))
    assert (found["reason"], failures(found)) == ("failures", [("1", None, near(2)), ("5", None, near(3))])


def test_a_withdrawn_unit_is_a_survivor_to_that_time():
    found, refusals = operated({"stop.sprt": SPRT}, (1, "withdraw", {"unit": "2"}), (3, "withdraw", {"unit": "1"}))
    assert refusals == ["unit 1 has failed already"]
    cell = found["cells"][0]
    assert (withdrawn(found), [unit for unit, *_ in failures(found)]) == (
        [("2", near(1))],
        ["1", "3"],
    )
    assert found["sprt"]["log_ratio"] == approx(2 * 1.3863 - 0.15 * (2 + 1 + 6 + 2 * cell["hours"]), abs=0.02)


def test_the_last_unit_cannot_be_withdrawn_into_an_acceptance():
    _, refusals = operated({"cells.0.units": 3}, *((1, "withdraw", {"unit": unit}) for unit in "123"))
    assert refusals == ["unit 3 is the last that is running in its cell; abort the test instead"]


def test_a_replacement_starts_at_age_zero():
    script = [(3, "replace", {"unit": "1", "name": "4"}), (3, "replace", {"unit": "1", "name": "new"})]
    found, refusals = operated({}, *script, (8, "fail", {"unit": "new"}), (9, "overrule", {"unit": "1"}))
    assert "a unit is named 4 already" in refusals[0]
    assert failures(found) == [("2", None, near(4)), ("3", None, near(6)), ("new", None, near(5))]
    assert (found["cells"][0]["units"], withdrawn(found)) == (6, [("1", near(2))])


def test_an_overruled_unit_earns_nothing_until_its_sensor_reads_sound():
    script = [(1, "fail", {"unit": "5"}), (1.5, "overrule", {"unit": "5"}), (3, "overrule", {"unit": "1"})]
    found, _ = operated({}, *script)
    assert ([unit for unit, *_ in failures(found)], found["cells"][0]["unwatched"]) == (["2", "3"], ["1"])
    state = verify(Path("test.db"))[0]
    assert state.survivors(state.cells["hot"]) == approx({"1": 2 * 3600, "4": 36000, "5": 36000}, abs=200)


def test_a_credited_gap_ages_the_survivors_and_makes_an_interval():
    # The oven cannot be read for two hours, and holds its temperature all the same.
    blind = {"sim.faults": [fault("disconnect", "oven", "3 h", "2 h")], "safety.unreadable": "3 h", "stop.sprt": SPRT}
    script = [(5.5, "credit", {"gap": 1, "duration": hours}) for hours in ("3 h", "2 h", "1 h")]
    found, refusals = operated(blind | {"stop.sprt.good.scale": "8 h"}, *script)
    assert [refusal[:9] for refusal in refusals] == ["gap 1 has"] * 2
    assert failures(found) == [("1", None, near(2)), ("2", near(3), near(5)), ("3", None, near(6))]
    assert found["cells"][0]["hours"] == near(10)
    assert found["sprt"]["log_ratio"] == approx(log_ratio(verify(Path("test.db"))[0]))


def test_with_no_controller_the_command_writes_by_itself(simulate, capsys):
    result = simulate({"sim.faults": [fault("overshoot", "oven", "3 h", "1 min", by="30 K")], "sim.thermal_lag": "1 s"})
    path = str(result.journal)
    assert [alarm["kind"] for alarm in result.status["alarms"]] == ["failure", "interlock"]
    assert (
        main(["acknowledge", path, "1", "--who", "night shift"]) == main(["fail", path, "5", "--why", "a crack"]) == 0
    )
    assert main(["credit", path, "1", "1 s", "--why", "none"]) == main(["note", path, "bell\a"]) == 2
    assert "only a span with no readings" in capsys.readouterr().err
    assert [alarm["number"] for alarm in read_status(result.journal)["alarms"]] == [2, 3]
    assert [unit for unit, *_ in failures(rigctl.resume(path).status)] == ["1", "5", "2"]
    with pytest.raises(rigctl.RigctlError, match="has its verdict"):
        act(result.journal, Request("withdraw", "someone", "too late", "4"))
    assert main(["note", path, "signed off"]) == main(["verify", path]) == 0


def test_a_pause_by_command_holds_through_a_resume_and_an_abort_ends_the_run(commands):
    def state():
        return journalled("test.db", events.Prechecked) and read_status(Path("test.db"))

    with emulators() as bench, commands:
        run = commands.start("run", "plan.toml", "--journal", "test.db")
        wait_for(lambda: state() and state()["cells"][0]["on_stress"])
        commands.start("pause", "test.db", "--who", "day shift", "--why", "a hose").ends(0)
        assert (state()["state"], state()["detail"]) == ("paused", "paused by day shift: a hose")
        wait_for(lambda: is_off(bench))
        run.terminate()
        run.ends(4)
        run, applied = commands.start("resume", "test.db", "--json"), len(journalled("test.db", events.OnStress))
        wait_for(lambda: state()["state"] == "paused")
        assert "no unit is named '9'" in commands.start("fail", "test.db", "9", "--why", "x").ends(2).err
        assert (is_off(bench), len(journalled("test.db", events.OnStress))) == (True, applied)
        commands.start("continue", "test.db").ends(0)
        wait_for(lambda: state()["cells"][0]["on_stress"])
        run.send_signal(signal.SIGSTOP)  # a frozen controller is not running either
        wait_for(lambda: state()["state"] == "interrupted")
        run.send_signal(signal.SIGCONT)
        assert "ABORTED" in commands.start("abort", "test.db", "--who", "day shift").ends(0).out
        assert (run.ends(4).json["reason"], is_off(bench)) == ("operator", True)
    verify(Path("test.db"))
    assert not Path("test.db-inbox").exists()
