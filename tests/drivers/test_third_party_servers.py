"""Our drivers against other people's simulators and servers."""

import contextlib
import json
import socket
import struct
import sys
from pathlib import Path

import pytest
from pymodbus.framer import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
from pytest import approx

from rigctl.base.clock import Clock
from rigctl.base.settings import Settings
from rigctl.domain import events
from rigctl.instruments import OFFLINE, Context, InstrumentError, Reading, Target
from rigctl.plan.drivers import installed
from tests.support import emulators, free_port, journalled, use_sensors, wait_for

WARM = Target(55.5, 1, 90)


@contextlib.asynccontextmanager
async def connected(driver, role, units=(), **settings):
    instrument = (
        installed()[driver].load().roles()[role](Settings(settings, "test"), Context(Clock(10), units, role=role))
    )
    try:
        instrument.identity = await instrument.connect()
        yield instrument
    finally:
        await instrument.close()


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def simulator(commands, package, name):
    port = free_port()
    device = {
        "class": name,
        "name": "device",
        "package": f"{package}.simulator",
        "transports": [{"type": "tcp", "url": f"127.0.0.1:{port}"}],
    }
    Path("simulator.json").write_text(json.dumps({"devices": [device]}))
    commands.start("-c", "simulator.json", program=[Path(sys.executable).with_name("sinstruments-server")])
    wait_for(lambda: listening(port))
    return port


@pytest.mark.parametrize("peer", ["julabo-version-1", "julabo-version-2", "julabo"])
async def test_julabo(peer, commands):
    if peer == "julabo":
        port = simulator(commands, "julabo", "JulaboCF")
    else:
        port, lewis = free_port(), Path(sys.executable).with_name("lewis")
        commands.start(
            "julabo", "-e", "200", "-p", f"{peer}: {{bind_address: 127.0.0.1, port: {port}}}", program=[lewis]
        )
        wait_for(lambda: listening(port))
    async with connected("julabo", "temperature", address=f"socket://127.0.0.1:{port}", timeout="1 s") as bath:
        assert "JULABO" in bath.identity
        await bath.apply(WARM)
        assert (await bath.read())[1:] == (True, None)
        while peer != "julabo" and (await bath.read()).value != approx(55.5, abs=0.1):
            pass  # the julabo simulator's temperature never moves
        await bath.make_safe()
        assert not (await bath.read()).active


async def test_scpi_against_the_gepace_simulator(commands):
    def query(header):
        return {"ask": f"{header}?", "reply": f"{header} {{value}}"}

    settings = {
        "address": f"TCPIP0::127.0.0.1::{simulator(commands, 'gepace', 'Pace')}::SOCKET",
        "unit": "bar",
        "read": query(":SENS1:PRES"),
        "set": ":SOUR1:PRES:LEV:IMM:AMPL {value}",
        "setpoint": query(":SOUR1:PRES:LEV:IMM:AMPL"),
        "start": ":OUTP1:STAT 1",
        "safe": ":OUTP1:STAT 0",
        "confirm": {"read": query(":OUTP1:STAT"), "equals": 0},
    }
    async with connected("scpi", "pressure", **settings) as pace:
        await pace.apply(Target(550, 5, 900))
        assert (await pace.read()).active
        await pace.make_safe()
        assert not (await pace.read()).active


@contextlib.asynccontextmanager
async def modbus_server(protocol, words):
    """Yields the settings that reach it, and its registers. It knows the framing, and nothing of any device."""
    port, registers = free_port(), [words.get(address, 0) for address in range(17000)]
    device = SimDevice(1, simdata=[SimData(0, values=registers, datatype=DataType.REGISTERS)])
    framer = FramerType.SOCKET if protocol == "tcp" else FramerType.RTU
    server = ModbusTcpServer(device, framer=framer, address=("127.0.0.1", port))
    await server.serve_forever(background=True)
    try:
        yield (
            {"address": f"socket://127.0.0.1:{port}", "protocol": protocol},
            lambda at, n=1: server.async_getValues(1, 3, at, n),
        )
    finally:
        await server.shutdown()


