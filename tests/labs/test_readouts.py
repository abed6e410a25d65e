"""A test that stops for a person to inspect its units."""

import numpy as np
import pytest
from pytest import approx

from rigctl.analysis.risks import design_of
from rigctl.cli import main
from rigctl.domain import events
from rigctl.journal.verify import verify
from rigctl.views.status import read_status
from tests.labs.labs import NO_FAILURES
from tests.operating import JOURNAL, alarms, operated
from tests.plans import DROP, PLAN, SPRT
from tests.runs.test_real_faults import on_stress
from tests.support import emulators, failures, fault, is_off, journalled, planned, wait_for

READOUTS = {"cells.0.readouts": ["3 h", "6 h"]}
BY_EYE = READOUTS | {"cells.0.failure": DROP}


def test_the_test_waits_with_the_stresses_off_for_as_long_as_the_person_takes():
    looks = []
    script = [(40, "look", looks), (41, "continue", {}), (42, "readout", {}), (46, "readout", {}), (51, "readout", {})]
    found, refusals = operated(NO_FAILURES | READOUTS, *script)
    waiting = looks[0]
    assert (waiting["state"], waiting["cells"][0]["hours"]) == ("paused", approx(3))
    assert waiting["instruments"]["regulator"]["read_back"].startswith("vented")
    assert len(alarms(waiting, "readout")) == 1
    assert refusals == ["nobody has paused the test; it waits for a read-out, which `rigctl readout` records"]
    assert (found["verdict"], found["cells"][0]["hours"], alarms(found, "readout")) == ("complete", approx(10), [])


@pytest.mark.parametrize(("setpoint", "words"), [("85 degC", "still hot"), ("-40 degC", "still cold")])
def test_the_call_says_how_the_chamber_is(simulate, setpoint, words):
    result = simulate(READOUTS | {"cells.0.temperature.setpoint": setpoint, "sample": "10 s", "stop.failures": 2})
    _, call = journalled(result.journal, events.ReadoutCalled)[0]
    assert words in call.findings["oven"]


def test_a_rig_that_will_not_vent_is_not_to_be_opened():
    looks = []
    stuck = {"sim.faults": [fault("no_vent", "regulator", "1 h")]}
    operated(NO_FAILURES | READOUTS | stuck, (4, "look", looks), (5, "abort", {}))
    assert "NOT SAFE to open" in alarms(looks[0], "readout")[0]
    assert [unsafe["instrument"] for unsafe in looks[0]["unsafe"]] == ["regulator"]


def test_failures_that_a_person_finds_are_intervals_with_their_modes():
    script = [
        (4, "readout", {"failed": ["1=crack"]}),
        (8, "readout", {"failed": ["2"]}),
        (13, "readout", {"failed": ["3=rust"]}),
    ]
    found, _ = operated(BY_EYE, *script)
    assert failures(found) == [("1", 0, approx(3)), ("2", approx(3), approx(6)), ("3", approx(6), approx(10))]
    assert [failure["mode"] for failure in found["cells"][0]["failures"]] == ["crack", "failure", "rust"]


def test_what_the_sensors_missed_is_an_interval_too():
    found, _ = operated(NO_FAILURES | READOUTS, (4, "readout", {}), (8, "readout", {"failed": ["4"]}), (9, "abort", {}))
    assert failures(found) == [("4", approx(3), approx(6))]


def test_with_no_sensor_a_unit_has_survived_only_to_its_last_readout():
    looks = []
    operated(BY_EYE, (4, "readout", {}), (6, "look", looks), (6.1, "abort", {}))
    assert looks[0]["cells"][0]["estimate"]["bounds"]["exponential_mean_above"] == approx(15 / 2.302585, rel=1e-3)
    assert looks[0]["forecast"]["cells"][0]["readout_in_hours"] == approx(1, abs=0.05)


