from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import constants

from rigctl import PlanError
from rigctl.base import quantities
from rigctl.base.clock import Clock
from rigctl.plan.drivers import build_drivers
from rigctl.plan.files import load_plan
from rigctl.plan.model import Source
from rigctl.plan.parsing.plan import parse_plan
from tests.plans import DROP, PLAN, SPRT, make_plan
from tests.support import ROOT, fault, write_plan

SECOND_CELL = PLAN["cells"][0] | {"name": "second"}


@pytest.mark.parametrize(
    ("changes", "key", "advice"),
    [
        ({"sampel": "1 s"}, "sampel", "did you mean sample?"),
        ({"cells.0.pressure.setpiont": "1 bar"}, "cells[1].pressure.setpiont", "did you mean setpoint?"),
        ({"instruments.oven.topic": "x"}, "instruments.oven.topic", "unknown key"),
        ({"instruments.leak.topik": "x"}, "instruments.leak.topik", "did you mean topic?"),
        ({"cells.0.pressure.setpoint": 140}, "cells[1].pressure.setpoint", 'no unit; write a pressure such as "'),
        ({"cells.0.pressure.setpoint": "140 torr"}, "cells[1].pressure.setpoint", "unknown unit 'torr'"),
        ({"cells.0.pressure.setpoint": "1 mPa"}, "cells[1].pressure.setpoint", "unknown unit"),
        ({"cells.0.pressure.setpoint": "1,000 kPa"}, "cells[1].pressure.setpoint", "ambiguous"),
        ({"cells.0.pressure.setpoint": "85 degC"}, "cells[1].pressure.setpoint", "psi, bar"),
        ({"cells.0.pressure.setpoint": "13 bar"}, "cells[1].pressure.setpoint", "below max, 12 bar"),
        ({"cells.0.temperature.setpoint": "213 degF"}, "cells[1].temperature.setpoint", "below max, 212 °F"),
        ({"cells.0.temperature.setpoint": "-1 K"}, "cells[1].temperature.setpoint", "absolute zero"),
        ({"cells.0.temperature.max": DROP}, "cells[1].temperature.max", "missing"),
        ({"cells.0.temperature.instrument": "ovn"}, "cells[1].temperature.instrument", "did you mean oven?"),
        ({"cells.0.temperature.pause_above": "86 degC"}, "cells[1].temperature.pause_above", "between 87 °C and"),
        ({"cells.0.pressure.instrument": "oven"}, "cells[1].pressure", "already used for temperature"),
        ({"cells.0.failure.above": DROP}, "cells[1].failure", "give above or below"),
        ({"cells.0.failure.above": float("nan")}, "cells[1].failure.above", "plain number"),
        ({"cells.0.units": ["a", "a", "b"]}, "cells[1].units", "two units are named 'a'"),
        ({"cells.0.units": True}, "cells[1].units", "whole number"),
        ({"cells.0.units": 10**9}, "cells[1].units", "10,000 at most"),
        ({"cells.0.name": "a\x1b[2J"}, "cells[1].name", "control character"),
        ({"cells.1": PLAN["cells"][0]}, "cells[2].name", "two cells"),
        ({"cells.1": SECOND_CELL, "cells.1.temperature.setpoint": "90 degC"}, "cells[2].temperature", "something else"),
        ({"cells": PLAN["cells"][0]}, "cells", "[[cells]]"),
        ({"stop.failures": 6}, "stop.failures", "use 1 to 5"),
        ({"stop": DROP}, "stop", "never end"),
        ({"stop.sprt": SPRT | {"bad": {"shape": 1, "scale": "1200 min"}}}, "stop.sprt.bad", "same as good"),
        ({"stop.sprt": SPRT | {"bad": {"shape": 1, "scale": "99 h"}}}, "stop.sprt.bad", "swap"),
        ({"stop.sprt": SPRT | {"alpha": 0.5, "beta": 0.5}}, "stop.sprt.alpha", "must be below 1"),
        ({"stop.sprt": SPRT | {"beta": 0}}, "stop.sprt.beta", "above 0"),
        ({"life.distribution": "Weibul"}, "life.distribution", "did you mean weibull?"),
        ({"life.model.pressure": "power"}, "life.model.pressure", "two different"),
        ({"record": "1 s"}, "record", "at least as long as sample"),
        ({"instruments.oven.driver": "espek"}, "instruments.oven.driver", "did you mean espec?"),
        ({"instruments.oven.driver": "druck-pace"}, "instruments.oven.driver", "is for pressure"),
        ({"instruments.regulator.address": "COM4"}, "instruments.regulator.address", "VISA resource"),
        ({"instruments.leak.address": "mqtt://me:secret@host"}, "instruments.leak.address", "RIGCTL_MQTT_PASSWORD"),
        ({"instruments.leak.topic": "rig/+"}, "instruments.leak.topic", "wildcard"),
        ({"instruments.leak.topic": "rig/leak"}, "instruments.leak.topic", "{unit}"),
        ({"instruments.leak.ca_file": "ca.pem"}, "instruments.leak.ca_file", "mqtts://"),
        ({"sim.faults": [fault("no_vent", "oven", "1 h")]}, "sim.faults[1].instrument", "choose from regulator"),
    ],
)
def test_an_error_names_the_file_the_key_and_what_would_be_right(changes, key, advice):
    with pytest.raises(PlanError) as caught:
        build_drivers(load_plan(write_plan(make_plan(changes))), Clock())
    assert str(caught.value).startswith(f"plan.toml: {key}: ")
    assert advice in str(caught.value)
    assert "secret" not in str(caught.value)


