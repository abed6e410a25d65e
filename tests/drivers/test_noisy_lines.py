"""Echoes, banners, stray bytes and wrong line settings, for every driver on a line."""

import asyncio
import contextlib
import random
import sys

import pytest
from pytest import approx

from rigctl.base.clock import Clock
from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl.plan.drivers import installed
from rigctl_drivers.transports.modbus import HOLDING, ModbusLine, framer
from tests.drivers.holding import OVENS, REGULATORS, connected, notes

SOURCES = {name: table for name, table in (OVENS | REGULATORS).items() if name != "mqtt"}
VISA = "TCPIP0::127.0.0.1::7::SOCKET"
SENSORS = {
    "scpi": {"driver": "scpi", "address": VISA, "read": "M? {channel}"},
    "scpi, serial": {"driver": "scpi", "address": "COM6", "read": "M? {channel}"},
    "scpi, a list": {"driver": "scpi", "address": VISA, "read": {"ask": "READ?", "list": True}},
    "modbus": {"driver": "modbus", "address": "COM6", "read": {"register": 0}, "channels": [0, 2, 4, 6, 8]},
    "keysight-daq": {"driver": "keysight-daq", "address": VISA},
    "keithley-daq": {"driver": "keithley-daq", "address": "ASRL1::INSTR"},
}
NOISY = {"echo": True, "nul_before_reply": True, "banner": "Welcome to the serial server"}


@pytest.mark.parametrize("case", SOURCES)
async def test_a_stress_is_set_and_stopped_over_a_line_with_an_echo_a_banner_and_nuls(case):
    name = "oven" if case in OVENS else "regulator"
    table = SOURCES[case]
    if case.startswith("watlow"):
        table = table | {"address": "COM3", "protocol": "rtu"}
    async with connected(name, {f"instruments.{name}": table}, quirks=NOISY) as rig:
        await rig.driver.apply(rig.target)
        assert (rig.plant.setpoint, (await rig.driver.read()).active) == (approx(rig.target.setpoint, abs=0.1), True)
        await rig.driver.make_safe()
        assert (rig.plant.active, (await rig.driver.read()).active) == (False, False)
    assert "sends each request back" in notes(rig.driver, "confirmed")


async def test_a_leak_detector_is_not_named_after_a_banner():
    changes = {"instruments.leak": {"driver": "inficon-lds3000", "address": "COM5"}, "cells.0.units": 1}
    async with connected("leak", changes, {"stop.failures": 1}, quirks=NOISY) as rig:
        assert await rig.driver.connect() == "INFICON MSB, serial 90001234567"
        assert (await rig.driver.read())[0].value > 0
    assert "Welcome" in notes(rig.driver, "warning")


@pytest.mark.parametrize("case", SENSORS)
async def test_after_stray_lines_a_leak_is_never_blamed_on_another_unit(case):
    rng = random.Random(case)
    async with connected("leak", {"instruments.leak": SENSORS[case] | {"timeout": "0.3 s"}}) as rig:
        honest, answer = rig.bench.rig.signals, rig.emulator.answer
        rig.bench.rig.signals = lambda name, spoilt: [
            seen._replace(value=90) if seen.unit == "3" else seen for seen in honest(name, spoilt)
        ]

        def answer_with_noise(request):
            if rng.random() < 0.08:
                vars(rig.wire).update(rng.choice([{"stray_line": "12"}, {"stray_line": "OK"}, {"repeats_a_reply": 1}]))
            return answer(request)

        rig.emulator.answer = answer_with_noise
        good_sweeps = 0
        while good_sweeps < 8:
            try:
                assert [seen.unit for seen in await rig.driver.read() if seen.value > 40] == ["3"]
                good_sweeps += 1
            except InstrumentError:
                with contextlib.suppress(InstrumentError):
                    await rig.driver.connect()


def scpi(address, **settings):
    table = Settings({"address": address, "read": "M?", "timeout": "0.3 s", **settings}, "test")
    return installed()["scpi"].load().roles()["failure"](table, Context(Clock(), ("1",), role="failure"))


@pytest.mark.parametrize(
    ("address", "reply", "words"),
    [
        ("TCPIP0::127.0.0.1::{}::SOCKET", b"ACME,METER\r", 'only .ACME,METER.*set terminator = "cr"'),
        ("socket://127.0.0.1:{}", b"\xf8\x80\xe0\x9e\xfe", "check `baud` and `framing`"),
        ("socket://127.0.0.1:{}", b"ACME,METER\r", None),
    ],
)
async def test_what_cannot_be_read_is_shown_with_the_setting_that_would_read_it(address, reply, words):
    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            while await reader.readline():
                writer.write(reply)

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        driver = scpi(address.format(server.sockets[0].getsockname()[1]))
        with pytest.raises(InstrumentError, match=words) if words else contextlib.nullcontext():
            assert await driver.connect() == "ACME,METER"
        await driver.close()


@pytest.mark.parametrize(
    ("address", "settings", "words"),
    [
        ("USB0::0x05E6::0x6510::04400000::INSTR", {}, "its extra `usb`"),
        ("GPIB0::16::INSTR", {}, "its extra `gpib`"),
        ("GPIB0::16::INSTR", {"visa_library": "absent-visa.so"}, "'absent-visa.so' cannot be loaded"),
    ],
)
def test_a_missing_visa_back_end_is_named(address, settings, words, commands):
    """In a process of its own, in which no back end can load. So nothing on this machine is looked for."""
    program = f"""
import asyncio, sys
sys.modules.update(usb=None, gpib=None, gpib_ctypes=None, Gpib=None)
from rigctl.instruments import *
from rigctl_drivers.leak.keithley import KeithleyDaq
driver = KeithleyDaq(Settings({ {"address": address, **settings}!r}, "test"), Context(Clock(), ("1",)))
try:
    asyncio.run(driver.connect())
except InstrumentError as error:
    print(error)
"""
    assert words in commands.start("-c", program, program=[sys.executable]).ends(0).out


async def test_a_late_copy_of_an_rtu_reply_is_not_taken_for_the_next_register():
    rtu = framer("rtu")

    async def serve(reader, writer):
        last = b""
        with contextlib.closing(writer), contextlib.suppress(ConnectionError, asyncio.IncompleteReadError):
            while request := await reader.readexactly(8):
                address = request[3]
                reply = rtu.encode(bytes([3, 2, 0, 100 + address]), 1, 0)
                writer.write(last + reply if address == 2 and last != reply else reply)
                last = reply

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        table = {"address": f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}", "protocol": "rtu"}
        line = ModbusLine(Settings(table, "test"), Context(Clock(), ("1",)))
        await line.connect(HOLDING, 0)
        assert [await line.read(HOLDING, address) for address in range(4)] == [[100], [101], [102], [103]]
        await line.close()