def test_mistakes_in_a_readout_are_refused_and_change_nothing():
    script = [
        (1, "readout", {}),
        (4, "readout", {"failed": ["9"]}),
        (4, "readout", {"failed": ["1"]}),
        (4, "readout", {"failed": ["2=a", "2=b"]}),
        (5, "abort", {}),
    ]
    found, refusals = operated(READOUTS, *script)
    for refusal, words in zip(refusals, ["no read-out is due", "'9'", "has failed already", "two modes"], strict=True):
        assert words in refusal
    assert found["readout"]["cells"] == ["hot"]


def test_the_last_readout_comes_before_a_sequential_acceptance():
    looks = []
    changes = NO_FAILURES | {"cells.0.readouts": [], "stop.sprt": SPRT}
    found, _ = operated(changes, (6, "look", looks), (7, "readout", {"failed": ["1", "2", "3", "4"]}))
    assert looks[0]["verdict"] is None
    assert looks[0]["sprt"]["log_ratio"] <= looks[0]["sprt"]["accept_at"]
    assert found["verdict"] == "reject"


def test_cells_that_are_due_together_share_one_readout(simulate):
    cell = PLAN["cells"][0] | {"readouts": ["3 h"], "sim": {"failure_times": []}}
    result = simulate({"cells": [cell, cell | {"name": "other"}], "stop": {"max_time": "5 h"}})
    assert [due.cells for _, due in journalled(result.journal, events.ReadoutDue)] == [["hot", "other"]] * 2


def test_readouts_may_be_in_cycles(simulate):
    pulses = {"cells.0.pressure.rate": "1 bar/s", "cells.0.pressure.cycle": {"low": "1 bar", "dwell": "2 min"}}
    changes = {
        "life.count": "cycles",
        "cells.0.readouts": ["5 cycles", "12 cycles"],
        "cells.0.failure": DROP,
        "stop": {},
    }
    (failure,) = simulate(pulses | changes | {"cells.0.sim.failure_times": ["9 cycles"]}).status["cells"][0]["failures"]
    assert (failure["age_lower"], failure["age"]) == (5, 12)


def test_the_true_risks_of_a_sequential_test_by_eye_allow_for_its_readouts():
    times = np.array([0, 2, 4, 7, 10.0])
    changes = {"cells.0.readouts": [f"{hours} h" for hours in times[1:]], "cells.0.units": 8, "stop": {"sprt": SPRT}}
    design = design_of(planned(BY_EYE, changes))

    def accepted(mean):
        lives = np.random.default_rng(1).exponential(mean, (200_000, 8, 1))
        good, bad = np.exp(-times / 20), np.exp(-times / 5)
        failure_terms = np.log(np.diff(bad) / np.diff(good))[np.minimum(np.searchsorted(times, lives) - 1, 3)]
        ratios = np.where(lives <= times[1:], failure_terms, np.log(bad / good)[1:]).sum(axis=1)
        accept_at, reject_at = np.log(0.1 / 0.95), np.log(0.9 / 0.05)
        stops = (ratios <= accept_at) | (ratios >= reject_at) | (times[1:] == 10)
        return np.mean(ratios[np.arange(len(ratios)), stops.argmax(axis=1)] <= 0)

    assert (design.alpha.value, design.beta.value) == approx((1 - accepted(20), accepted(5)), abs=0.004)


def test_a_readout_is_recorded_while_the_controller_is_down_and_the_test_goes_on(commands):
    with emulators({"cells.0.readouts": ["1 s"], "stop": {"max_time": "2 s"}}) as bench:
        run = on_stress(commands)
        wait_for(lambda: journalled(JOURNAL, events.ReadoutCalled))
        assert is_off(bench)
        run.terminate()
        run.ends(4)
        assert main(["readout", str(JOURNAL), "--failed", "2=crack", "--who", "Ann"]) == 0
        resumed = commands.start("resume", JOURNAL, "--json")
        wait_for(lambda: len(journalled(JOURNAL, events.ReadoutCalled)) == 2)
        assert read_status(JOURNAL)["verdict"] is None
        assert main(["readout", str(JOURNAL), "--failed", "3", "--failed", "4", "--who", "Ann"]) == 0
        assert [unit for unit, _, _ in failures(resumed.ends(0).json)] == ["2", "3", "4"]
    verify(JOURNAL)
