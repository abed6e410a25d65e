"""Meters and leak detectors as their manuals describe them."""

import termios
from pathlib import Path

import pytest

from rigctl.instruments import OVERLOAD, InstrumentError
from rigctl.journal.verify import verify
from rigctl.views.status import read_status
from tests.drivers.holding import connected, notes
from tests.processes import JOURNAL, on_stress
from tests.support import emulators, failures

VISA = "TCPIP0::127.0.0.1::7::SOCKET"
METERS = [("keysight-daq", {}), ("keithley-daq", {"model": "2700"}), ("keithley-daq", {"model": "DAQ6510"})]
ONE_UNIT = {"cells.0.units": 1, "stop.failures": 1}


def meter(driver, quirks, **settings):
    return connected("leak", {"instruments.leak": {"driver": driver, "address": VISA, **settings}}, quirks=quirks)


def detector(quirks, **settings):
    table = {"driver": "inficon-lds3000", "address": "COM5", **settings}
    return connected("leak", {"instruments.leak": table}, ONE_UNIT, quirks=quirks)


@pytest.mark.parametrize(("driver", "quirks"), METERS)
@pytest.mark.parametrize(
    ("settings", "value"),
    [
        ({"measure": "RES 1000"}, OVERLOAD),
        ({"measure": "FRES", "scale": -2}, OVERLOAD),
        ({"measure": "RES", "overload": "unknown"}, None),
        ({"measure": "TEMP TC,K"}, None),
        ({"overload": "above"}, OVERLOAD),
    ],
)
async def test_an_open_circuit_is_above_any_threshold_on_a_resistance(driver, quirks, settings, value):
    async with meter(driver, quirks | {"open_channels": [103]}, **settings) as rig:
        seen = await rig.driver.read()
    assert [(each.unit, each.value) for each in seen if not 0 < (each.value or 0) < 40] == [("3", value)]
    assert ("overload" in notes(rig.driver, "unreadable")) == (value is None)


def test_a_broken_chain_fails_whatever_valid_says(commands):
    table = {"driver": "keysight-daq", "address": VISA, "measure": "RES 100", "valid": [0, 120]}
    with emulators({"instruments.leak": table, "stop.failures": 1}) as bench:
        run = on_stress(commands)
        bench.devices["leak"].open_channels = [104]
        run.ends(0)
    assert [unit for unit, *_ in failures(read_status(JOURNAL))] == ["4"]
    assert "unit 4 FAILED" in run.err
    verify(JOURNAL)


@pytest.mark.parametrize(("driver", "quirks"), METERS)
async def test_a_function_changed_at_a_meter_s_panel_gives_no_reading_and_is_set_again(driver, quirks):
    async with meter(driver, quirks, measure="RES") as rig:
        await rig.driver.read()
        rig.emulator.functions[102] = "VOLT"
        with pytest.raises(InstrumentError, match="channel 102 reads in V"):
            await rig.driver.read()
        await rig.driver.connect()
        assert (len(await rig.driver.read()), rig.emulator.functions[102]) == (5, "RES")


async def test_a_keysight_on_rs232_uses_xon_and_xoff():
    async with meter("keysight-daq", {"uses_xon_xoff": True}, address="ASRL1::INSTR") as rig:
        assert len(await rig.driver.read()) == 5
        port = rig.bench.plan.instruments["leak"].settings.text("address").removeprefix("ASRL").partition("::")[0]
        with Path(port).open("rb", buffering=0) as terminal:
            assert termios.tcgetattr(terminal)[0] & termios.IXON


@pytest.mark.parametrize(
    ("quirks", "settings", "remedy", "words"),
    [
        ({"zero": True}, {}, {"zero": True}, "zero = true"),
        ({"fault": 650}, {}, {"allowed_warnings": [650]}, "650; clear that"),
        ({"mode": "SNIFF"}, {"mode": "vacuum"}, {"mode": "sniff"}, "sniff mode, not vacuum"),
    ],
)
async def test_a_leak_detector_s_reading_counts_only_as_the_plan_has_it_set_up(quirks, settings, remedy, words):
    async with detector(quirks, **settings) as rig:
        assert ((await rig.driver.read())[0].value, words in notes(rig.driver, "unreadable")) == (None, True)
    async with detector(quirks, **remedy) as rig:
        assert (await rig.driver.read())[0].value > 0


async def test_a_leak_detector_s_mode_must_stay_as_it_was():
    async with detector({}) as rig:
        assert (await rig.driver.read())[0].value > 0
        rig.emulator.mode = "SNIFF"
        assert (await rig.driver.read())[0].value is None
