"""What `check` and a run say of each instrument's set-up, and when they ask."""

import signal

import pytest

from rigctl.cli import main
from rigctl.domain import events
from rigctl.views.status import read_status
from tests.drivers.rigs import ALICAT
from tests.plans import make_plan
from tests.processes import JOURNAL, RESUME, on_stress
from tests.support import emulators, journalled, strict_json, use_sensors, wait_for, write_plan

RIG = {
    "instruments.oven": {"driver": "julabo", "address": "COM3"},
    "instruments.regulator": ALICAT,
    "instruments.leak": {"driver": "keysight-daq", "address": "TCPIP0::127.0.0.1::7::SOCKET"},
    "sim.quirks": {"regulator": {"auto_tare": True}, "leak": {"stored_readings": 500}},
}


def test_check_says_what_it_confirmed_could_not_confirm_and_changed(capsys):
    with emulators(RIG) as bench:
        assert main(["check", "plan.toml", "--json"]) == 0
        found = strict_json(capsys.readouterr().out)
        assert main(["check", "plan.toml"]) == 0
        assert (bench.devices["regulator"].auto_tare, bench.devices["leak"].stored_readings) == (True, 0)
    oven, regulator, leak = (found["instruments"][name] for name in ("oven", "regulator", "leak"))
    assert ("it is in PSIG" in regulator["confirmed"], regulator["changed"], oven["changed"]) == (True, [], [])
    assert ("auto-tare" in regulator["will_change"][0], "stored readings" in leak["changed"][0]) == (True, True)
    assert found["warnings"] == [f"oven: {text}" for text in oven["unconfirmed"]] != []
    shown = capsys.readouterr().out
    assert all(f"\n  {label}: " in shown for label in ("confirmed", "NOT CONFIRMED", "changed", "a run changes"))


def test_check_shows_a_payload_that_it_cannot_read(mosquitto, capsys):
    with emulators({"cells.0.units": 3}) as bench:
        use_sensors(bench, mosquitto, stale="1 s")
        mosquitto.keep_publishing({"real/1": "12,5", "real/2": "12.5 dB", "real/3": "dry"})
        assert main(["check", "plan.toml"]) == 2
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("'12,5'", 'decimal = ","', 'suffix = "dB"', "words = "))


def test_a_run_says_once_what_is_unconfirmed_and_a_resume_checks_the_set_up_again(commands):
    with emulators(RIG) as bench, commands:
        run = on_stress(commands)
        run.send_signal(signal.SIGTERM)
        assert "oven: NOT CONFIRMED: it cannot say whether it is in °C" in run.ends(4).err
        noted = journalled(JOURNAL, events.SetupNoted)
        bench.devices["regulator"].unit = "bar"
        commands.start(*RESUME)
        refusal = wait_for(lambda: [event.error for _, event in journalled(JOURNAL, events.Command) if event.error])
        assert ("it is set to barG" in refusal[0], bench.rig.plants["regulator"].active) == (True, False)
        assert (journalled(JOURNAL, events.SetupNoted), read_status(JOURNAL)["cells"][0]["on_stress"]) == (noted, False)


@pytest.mark.parametrize(
    ("quirks", "message"),
    [
        ({"ovn": {}}, "did you mean oven"),
        ({"oven": {"eco": True}}, "did you mean echo"),
        ({"oven": {"alarms": 3}}, "expected a list"),
    ],
)
def test_mistakes_in_quirks(quirks, message, capsys):
    assert main(["run", str(write_plan(make_plan({"sim.quirks": quirks}))), "--emulate"]) == 2
    assert message in capsys.readouterr().err
