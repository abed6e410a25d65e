"""Other people's clients against our emulators: a check on our reading of the protocols."""

import re
import shutil
import subprocess

import pytest
import pyvisa
from alicat import FlowController
from daqmon.instrument import HP34970A
from espec_pr3j import EspecPr3j, OperationMode
from gepace.pace import Pace, RateMode
from pytest import approx
from sockio.sio import TCP
from watlow_f4 import WatlowF4

from tests.drivers.rigs import ALICAT
from tests.support import emulators, wait_for


def test_espec_pr3j_drives_the_chamber():
    with emulators() as bench:
        resource = f"ASRL{bench.plan.instruments['oven'].settings.text('address')}::INSTR"
        chamber = EspecPr3j(resource_path=resource, resource_manager=pyvisa.ResourceManager("@py"))
        assert chamber.get_mode() == OperationMode.STANDBY
        chamber.set_temperature_limits(upper_limit=105.0, lower_limit=5.0)
        chamber.set_target_temperature(85.0)
        chamber.set_mode(OperationMode.CONSTANT)
        status, state = chamber.get_temperature_status(), chamber.get_test_area_state()
        chamber.close()
    assert (status.target_temperature, status.upper_limit, status.lower_limit) == (85, 105, 5)
    assert status.current_temperature == approx(85, abs=0.5)
    assert (state.operation_state, state.number_of_alarms) == (OperationMode.CONSTANT, 0)


def test_gepace_drives_the_regulator():
    with emulators() as bench:
        pace = Pace(TCP("127.0.0.1", int(bench.plan.instruments["regulator"].settings.text("address").split("::")[2])))
        module = pace[1]
        assert pace.idn().startswith("GE Druck,PACE5000,")
        assert (module.src_pressure_rate_mode(), module.src_pressure_rate_overshoot()) == (RateMode.Maximum, True)
        assert module.unit("BAR") == "BAR"
        assert module.src_pressure_rate(20) == 20
        assert module.src_pressure_rate_mode(RateMode.Linear) == RateMode.Linear
        assert module.src_pressure_rate_overshoot(False) is False
        assert module.src_pressure_setpoint(5.5) == 5.5
        assert module.start() is True
        wait_for(lambda: module.pressure() == approx(5.5, abs=0.02))
        assert bench.rig.plants["regulator"].setpoint == 550
        assert module.src_pressure_setpoint(9999) == 5.5
        assert [pace.error()[0], pace.error()[0]] == [-222, 0]
        pace.close()


def address(bench, name):
    return bench.plan.instruments[name].settings.text("address")


def mbpoll(*arguments):
    program = shutil.which("mbpoll") or pytest.skip("mbpoll is not installed")
    shown = subprocess.run(
        [program, "-a", "1", "-0", "-1", *arguments], capture_output=True, text=True, check=True
    ).stdout
    return [float(value) for value in re.findall(r"^\[\d+\]:\s+(\S+)", shown, re.M)]


def test_mbpoll_and_watlow_f4_drive_the_f4():
    with emulators({"instruments.oven": {"driver": "watlow-f4", "address": "COM3", "run_event": 1}}) as bench:
        rtu = ("-m", "rtu", "-b", "9600", "-P", "none", "-r")
        assert mbpoll(*rtu, "100", address(bench, "oven")) == [approx(734, abs=2)]  # °F, in tenths
        mbpoll(*rtu, "901", address(bench, "oven"), "1")
        chamber = WatlowF4(address(bench, "oven"))
        chamber.temperature_setpoint = -40.0
        assert (chamber.temperature, chamber.temperature_setpoint) == (approx(23, abs=0.2), -40)
        chamber.instrument.serial.close()
        assert bench.rig.plants["oven"].setpoint == -40


def test_mbpoll_drives_the_f4t():
    with emulators(
        {"instruments.oven": {"driver": "watlow-f4t", "address": "socket://127.0.0.1:9", "run_event": 1}}
    ) as bench:
        tcp = ("-m", "tcp", "-p", address(bench, "oven").rpartition(":")[2], "-r")
        mbpoll(*tcp, "2782", "-t", "4:float", "127.0.0.1", "--", "185")
        mbpoll(*tcp, "16594", "127.0.0.1", "63")
        wait_for(lambda: mbpoll(*tcp, "2820", "-t", "4:float", "127.0.0.1") == [approx(185, abs=0.2)])
        assert bench.rig.plants["oven"].setpoint == approx(85)


async def test_alicat_drives_the_regulator():
    with emulators({"instruments.regulator": ALICAT | {"absolute": True}}) as bench:
        async with FlowController(address(bench, "regulator")) as controller:
            assert "10v20" in await controller.get_firmware()
            await controller.set_pressure(50.42)
            await controller.hold()
            assert bench.devices["regulator"].held
            await controller.cancel_hold()
        assert (bench.rig.plants["regulator"].setpoint, bench.devices["regulator"].held) == (
            approx(246.3, abs=0.1),
            False,
        )


def test_daqmon_reads_the_logger():
    with emulators({"instruments.leak": {"driver": "keysight-daq", "address": "ASRL1::INSTR"}}) as bench:
        logger = HP34970A(address(bench, "leak").removeprefix("ASRL").removesuffix("::INSTR"))
        logger.open()
        assert logger.idn().startswith("HEWLETT-PACKARD,34970A")
        logger.configure_dc_voltage([101, 102, 120], "10")
        logger.enable_channel_in_readings()
        found = logger.query_readings_with_channels("READ?")
        logger.close()
    assert found == [(approx(12, abs=6), 101), (approx(12, abs=6), 102), (9.9e37, 120)]
