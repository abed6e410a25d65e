"""Voltage, vacuum, the order of stresses, one-sided tolerances, and a chamber that is only read."""

import json
import signal

import pytest
from pytest import approx

import rigctl
from rigctl.cli import main
from rigctl.domain import events
from rigctl.journal.verify import verify
from tests.drivers.holding import NO_BROKER, REGULATORS, listen
from tests.labs.labs import BIASED, NO_FAILURES, SUPPLY, VACUUM, VOLTAGE, commands_in
from tests.operating import JOURNAL, alarms, operated
from tests.plans import DROP, PLAN
from tests.runs.test_real_faults import on_stress
from tests.support import emulators, failures, fault, journalled, wait_for

ON_IN_ORDER = ["oven apply", "oven humidity apply", "supply apply"]
OFF_IN_ORDER = ["supply make_safe", "oven humidity make_safe", "oven finish", "oven make_safe"]
COLD = {"instrument": "oven", "setpoint": "-40 degC", "tolerance": "3 K", "min": "-50 degC", "max": "40 degC"}
ONLY_READ = {"cells.0.temperature.control": False}


def after_the_stress_is_on(journal):
    commands = commands_in(journal)
    return commands[commands.index("supply apply") + 1 :]


def test_stresses_go_on_in_order_and_off_in_reverse(simulate):
    result = simulate(BIASED)
    assert [command for command in commands_in(result.journal) if command.endswith("apply")] == ON_IN_ORDER
    assert after_the_stress_is_on(result.journal)[:4] == OFF_IN_ORDER
    assert (result.safe, result.status["cautions"]) == (True, [])


def test_a_person_s_pause_keeps_the_order_too():
    operated(NO_FAILURES | BIASED | {"sim.thermal_lag": "1 min"}, (1, "pause", {}), (2, "continue", {}))
    commands = after_the_stress_is_on(JOURNAL)
    assert commands[:4] == OFF_IN_ORDER
    assert commands[4:7] == ON_IN_ORDER


@pytest.mark.parametrize("trouble", [fault("overshoot", "supply", "1.5 h", by="10 V"), fault("alarm", "oven", "1.5 h")])
def test_an_emergency_waits_for_no_order(simulate, trouble):
    result = simulate(BIASED | {"sim.faults": [trouble]})
    late = [(t, command.action) for t, command in journalled(result.journal, events.Command) if 5000 < t < 7200]
    assert {action for _, action in late} == {"make_safe"}
    assert (len(late), late[-1][0] - late[0][0]) == (3, 0)


def test_an_abort_cuts_a_planned_stop_short():
    found, refusals = operated(NO_FAILURES | BIASED | {"sim.thermal_lag": "20 min"}, (12.5, "abort", {}))
    assert (found["verdict"], found["safe"], found["cautions"], refusals) == (
        "complete",
        True,
        ["oven is still hot"],
        [],
    )


def test_the_bias_goes_off_when_the_climate_is_lost_and_returns_with_it():
    found, _ = operated(NO_FAILURES | BIASED | {"sim.faults": [fault("overshoot", "oven", "2 h", "1 h", by="-20 K")]})
    supply = [
        (round(t / 3600), command.action)
        for t, command in journalled(JOURNAL, events.Command)
        if command.instrument == "supply"
    ]
    assert supply[2:4] == [(2, "make_safe"), (3, "apply")]
    assert (found["verdict"], failures(found)) == ("complete", [])


def test_a_chamber_that_cannot_reach_its_finish_is_stopped_all_the_same(simulate):
    result = simulate(
        BIASED
        | {
            "sim.faults": [
                fault("overshoot", "oven", "6.9 h", by="1.9 K"),
                fault("overshoot", "oven", "7.2 h", by="20 K"),
            ],
            "cells.0.sim.failure_times": ["2 h", "4 h", "6.3 h"],
            "safety.reach": "2 h",
        }
    )
    assert (result.verdict, result.safe) == ("complete", True)
    assert "has not reached 30 °C" in alarms(result.status, "excursion")[-1]


def test_a_supply_that_stays_charged_is_not_safe(simulate):
    result = simulate(BIASED | {"sim.faults": [fault("no_vent", "supply", "3 h")]})
    assert (result.safe, result.exit_code) == (False, 5)
    assert result.status["instruments"]["supply"]["read_back"].startswith("not discharged, at 4")


@pytest.mark.parametrize("sign", ["", "-"])
def test_a_unit_that_reads_nothing_with_no_voltage_has_not_failed(sign):
    voltage = VOLTAGE | {"setpoint": f"{sign}48 V"}
    changes = {
        "instruments.supply": SUPPLY,
        "cells.0.voltage": voltage,
        "cells.0.failure": {"instrument": "leak", "below": 4, "above": 6},
    }
    found, _ = operated(changes | {"cells.0.sim.failure_times": ["5 h"]}, (1, "pause", {}), (2, "continue", {}))
    assert [unit for unit, _, _ in failures(found)] == ["1"]
    assert len(journalled(JOURNAL, events.Suspect)) == 1
    assert found["instruments"]["supply"]["read_back"].startswith("discharged")