async def test_watlow_f4():
    async with (
        modbus_server("rtu", {100: 0x10000 - 4000, 606: 2, 901: 0}) as (settings, registers),
        connected("watlow-f4", "temperature", run_event=2, **settings) as chamber,
    ):
        assert await chamber.read() == Reading(-40, False)
        await chamber.apply(WARM)
        assert [*await registers(300), *await registers(2010)] == [13190, 1]
        await chamber.make_safe()
        assert await registers(2010) == [0]


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
async def test_watlow_f4t(protocol):
    words = dict(enumerate(map(ord, "F4T1L4EAA1H1AAA"), 16)) | {2821: 0x41BC, 6730: 15, 14080: 15, 1356: 88, 16594: 62}
    async with (
        modbus_server(protocol, words) as (settings, registers),
        connected("watlow-f4t", "temperature", run_event=1, **settings) as chamber,
    ):
        assert await chamber.read() == Reading(23.5, False)
        await chamber.apply(Target(85, 1, 100))
        assert [*await registers(2782, 2), *await registers(16594)] == [0x0000, 0x42AA, 63]


async def test_binder():
    hot = [0x0000, 0x42AA]  # 85.0, with its low word first
    words = {0x11AA: 0x41BC, 0x1078: 0x42AA, 0x1A22: 0x0001}
    async with (
        modbus_server("rtu", words) as (settings, registers),
        connected("binder", "temperature", address=settings["address"]) as chamber,
    ):
        assert await chamber.read() == Reading(23.5, False)
        await chamber.apply(Target(85, 1, 100))
        assert [await registers(0x1581, 2), await registers(0x156F, 2), await registers(0x1A22)] == [hot, hot, [0x800]]
        await chamber.make_safe()
        assert await registers(0x1A22) == [0]


@pytest.mark.parametrize("protocol", ["tcp", "rtu"])
async def test_declared_modbus(protocol):
    words = dict(enumerate(struct.unpack(">6H", struct.pack(">3f", 1.5, float("nan"), -2)), 40))
    async with modbus_server(protocol, words) as (settings, _):
        point = {"register": 40, "type": "float32"}
        async with connected("modbus", "failure", tuple("abc"), read=point, scale=2, offset=1, **settings) as sensors:
            assert [seen.value for seen in await sensors.read()] == [4, None, -3]
        async with connected("modbus", "failure", ("a",), read={"register": 60000}, **settings) as sensors:
            with pytest.raises(InstrumentError, match="illegal address"):
                await sensors.read()


@pytest.mark.parametrize(
    ("settings", "topic", "payload", "value", "presence", "offline", "online"),
    [
        (
            {"preset": "zigbee2mqtt"},
            "zigbee2mqtt/a",
            '{"battery":99,"water_leak":true}',
            True,
            "zigbee2mqtt/bridge/state",
            '{"state":"offline"}',
            '{"state":"online"}',
        ),
        (
            {"preset": "tasmota", "field": "ANALOG.A0"},
            "tele/a/SENSOR",
            '{"ANALOG":{"A0":1024}}',
            1024,
            "tele/a/LWT",
            "Offline",
            "Online",
        ),
        (
            {"preset": "shelly", "device": "shellyflood-{unit}"},
            "shellies/shellyflood-a/sensor/flood",
            "false",
            False,
            "shellies/shellyflood-a/online",
            "false",
            "true",
        ),
    ],
)
async def test_presets_through_mosquitto(mosquitto, settings, topic, payload, value, presence, offline, online):
    mosquitto.publish(presence, offline, retain=True)
    async with connected("mqtt", "failure", ("a",), address=mosquitto.address, **settings) as sensors:
        for message in ((topic, payload), (presence, online), (topic, payload)):
            mosquitto.publish(*message)
        seen = []
        while len(seen) < 3:
            seen += await sensors.read()
    assert [observation[1:] for observation in seen] == [(OFFLINE, True), (value, False), (value, True)]


def test_a_sensor_that_goes_offline_is_unwatched_at_once(mosquitto, commands):
    with emulators({"cells.0.units": 3}) as bench, commands:
        use_sensors(bench, mosquitto, stale="1 h", availability="status/{unit}")
        sound = mosquitto.keep_publishing({f"real/{unit}": "0" for unit in "123"})
        commands.start("run", "plan.toml", "--journal", "test.db")
        wait_for(lambda: journalled("test.db", events.OnStress))
        mosquitto.publish("status/2", "offline")
        assert wait_for(lambda: journalled("test.db", events.Unwatched))[0][1].positions == ["2"]
        sound["status/2"] = "online"
        wait_for(lambda: journalled("test.db", events.Watched))
