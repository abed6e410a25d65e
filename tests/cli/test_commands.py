"""The installed command, as a separate process."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from rigctl.domain import events
from tests.plans import SPRT, make_plan
from tests.support import (
    REAL_TIME,
    emulators,
    failures,
    free_port,
    is_off,
    journalled,
    use_sensors,
    wait_for,
    write_plan,
)


def test_demo_reaches_a_verdict_over_all_three_transports(commands):
    demo = commands.start("demo", "--json").ends(0)
    assert (demo.json["verdict"], demo.json["safe"], demo.json["mode"]) == ("accept", True, "emulate")
    assert [unit for unit, *_ in failures(demo.json)] == ["1", "2", "3"]
    identities = " ".join(found["identity"] for found in demo.json["instruments"].values())
    assert all(word in identities for word in ("Espec", "PACE5000", "MQTT"))
    assert "with 90% likelihood-ratio limits" in demo.err


def test_a_live_run_with_mosquitto_leaves_the_instruments_vented_and_stopped(commands, mosquitto):
    payloads = mosquitto.keep_publishing({f"real/{unit}": '{"leak": {"db": 12}}' for unit in (1, 2, 3)})
    with emulators({"cells.0.units": 3, "stop.failures": 2, "cells.0.failure.hold": "0.3 s"}) as bench:
        use_sensors(bench, mosquitto, field="leak.db")
        run = commands.start("run", "plan.toml", "--journal", "test.db", "--json")
        wait_for(lambda: journalled("test.db", events.OnStress))
        oven, pace = bench.rig.plants["oven"], bench.devices["regulator"]
        assert (oven.active, oven.setpoint, oven.high_limit) == (True, 85, 100)
        assert (pace.unit, pace.rate_mode, pace.overshoot) == ("KPA", "LIN", False)

        payloads["real/2"] = '{"leak": {"db": 71}}'
        wait_for(lambda: journalled("test.db", events.Failure))
        during = commands.start("status", "test.db", "--json").ends(0).json
        assert (during["state"], during["verdict"], during["safe"]) == ("running", None, False)
        assert not is_off(bench)

        payloads["real/1"] = '{"leak": {"db": true}}'
        run.ends(0)
        assert is_off(bench)
    assert (run.json["state"], run.json["verdict"], run.json["reason"]) == ("finished", "complete", "failures")
    assert [unit for unit, *_ in failures(run.json)] == ["2", "1"]
    assert commands.start("status", "test.db", "--json").ends(0).json == run.json


@pytest.mark.parametrize("own_addresses", [False, True])
def test_emulate_serves_a_controller_in_another_process(commands, own_addresses):
    addresses = {
        "oven": "socket://127.0.0.1:{}",
        "regulator": "TCPIP::127.0.0.1::{}::SOCKET",
        "leak": "mqtt://127.0.0.1:{}",
    }
    changes = {f"instruments.{name}.address": form.format(free_port()) for name, form in addresses.items()}
    if not own_addresses:
        changes["instruments.oven.address"] = "COM3"
    write_plan(make_plan(REAL_TIME, changes, {"cells.0.sim.failure_times": ["1 s", "2 s", "3 s"]}))
    emulate = commands.start("emulate", "plan.toml", "--json")
    wait_for(lambda: emulate.out)
    assert (emulate.json["instruments"]["leak"] == changes["instruments.leak.address"]) == own_addresses
    plan = "plan.toml" if own_addresses else emulate.json["plan"]
    assert len(failures(commands.start("run", plan, "--json").ends(0).json)) == 3
    wait_for(lambda: emulate.err.count("regulator: idle, at 0 bar") == 2)
    emulate.send_signal(signal.SIGINT)
    emulate.ends(0)


def test_check_identifies_each_instrument_and_moves_nothing(commands):
    with emulators() as bench:
        found = commands.start("check", "plan.toml", "--json").ends(0).json["instruments"]
        assert is_off(bench)
        assert (bench.devices["regulator"].unit, bench.rig.plants["oven"].high_limit) == ("MBAR", 180)
    assert found["oven"]["identity"].startswith("Espec")
    assert found["leak"]["reading"] == "5 of 5 units heard"
    # Not the emulators' old addresses: another test may have that pty by now.
    write_plan(make_plan({"instruments.oven.address": "no-such-port"}))
    assert commands.start("check", "plan.toml").ends(2).out.count("PROBLEM") == 3
    assert "nothing has moved" in commands.start("run", "plan.toml").ends(2).err
    assert not list(Path().glob("*.db*"))


def test_a_newcomers_first_steps(commands):
    commands.start("init").ends(0)
    assert "exists already" in commands.start("init").ends(2).err
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert "140 psi gauge" in commands.start("check", "plan.toml", "--offline", env=ascii_only).ends(0).out
    assert "ACCEPT" in commands.start("run", "plan.toml", "--sim").ends(0).out


def test_a_rejection_exits_3_but_its_status_exits_0(commands):
    write_plan(make_plan({"stop.sprt": SPRT, "cells.0.sim.failure_times": ["1 min"] * 3}))
    assert (
        commands.start("run", "plan.toml", "--sim", "--journal", "t.db", "--json").ends(3).json["verdict"] == "reject"
    )
    assert "REJECT" in commands.start("status", "t.db").ends(0).out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "absent.toml"], "absent.toml: No such file"),
        (["run", "bad.toml"], "bad.toml: stop.failures: "),
        (["run", "plan.toml", "--sim", "--journal", "no/such/folder.db"], "No such file"),
        (["run", "plan.toml", "--emulate", "--speed", "nan"], "the speed must be"),
        (["status", "plan.toml"], "not a rigctl journal"),
        (["emulate", "plan.toml", "-o", "bad.toml"], "was not written by this command"),
    ],
)
def test_bad_input_exits_2_with_its_cause(commands, arguments, message):
    write_plan(make_plan())
    write_plan(make_plan({"stop.failures": 99}), "bad.toml")
    process = commands.start(*arguments).ends(2)
    assert message in process.err
    assert not process.out


def test_the_statistics_load_no_database_plotting_or_instrument_library():
    code = "import sys, rigctl.life; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "numpy" in loaded
    assert not {"sqlite3", "sqlalchemy", "matplotlib", "serial", "pyvisa", "aiomqtt", "pytest"} & set(loaded)
