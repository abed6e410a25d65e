"""Readings that are logged beside the units: the room, the supply, and the product's own temperature."""

import csv
import json
import re
from pathlib import Path

import pytest
from pytest import approx

import rigctl
from rigctl.cli import main
from rigctl.domain import events
from rigctl.journal.verify import verify
from tests.labs.labs import BOARD, METER
from tests.operating import alarms
from tests.plans import make_plan
from tests.support import NASTY, emulators, failures, fault, journalled, write_plan

AIR = {"instrument": "leak", "topic": "rig/air", "unit": "bar", "alarm_below": "600 kPa", "alarm_above": 10}
MEASURED = BOARD | {"cells.0.temperature.measured_by": "board"}


def test_a_channel_is_alarmed_once_and_fails_nothing(simulate):
    faults = [
        fault("offset", "leak", "1 h", "30 s", by=-3, units=["air"]),
        fault("offset", "leak", "3 h", "1 h", by=-3, units=["air"]),
    ]
    result = simulate({"channels.air": AIR, "sim.faults": faults})
    (alarm,) = alarms(result.status, "channel")
    assert re.match(r"CHANNEL: air reads (5|4\.9)\S* bar, and has an alarm above 10 bar or below 6 bar", alarm)
    assert (result.verdict, len(failures(result.status)), result.status["gaps"]) == ("complete", 3, [])


def test_a_silent_channel_is_alarmed(simulate):
    result = simulate({"channels.air": AIR, "sim.faults": [fault("silent", "leak", "1 h", units=["air"])]})
    assert alarms(result.status, "channel") == ["CHANNEL: air has had no usable reading for 2.5 min"]


def test_a_channel_is_exported_and_charted_and_its_name_stays_text(simulate):
    journal = str(simulate({"channels": {NASTY: AIR}}).journal)
    assert main(["export", journal, "--what", "readings", "-o", "readings.csv"]) == 0
    rows = list(csv.DictReader(Path("readings.csv").read_text("utf-8-sig").splitlines()))
    assert float(rows[100][f"'{NASTY} (bar)"]) == approx(8, abs=0.05)
    assert main(["report", journal, "-o", "report.html"]) == 0
    report = Path("report.html").read_text()
    assert ": channel of leak" in report
    assert "<img src=x" not in report


def test_ageing_follows_the_product_and_not_the_air(simulate):
    def began_s(changes):
        return journalled(simulate(changes | {"sample": "10 s", "stop.failures": 1}).journal, events.OnStress)[0][0]

    assert began_s(MEASURED) - began_s(BOARD) == approx(120, abs=20)
    cool = simulate(MEASURED | {"sim.faults": [fault("offset", "probe", "1 h", "1 h", by=-5)]})
    assert [gap["hours"] for gap in cool.status["gaps"]] == [approx(1, abs=0.05)]
    assert re.match("EXCURSION: board reads (80|79)", alarms(cool.status, "excursion")[0])
    verify(cool.journal)


@pytest.mark.parametrize(("instrument", "by", "name"), [("probe", 20, "board"), ("oven", "20 K", "oven")])
def test_max_guards_both(simulate, instrument, by, name):
    result = simulate(MEASURED | {"sim.faults": [fault("offset", instrument, "1 h", by=by)]})
    assert (result.reason, result.safe) == ("interlock", True)
    assert result.status["detail"].startswith(f"{name} reads 10")


def test_a_thermocouple_that_breaks_pauses_the_test(simulate):
    result = simulate(MEASURED | {"sim.faults": [fault("impossible", "probe", "1 h", "20 min", value=9.9e37)]})
    assert journalled(result.journal, events.Paused)[0][1].why == "board has no reading, and it guards oven"
    assert result.verdict == "complete"


THERMOCOUPLE = {"channel": 120, "measure": "TEMP TC,K"}
SENSORS = {
    "keysight-daq": (METER | {"scale": 10}, THERMOCOUPLE),
    "keithley-daq": ({"driver": "keithley-daq", "address": "ASRL1::INSTR", "measure": "RES"}, THERMOCOUPLE),
    "scpi": ({"driver": "scpi", "address": "COM6", "read": "MEAS? (@{channel})"}, {"read": "TEMP?"}),
    "modbus": ({"driver": "modbus", "address": "COM9", "read": {"register": 0}}, {"channel": 20, "scale": 0.1}),
    "mqtt": (
        {"driver": "mqtt", "address": "mqtt://127.0.0.1:9", "topic": "rig/{unit}"},
        {"topic": "board", "field": "t"},
    ),
}


@pytest.mark.parametrize("driver", SENSORS)
def test_the_instrument_that_reads_the_units_reads_the_product_s_temperature_too(driver, capsys):
    sensor, channel = SENSORS[driver]
    changes = {
        "instruments.leak": sensor,
        "channels.board": {"instrument": "leak", "unit": "degC", **channel},
        "cells.0.temperature.measured_by": "board",
        "cells.0.sim.failure_times": ["0.5 s"],
        "stop.failures": 1,
    }
    with emulators(changes):
        assert main(["check", "plan.toml", "--json"]) == 0
        assert (
            "5 of 5 units heard, board reads 2" in json.loads(capsys.readouterr().out)["instruments"]["leak"]["reading"]
        )
        result = rigctl.run("plan.toml")
    assert (result.verdict, [unit for unit, _, _ in failures(result.status)]) == ("complete", ["1"])
    verify(result.journal)


def test_an_instrument_that_nothing_uses_is_warned_of(capsys):
    path = write_plan(make_plan({"instruments.spare": METER}))
    assert main(["check", str(path), "--offline", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["warnings"] == [
        "Nothing uses spare, so it is never read. To log it, add it to [channels]."
    ]
    assert "Nothing uses spare" in journalled(rigctl.run(path, sim=True).journal, events.Notice)[0][1].text
