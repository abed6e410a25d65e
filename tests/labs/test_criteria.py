"""Windows, percentages, readings in a row, warnings, units of measure, and the loss of a stress."""

import csv
from pathlib import Path

import pytest
from pytest import approx

import rigctl
from rigctl.cli import main
from rigctl.domain import events
from rigctl.journal.verify import verify
from tests.journal.forging import edit
from tests.labs.labs import METER, NO_FAILURES
from tests.operating import alarms, operated
from tests.plans import DROP
from tests.runs.test_real_faults import JOURNAL, on_stress
from tests.support import emulators, fault, journalled, planned, wait_for

DRIFT = {"mode": "drift", "instrument": "leak", "above": "+20 %", "below": "-20 %", "readings": 5}
"""With it, a simulated unit reads about 10."""
ONE_PIPE = {"cells.0.units": 1, "cells.0.failure": {"mode": "burst", "stress": "pressure", "below": "8 bar"}}


def offset(by, at="2 h", duration=None, unit="2", instrument="leak"):
    return fault("offset", instrument, at, duration, by=by, units=[unit])


def found_with(failure, *faults, script=(), **changes):
    found, _ = operated(NO_FAILURES | {"cells.0.failure": failure, "sim.faults": list(faults)} | changes, *script)
    return found


def modes(found):
    return {failure["unit"]: failure["mode"] for failure in found["cells"][0]["failures"]}


def test_a_window_fails_a_unit_on_either_side():
    window = {"instrument": "leak", "below": 4, "above": 6}
    found = found_with(window, offset(2), offset(-2, unit="3"), offset(0.5, unit="4"))
    assert [(failure["unit"], round(failure["value"])) for failure in found["cells"][0]["failures"]] == [
        ("2", 7),
        ("3", 3),
    ]


def test_a_capacitor_fails_by_its_capacitance_or_by_its_leakage():
    criteria = [
        {"mode": "capacitance", "instrument": "leak", "below": "-20 %"},
        {"mode": "leakage", "instrument": "meter", "above": 5},
    ]
    found = found_with(
        criteria, offset(-3), offset(9, "4 h", unit="5", instrument="meter"), **{"instruments.meter": METER}
    )
    assert modes(found) == {"2": "capacitance", "5": "leakage"}
    assert found["cells"][0]["failures"][0]["utc"].startswith("2000-01-01T02:00")
    assert main(["export", "test.db", "-o", "life.csv"]) == 0
    rows = list(csv.DictReader(Path("life.csv").read_text("utf-8-sig").splitlines()))
    assert [row["mode"] for row in rows] == ["capacitance", "leakage", "", "", ""]
    assert main(["fit", "life.csv"]) == 0


def test_a_percentage_is_of_each_unit_s_own_first_reading():
    faults = [
        offset(90, "0 s"),
        offset(15),
        offset(3, unit="3"),
    ]  # Unit 2 reads 100, then 115; unit 3 reads 10, then 13.
    assert modes(found_with(DRIFT, *faults)) == {"3": "drift"}


def test_a_first_reading_outlasts_a_kill():
    crash = {"kind": "crash", "at": "3 h", "duration": "10 min"}
    changes = {
        "cells.0.failure": DRIFT,
        "sim.faults": [offset(1.5), crash, offset(1.5, "4 h")],
        "stop": {"max_time": "6 h"},
    }
    planned(NO_FAILURES, changes)
    result = rigctl.run("plan.toml", sim=True)
    assert (modes(result.status), len(journalled(result.journal, events.BaselinesTaken))) == ({"2": "drift"}, 1)


def test_a_new_unit_gets_a_first_reading_of_its_own():
    found = found_with(DRIFT, offset(40, "3 h"), script=[(2.99, "replace", {"unit": "2"})], sample="2 min")
    assert modes(found) == {}


def test_a_first_reading_that_comes_late_voids_the_risks():
    found = found_with(
        DRIFT,
        fault("silent", "leak", "1 s", "2 h", units=["2"]),
        stop={"allowed_failures": 0, "max_time": "10 h"},
        **{"sim.thermal_lag": "5 min"},
    )
    assert "The first reading of unit 2 came late" in found["detail"]
    assert not found["risks_hold"]


def test_verify_refuses_a_first_reading_that_no_sensor_gave():
    found_with(DRIFT)
    edit(
        "test.db",
        """UPDATE events SET data = json_set(data, '$.readings."2"', json('[11.5, 11.5]')) WHERE kind = 'baselines'""",
        rechain=True,
    )
    with pytest.raises(rigctl.JournalError, match="unit 2 had no such first reading"):
        verify(Path("test.db"))


@pytest.mark.parametrize(("duration", "failed"), [("230 s", {}), ("290 s", {"2": "drift"})])
def test_readings_must_come_in_a_row(duration, failed):
    assert modes(found_with(DRIFT, offset(5, "2 h", duration), offset(5, "3 h", "230 s"))) == failed


def test_a_warning_comes_once_and_fails_nothing():
    found = found_with(DRIFT | {"warn_above": "+10 %"}, offset(1.5, "2 h", "1 h"), offset(1.5, "5 h"))
    assert (modes(found), found["cells"][0]["warned"], len(alarms(found, "warning"))) == ({}, ["2"], 1)


@pytest.mark.parametrize(
    ("sensor", "written", "level"),
    [
        ({"measure": "RES 1000"}, "1.2 kohm", 1200),
        ({"measure": "RES 1000"}, "300 mΩ", 0.3),
        ({"measure": "CURR:DC 1"}, "50 µA", 5e-5),
        ({"measure": "TEMP TC,K"}, "212 degF", 100),
        ({"unit": "mbar l/s", "scale": 2}, "1e-7 Pa m3/s", 1e-6),
        ({"unit": "dB", "scale": 2}, "40 dB", 40),
        ({"unit": "%RH", "scale": 2}, "60 %RH", 60),
    ],
)
def test_a_threshold_is_converted_to_the_sensor_s_unit(sensor, written, level):
    plan = planned({"instruments.leak": METER | sensor, "cells.0.failure.above": written})
    assert plan.cells[0].criteria[0].threshold.level == approx(level)


def test_an_open_circuit_is_past_any_percentage(commands):
    changes = {"instruments.leak": METER | {"measure": "RES 100"}, "cells.0.failure": DRIFT, "stop.failures": 1}
    with emulators(changes) as bench:
        run = on_stress(commands)
        wait_for(lambda: journalled(JOURNAL, events.BaselinesTaken))
        bench.call(lambda: setattr(bench.devices["leak"], "open_channels", [103]))
        assert modes(run.ends(0).json) == {"3": "drift"}
    assert "an open circuit" in run.err
    verify(Path(JOURNAL))


def test_a_pipe_does_not_fail_when_its_pressure_is_taken_off_on_purpose():
    changes = ONE_PIPE | {"instruments.leak": DROP, "cells.0.sim.failure_times": ["5 h"]}
    trouble = {
        "sim.faults": [fault("power_cut", "regulator", "3 h", "10 min"), fault("alarm", "oven", "4 h", "10 min")]
    }
    found, _ = operated(changes | trouble, (1, "pause", {}), (2, "continue", {}))
    assert [failure["hours"] for failure in found["cells"][0]["failures"]] == [approx(5, abs=0.15)]