@pytest.mark.parametrize(
    ("pressure", "read_back"),
    [
        (VACUUM, "vented, at 101"),
        (VACUUM | {"room": "840 mbar abs"}, "vented, at 8"),
        ({"instrument": "regulator", "setpoint": "-0.8 bar", "tolerance": "0.02 bar", "max": "0.1 bar"}, "vented, at "),
        (
            {"instrument": "regulator", "setpoint": "150 psia", "tolerance": "2 psi", "max": "170 psia"},
            "vented, at 14.",
        ),
    ],
)
def test_a_vacuum_or_an_absolute_pressure_is_safe_at_the_room_s(simulate, pressure, read_back):
    result = simulate({"cells.0.pressure": pressure})
    assert [hours for _, _, hours in failures(result.status)] == approx([2, 4, 6], abs=0.02)
    assert result.status["instruments"]["regulator"]["read_back"].startswith(read_back)
    verify(result.journal)


def test_a_vacuum_that_is_trapped_is_not_safe(simulate):
    result = simulate({"cells.0.pressure": VACUUM, "sim.faults": [fault("no_vent", "regulator", "1 h")]})
    assert result.exit_code == 5
    assert result.status["instruments"]["regulator"]["read_back"].startswith("not vented")


@pytest.mark.parametrize("model", ["druck-pace", "alicat", "alicat, absolute", "scpi regulator"])
@pytest.mark.parametrize("setpoint", ["200 mbar abs", "-0.8 bar"])
def test_each_regulator_holds_a_vacuum_and_lets_the_air_back_in(model, setpoint):
    pressure = {
        "instrument": "regulator",
        "setpoint": setpoint,
        "tolerance": "20 mbar",
        "max": "0.2 bar",
        "rate": "5 bar/s",
    }
    changes = {"instruments.regulator": REGULATORS[model], "cells.0.pressure": pressure, "stop": {"max_time": "0.5 s"}}
    with emulators(NO_BROKER, changes) as bench:
        result = rigctl.run("plan.toml")
        plant = bench.rig.plants["regulator"]
        assert (result.verdict, result.safe) == ("complete", True)
        assert bench.call(lambda: (plant.value, plant.active)) == (approx(0, abs=5), False)


def test_a_cold_soak_is_guarded_by_min(simulate):
    changes = NO_FAILURES | {
        "cells.0.temperature": COLD,
        "cells.0.pressure": DROP,
        "stop": {"allowed_failures": 0, "max_time": "96 h"},
        "sample": "5 min",
    }
    assert simulate(changes).status["cautions"] == ["oven is still cold"]
    assert (
        "below its min"
        in simulate(changes | {"sim.faults": [fault("overshoot", "oven", "9 h", by="-15 K")]}).status["detail"]
    )


@pytest.mark.parametrize(("by", "lost_h"), [("7 K", 0), ("-3 K", 1)])
def test_a_one_sided_tolerance_is_commanded_inside_its_band(simulate, by, lost_h):
    changes = {"cells.0.temperature.tolerance": {"below": "0 K", "above": "10 K"}, "sim.thermal_lag": "1 s"}
    result = simulate(changes | {"sim.faults": [fault("overshoot", "oven", "1 h", "1 h", by=by)]})
    assert sum(gap["hours"] for gap in result.status["gaps"]) == approx(lost_h, abs=0.05)
    assert "at 87." in result.status["instruments"]["oven"]["read_back"]


def test_each_cell_ends_at_its_own_limit(simulate):
    cell = PLAN["cells"][0] | {"sim": {"failure_times": []}}
    result = simulate({"cells": [cell | {"max_time": "3 h"}, cell | {"name": "long"}], "stop": {"max_time": "5 h"}})
    assert [cell["hours"] for cell in result.status["cells"]] == approx([3, 5])


def test_a_chamber_that_is_only_read_is_still_judged(simulate):
    result = simulate(ONLY_READ | {"sim.faults": [fault("overshoot", "oven", "1 h", "1 h", by="-9 K")]})
    assert "oven" not in " ".join(commands_in(result.journal))
    assert len(alarms(result.status, "excursion")) == len(result.status["gaps"]) == 1
    assert (result.safe, result.status["instruments"]["oven"]["safe"]) == (True, None)
    assert result.status["cautions"] == ["oven is only read, and is not made safe"]


def test_a_chamber_that_is_only_read_gets_no_command_from_a_run_its_watchdog_or_safe(commands, capsys):
    with emulators(ONLY_READ) as bench, commands:
        heard = listen(bench.devices["oven"])
        on_stress(commands).send_signal(signal.SIGKILL)
        wait_for(lambda: journalled(JOURNAL, events.SafetyChecked))
        assert main(["safe", "plan.toml", "--json"]) == 0
        assert bench.rig.plants["oven"].active
    assert [request for request in heard if "?" not in request] == []
    assert json.loads(capsys.readouterr().out)["cautions"] == ["oven is only read, and is not made safe"]
