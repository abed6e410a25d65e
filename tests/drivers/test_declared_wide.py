"""What a plan can say of a SCPI or Modbus instrument, against devices that are written apart from our emulators."""

import asyncio
import contextlib
import math

import pytest

import rigctl
from rigctl.cli import main
from rigctl.instruments import OVERLOAD, InstrumentError, Target
from tests.drivers.holding import notes
from tests.drivers.rigs import MODBUS_REGULATOR, SCPI_OVEN
from tests.drivers.test_third_party_servers import connected, modbus_server
from tests.plans import make_plan
from tests.support import REAL_TIME, failures, write_plan

OVEN = {
    "unit": "degC",
    "decimal": ",",
    "setup": "REMOTE",
    "read": {"ask": "ALL?", "field": 1, "separator": ";"},
    "setpoint": {"ask": "ALL?", "field": 2, "separator": ";"},
    "set": ["SP {value:+06.1f}", "TAKE"],
    "start": "RUN",
    "safe": "STOP",
    "confirm": {"read": {"ask": "ALL?", "field": 3, "separator": ";", "mask": 1}, "equals": 0},
    "alarm": {"read": {"ask": "ALL?", "field": 3, "separator": ";", "mask": 6}, "name": "alarm bits"},
    "require": {"read": "LOOP?", "equals": "AUTO", "name": "loop mode"},
    "range": ["-40 degC", "180 degC"],
}


@contextlib.asynccontextmanager
async def device(replies):
    """Yields its address, and the list of the commands that it has had. It answers from `replies` as they then are."""
    heard = []

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(ConnectionError):
            while request := (await reader.readline()).decode().strip():
                reply = {"*IDN?": "ACME,THING", **replies}.get(request)
                if reply is None:
                    heard.append(request)
                else:
                    writer.write(reply.encode() + b"\n")

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        yield f"TCPIP0::127.0.0.1::{server.sockets[0].getsockname()[1]}::SOCKET", heard


async def test_set_up_fields_formats_masks_several_writes_alarms_and_requirements():
    replies = {"ALL?": "23,5;85,4;9", "LOOP?": "AUTO"}
    async with device(replies) as (address, heard), connected("scpi", "temperature", address=address, **OVEN) as oven:
        assert await oven.read() == (23.5, True, None)
        await oven.apply(Target(85.44, 0.1, 100))
        assert heard == ["REMOTE", "SP +085,4", "TAKE"]
        with pytest.raises(InstrumentError, match="outside its range"):
            await oven.check(Target(250, 1, 260))
        with pytest.raises(InstrumentError, match="more digits"):
            await oven.check(Target(85.44, 0.01, 100))
        replies["ALL?"] = "23,5;85,4;12"
        assert await oven.read() == (23.5, False, "alarm bits 4")
        replies["LOOP?"] = "MANUAL"
        assert math.isnan((await oven.read()).value)
        assert await oven.find_panel_change(Target(85.4, 1, 100)) == "its loop mode is 'MANUAL', not 'AUTO'"


async def test_a_stop_waits_for_no_set_up_and_is_sent_again_after_it():
    replies = {"ALL?": "23;85;0"}
    async with device(replies) as (address, heard), connected("scpi", "temperature", address=address, **OVEN) as oven:
        await oven.make_safe()
        assert heard == ["STOP", "REMOTE", "STOP"]


async def test_a_list_is_in_the_order_of_its_channels_and_an_open_resistance_is_an_overload():
    replies = {"READ?": "1.5OHM,101,9.9E37OHM,105,9.91E37OHM,109"}
    settings = {
        "setup": ["CONF:RES (@{channels})", "SAMP:COUN {count}", "DELAY 0,(@{channel})"],
        "read": {"ask": "READ?", "list": True, "fields_per_unit": 2},
        "suffix": "OHM",
        "channels": [109, 101, 105],
    }
    async with (
        device(replies) as (address, heard),
        connected("scpi", "failure", tuple("abc"), address=address, **settings) as meter,
    ):
        assert [seen.value for seen in await meter.read()] == [None, 1.5, OVERLOAD]
        assert heard[:3] == ["CONF:RES (@101,105,109)", "SAMP:COUN 3", "DELAY 0,(@109)"]
        replies["READ?"] = "1.5OHM,101"
        with pytest.raises(InstrumentError, match="expect 6 fields"):
            await meter.read()