def paths(node, prefix=""):
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from paths(value, f"{prefix}{key}.")


FULL = {"stop.sprt": SPRT, "sim.faults": [fault("silent", "leak", "1 h", "1 h", units=["1"])]}
scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)


@given(st.sampled_from(list(paths(make_plan(FULL)))), scalars | st.lists(scalars) | st.just({}) | st.just("1e999 h"))
def test_no_value_anywhere_gives_anything_but_a_plan_or_a_plan_error(path, value):
    try:
        plan = parse_plan(Source("plan.toml", "", make_plan(FULL, {path: value})))
        assert build_drivers(plan, Clock())
    except PlanError as error:
        assert str(error).startswith("plan.toml: ")


@pytest.mark.parametrize(
    ("dimension", "written", "inside"),
    [
        (quantities.TEMPERATURE, "85 °C", 85),
        (quantities.TEMPERATURE, "185degF", constants.convert_temperature(185, "F", "C")),
        (quantities.TEMPERATURE, "530 K", constants.convert_temperature(530, "K", "C")),
        (quantities.TEMPERATURE, "\N{MINUS SIGN}40\N{NO-BREAK SPACE}C", -40),
        (quantities.TEMPERATURE_DIFFERENCE, "2 degC", 2),
        (quantities.TEMPERATURE_DIFFERENCE, "9 °F", 5),
        (quantities.PRESSURE, "140 psi", 140 * constants.psi / 1000),
        (quantities.PRESSURE, "3 barg", 3 * constants.bar / 1000),
        (quantities.PRESSURE, "1.5 MPa", 1500),
        (quantities.PRESSURE_RATE, "6 bar/min", 10),
        (quantities.TIME, "1.5 d", 1.5 * constants.day),
        (quantities.TIME, "2e3 hours", 2000 * constants.hour),
    ],
)
def test_quantities(dimension, written, inside):
    assert dimension.parse(written)[0] == approx(inside)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_plan_saved_by_notepad_loads(encoding):
    text = write_plan(make_plan({"name": "Prüfung"})).read_text("utf-8").replace("degC", "°C")
    Path("plan.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    plan = load_plan("plan.toml")
    assert (plan.name, plan.stresses["oven"].target.setpoint) == ("Prüfung", 85)


def test_bad_toml_shows_its_line():
    Path("plan.toml").write_text('name = "x"\nsample = 1 s\n')
    with pytest.raises(PlanError, match=r"line 2[\s\S]*sample = 1 s[\s\S]*quotes"):
        load_plan("plan.toml")


def test_instruments_may_come_from_a_rig_file_beside_the_plan():
    Path("lab").mkdir()
    spare = {"spare": {"driver": "espec", "address": "COM9"}}
    write_plan({"instruments": PLAN["instruments"] | spare}, "lab/bench.toml")
    path = write_plan(make_plan({"instruments": DROP, "rig": "bench.toml"}), "lab/plan.toml")
    assert list(build_drivers(load_plan(path), Clock())) == ["oven", "regulator", "leak"]
    write_plan({"instruments": make_plan({"instruments.oven.baud": "fast"})["instruments"]}, "lab/bench.toml")
    with pytest.raises(PlanError, match=r"bench\.toml: instruments\.oven\.baud"):
        build_drivers(load_plan(path), Clock())


def test_units_are_numbered_on_through_later_cells():
    plan = load_plan(write_plan(make_plan({"cells.1": SECOND_CELL})))
    assert plan.cells[1].units == ("6", "7", "8", "9", "10")


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.toml")), ids=lambda path: path.name)
def test_shipped_plans_are_valid(path):
    assert build_drivers(load_plan(path), Clock())


def test_another_code_page_is_refused_and_not_guessed():
    Path("plan.toml").write_bytes(write_plan(make_plan({"name": "Партия"})).read_text("utf-8").encode("cp1251"))
    with pytest.raises(PlanError, match=r"line 1 .* save the file as UTF-8"):
        load_plan("plan.toml")
