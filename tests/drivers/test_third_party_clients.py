"""Other people's clients against our emulators: a check on our reading of the protocols."""

import re
import shutil
import subprocess

import py2700
import pytest
import pyvisa
import VT4002
from alicat import FlowController
from cts_chamber import CTSChamber
from daqmon.instrument import HP34970A
from espec_pr3j import EspecPr3j, OperationMode
from gepace.pace import Pace, RateMode
from pymeasure.instruments.keithley import KeithleyDAQ6510
from pymeasure.instruments.thermotron import thermotron3800
from pytest import approx
from sockio.sio import TCP
from watlow_f4 import WatlowF4

from rigctl_drivers.chambers.cts import frame_of
from tests.drivers.rigs import ALICAT, HUMID
from tests.support import emulators, wait_for

KEITHLEY = {"driver": "keithley-daq", "address": "TCPIP0::127.0.0.1::7::SOCKET"}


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


def test_pymeasure_drives_the_thermotron(monkeypatch):
    monkeypatch.setattr(thermotron3800, "sleep", lambda seconds: None)
    with emulators({"instruments.oven": {"driver": "thermotron", "address": "TCPIP0::127.0.0.1::8::SOCKET"}}) as bench:
        ends = {"read_termination": "\r", "write_termination": "\r"}
        oven = thermotron3800.Thermotron3800(address(bench, "oven"), visa_library="@py", **ends)
        oven.setpoint = -40
        assert (oven.id[0], oven.setpoint, oven.mode) == ("3800 CHAMBER CONTROLLER", 23, 0)
        oven.run()
        assert (oven.setpoint, oven.mode) == (-40, oven.Thermotron3800Mode.MANUAL_MODE)
        wait_for(lambda: oven.temperature == approx(-40, abs=0.2))
        oven.stop()
        assert oven.mode == 0
        oven.adapter.close()


def test_pyvt4002_reads_the_ascii2_chamber():
    with emulators(HUMID, {"instruments.oven": {"driver": "voetsch-ascii2", "address": "COM3", "station": 0}}) as bench:
        bench.rig.plants["oven"].setpoint = -40
        chamber = VT4002.Connection(address(bench, "oven"))
        found = chamber.get_actual_values()
        chamber.ser.close()
    assert (found.temp1_nominal(), found.temp1_actual(), found.temp2_actual()) == approx((-40, 23, 40), abs=0.2)


def test_cts_chamber_drives_the_chamber(monkeypatch):
    monkeypatch.setattr(CTSChamber, "_RS232_PARITY", pyvisa.constants.Parity.none)  # A pseudo-terminal has none.
    with emulators(HUMID, {"instruments.oven": {"driver": "cts", "address": "COM3"}}) as bench:
        chamber = CTSChamber(serial_device=address(bench, "oven"))
        chamber.set_temperature(-12.5)
        chamber.set_humidity(85)
        chamber.start()
        chamber.pause()
        state = chamber.get_state()
        wait_for(lambda: chamber.get_temperature() == approx((-12.5, -12.5), abs=0.2))
        assert (state.running, state.paused, state.error, chamber.get_humidity()[1]) == (True, True, False, 85)
        chamber.stop()
        assert not chamber.get_state().running
        assert frame_of(1, "a0 -12.5") == chamber._prepare_frame("a0 -12.5")
        chamber._resource.close()


def test_mbpoll_drives_the_binder():
    with emulators({"instruments.oven": {"driver": "binder", "address": "COM3"}}) as bench:
        rtu = ("-m", "rtu", "-b", "9600", "-P", "none", "-r")
        mbpoll(*rtu, str(0x1581), "-t", "4:float", address(bench, "oven"), "85.5")
        assert mbpoll(*rtu, str(0x1077), "-t", "4:float", address(bench, "oven")) == [85.5]


def test_py2700_reads_the_2700():
    with emulators({"instruments.leak": KEITHLEY}) as bench:
        meter = py2700.Multimeter(address(bench, "leak"))
        meter.define_channels([101, 102, 120], py2700.MeasurementType.resistance(1000))
        meter.setup_scan()
        found = [reading.value for reading in meter.scan(0).readings.values()]
        assert meter.query("SYST:ERR?").startswith("0,")
        meter.device.close()
    assert found == [approx(12, abs=6), approx(12, abs=6), 9.9e37]


def test_pymeasure_sets_up_the_daq6510():
    with emulators({"instruments.leak": KEITHLEY, "sim.quirks.leak.model": "DAQ6510"}) as bench:
        meter = KeithleyDAQ6510(
            address(bench, "leak"), visa_library="@py", read_termination="\n", write_termination="\n"
        )
        meter.measure_resistance()
        meter.close_channel(101)
        assert ("DAQ6510" in meter.id, meter.check_errors()) == (True, [])
        meter.adapter.close()