@pytest.mark.parametrize(
    ("reply", "advice", "remedy", "value"),
    [
        ("12,5", 'decimal = ","', {"decimal": ","}, 12.5),
        ("12.5 dB", 'suffix = "dB"', {"suffix": "dB"}, 12.5),
        ("12,5 dB", 'decimal = "," and suffix = "dB"', {"decimal": ",", "suffix": "dB"}, 12.5),
        ("dry", 'words = { "dry" = false }', {"words": {"dry": False}}, False),
        ("9.9E37", 'overload = "above"', {"overload": "above"}, OVERLOAD),
    ],
)
async def test_an_unreadable_reply_is_shown_and_the_remedy_reads_it(reply, advice, remedy, value):
    async with device({"M?": reply}) as (address, _):
        async with connected("scpi", "failure", ("a",), address=address, read="M?") as sensor:
            assert (await sensor.read())[0].value is None
            assert all(words in notes(sensor, "unreadable") for words in (reply, advice))
        async with connected("scpi", "failure", ("a",), address=address, read="M?", **remedy) as sensor:
            assert (await sensor.read())[0].value == value


async def test_a_sensor_with_an_alarm_vouches_for_no_unit():
    settings = {"read": "M?", "alarm": {"read": {"ask": "SYST:ERR?", "field": 1}}}
    async with (
        device({"M?": "1", "SYST:ERR?": '-330,"Self-test failed"'}) as (address, _),
        connected("scpi", "failure", ("a",), address=address, **settings) as sensor,
    ):
        assert ((await sensor.read())[0].value, "alarm -330" in notes(sensor, "unreadable")) == (None, True)


async def test_a_modbus_mask_leaves_the_other_bits_as_they_are():
    settings = {
        "unit": "degC",
        "write_function": 16,
        "setup": {"register": 9, "value": 7},
        "read": {"register": 1},
        "set": [{"register": 2}, {"register": 3, "value": 1}],
        "setpoint": {"register": 2},
        "start": {"register": 4, "mask": 2, "value": True},
        "safe": {"register": 4, "mask": 2, "value": False},
        "confirm": {"read": {"register": 4, "mask": 2}, "equals": 0},
        "alarm": [{"read": {"register": 4, "mask": 0x4000}}, {"read": {"register": 60000}, "optional": True}],
    }
    async with (
        modbus_server("tcp", {4: 0x8001}) as (line, registers),
        connected("modbus", "temperature", **line, **settings) as oven,
    ):
        await oven.apply(Target(85.4, 1, 100))
        assert [*await registers(2, 3), *await registers(9)] == [85, 1, 0x8003, 7]
        assert (await oven.read())[1:] == (True, None)
        await oven.make_safe()
        assert await registers(4) == [0x8001]


def test_such_instruments_can_be_rehearsed():
    meter = {
        "driver": "scpi",
        "address": "COM6",
        "setup": "SCAN (@{channels})",
        "read": {"ask": "READ?", "list": True, "fields_per_unit": 3, "field": 2},
        "words": {"dry": False, "wet": True},
    }
    changes = {
        "instruments.oven": {"driver": "scpi", "address": "COM3", **OVEN},
        "instruments.leak": meter,
        "cells.0.sim.failure_times": ["1 s"],
        "stop.failures": 1,
    }
    result = rigctl.run(write_plan(make_plan(REAL_TIME, changes)), emulate=True, journal="test.db")
    assert (result.safe, [unit for unit, *_ in failures(result.status)]) == (True, ["1"])


@pytest.mark.parametrize(
    ("name", "table", "message"),
    [
        ("oven", SCPI_OVEN | {"set": "SP {value:%s}"}, "is no known format"),
        ("oven", SCPI_OVEN | {"read": {"ask": "A?", "list": True}}, "use `field` for one value"),
        ("oven", SCPI_OVEN | {"read": {"ask": "A?", "field": 2}, "decimal": ","}, "must not be the decimal mark"),
        ("oven", SCPI_OVEN | {"pause_after_write": "1 min"}, "would delay a vent"),
        ("oven", SCPI_OVEN | {"alarm": {"clear": 0}}, "alarm.read: missing"),
        ("oven", SCPI_OVEN | {"require": {"read": "A?"}}, "require.equals: expected"),
        ("oven", SCPI_OVEN | {"range": ["180 degC", "0 degC"]}, "the lowest setpoint, and then"),
        ("oven", SCPI_OVEN | {"words": {"dry": "no"}}, "words.dry: expected a plain number"),
        ("oven", {"driver": "binder", "address": "COM3", "model": "mk56"}, "safe: missing"),
        ("regulator", MODBUS_REGULATOR | {"safe": {"register": 1, "mask": 2, "value": 1}}, "not in the mask"),
        ("regulator", MODBUS_REGULATOR | {"read": {"coil": 1, "mask": 1}}, "holds a whole number"),
        ("leak", {"driver": "keithley-daq", "address": "GPIB0::1::INSTR", "measure": "FREQ"}, "expected a function"),
    ],
)
def test_mistakes(name, table, message, capsys):
    assert main(["check", str(write_plan(make_plan({f"instruments.{name}": table}))), "--offline"]) == 2
    assert message in capsys.readouterr().err
