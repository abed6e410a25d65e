"""Each driver against the exchanges that its instrument's documentation gives, over a real socket."""

import asyncio
import contextlib
from types import SimpleNamespace

import pytest
from pytest import approx
from serial.tools import list_ports

from rigctl.base.clock import Clock
from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError, Reading, Target
from rigctl_drivers.chambers.espec import Espec
from rigctl_drivers.chambers.voetsch import Ascii2
from rigctl_drivers.pressure.druck_pace import DruckPace
from tests.support import emulators

ADDRESSES = {
    Ascii2: "socket://127.0.0.1:{}",
    Espec: "socket://127.0.0.1:{}",
    DruckPace: "TCPIP0::127.0.0.1::{}::SOCKET",
}
HELLO = {Espec: ("TYPE?", "T,T,S2,160.0"), DruckPace: ("*IDN?", "*IDN GE Druck,PACE5000,10388796,DK0367  v02.02.14")}
NO_ERROR = (":SYST:ERR?", ":SYST:ERR 0, No error")


def build(driver, address):
    return driver(Settings({"address": address, "timeout": "1 s"}, "test"), Context(Clock(speed=1000)))


@contextlib.asynccontextmanager
async def expecting(driver, *exchanges, hello=None):
    """Yields a connected driver. It must send exactly these requests, each with the right terminator."""
    script, heard, end = (
        [hello or HELLO[driver], *exchanges],
        [],
        {Espec: b"\r\n", DruckPace: b"\n", Ascii2: b"\r"}[driver],
    )

    async def serve(reader, writer):
        with contextlib.closing(writer), contextlib.suppress(asyncio.IncompleteReadError, ConnectionError):
            for _, reply in script:
                heard.append((await reader.readuntil(end)).removesuffix(end).decode())
                if reply:
                    writer.write(reply.encode() + end)
            await reader.read()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        instrument = build(driver, ADDRESSES[driver].format(server.sockets[0].getsockname()[1]))
        try:
            await instrument.connect()
            yield instrument
        finally:
            await instrument.close()
    assert heard == [request for request, _ in script]


@pytest.mark.parametrize(
    ("exchanges", "reading"),
    [
        ([("MON?", "23.0,85,CONSTANT,0")], Reading(23.0, True)),
        ([("MON?", "-40.5,,STANDBY,0")], Reading(-40.5, False)),
        ([("MON?", "85.0, OFF, 0")], Reading(85.0, False)),
        ([("MON?", "OK:MON?\r\n85.0,RUN,0")], Reading(85.0, True)),
        ([("MON?", "85.0,CONSTANT,2"), ("ALARM?", "2,7,12")], Reading(85.0, True, "alarm 7,12")),
    ],
)
async def test_espec_reads(exchanges, reading):
    async with expecting(Espec, *exchanges) as chamber:
        assert await chamber.read() == reading


async def test_espec_sets_its_own_limit_and_reads_everything_back():
    async with expecting(
        Espec,
        ("TEMP?", "23.0,25.0,60.0,-10.0"),
        ("TEMP, S-40.0 H50.0 L-43.0", "OK:TEMP, S-40.0 H50.0 L-43.0"),
        ("TEMP?", "23.0,-40.0,50.0,-43.0"),
        ("MODE, CONSTANT", "OK:MODE, CONSTANT"),
        ("MODE?", "CONSTANT"),
        ("MODE, STANDBY", "OK:MODE, STANDBY"),
        ("MODE?", "CONSTANT"),
        ("MODE, STANDBY", "NA:PROTECT ON"),
    ) as chamber:
        await chamber.apply(Target(-40, 2, 50))
        with pytest.raises(InstrumentError, match="reads back as CONSTANT"):
            await chamber.make_safe()
        with pytest.raises(InstrumentError, match="locked"):
            await chamber.make_safe()
        with pytest.raises(InstrumentError, match="ends at 160"):
            await chamber.check(Target(170, 2, 180))


async def test_ascii2_with_the_replies_in_a_chamber_s_own_help_text():
    numbers = "0050.0 0024.6 0080.0 0066.7 0090.0 0090.0 0000.0 0023.8 0000.0 0022.2 0000.0 0025.5 0000.0 0024.4"
    running, stopped = (("$01I", f"{numbers} {start}{'0' * 29}") for start in ("011", "001"))
    stop = (f"$01E 0050.0 0080.0 0090.0 0000.0 0000.0 0000.0 0000.0 001{'0' * 29}", "0")
    async with expecting(Ascii2, stop, stopped, hello=running) as chamber:
        await chamber.make_safe()


async def test_espec_does_not_start_on_a_setpoint_that_did_not_take():
    unchanged = ("TEMP?", "23.0,25.0,60.0,0.0")
    setting = ("TEMP, S85.0 H100.0 L0.0", "OK:TEMP, S85.0 H100.0 L0.0")
    async with expecting(Espec, unchanged, setting, unchanged) as chamber:
        with pytest.raises(InstrumentError, match="read back as 25"):
            await chamber.apply(Target(85, 2, 100))


SET_UP = [
    (":SENS:PRES:RANG?", ':SENS:PRES:RANG "20.00barg"'),
    (":SOUR:PRES:RANG?", ':SOUR:PRES:RANG "20.00barg"'),
    (":SENS:PRES:CORR:OFFS:STAT?", ":SENS:PRES:CORR:OFFS:STAT 0"),
    (":OUTP:ISOL:STAT?", ":OUTP:ISOL:STAT 1"),
]


def setting(header, value, reply=None):
    return [(f"{header} {value}", None), NO_ERROR, (f"{header}?", reply or f"{header} {value}")]


async def test_pace_sets_unit_rate_and_no_overshoot_before_control_goes_on():
    async with expecting(
        DruckPace,
        *SET_UP,
        (":SYST:ERR?", ':SYST:ERR -113,"Undefined header"'),
        NO_ERROR,
        *setting(":UNIT:PRES", "KPA"),
        *setting(":SOUR:PRES:SLEW:MODE", "LIN"),
        *setting(":SOUR:PRES:SLEW", "20", ":SOUR:PRES:SLEW 20.0000000"),
        *setting(":SOUR:PRES:SLEW:OVER", "0", ":SOUR:PRES:SLEW:OVER:STAT 0"),
        (":SOUR:PRES:LEV:IMM:AMPL:VENT?", ":SOUR:PRES:LEV:IMM:AMPL:VENT 2"),
        *setting(":SOUR:PRES:LEV:IMM:AMPL", "965.266", "965.2660000"),
        *setting(":OUTP:STAT", "1"),
        SET_UP[-1],
    ) as regulator:
        await regulator.apply(Target(965.266, 10, 1100, 20))


async def test_pace_reports_its_error_queue():
    refusal = (":SYST:ERR?", ':SYST:ERR -224,"Illegal parameter value"')
    async with expecting(DruckPace, *SET_UP, NO_ERROR, (":UNIT:PRES KPA", None), refusal, NO_ERROR) as regulator:
        with pytest.raises(InstrumentError, match="refused: -224"):
            await regulator.apply(Target(900, 10, 1100, 20))


async def test_pace_reads_in_whatever_unit_the_panel_has_and_refuses_another_querys_reply():
    unit, control = (":UNIT:PRES?", ":UNIT:PRES MBAR"), (":OUTP:STAT?", ":OUTP:STAT 1")
    pressure, stray = (":SENS:PRES?", ":SENS:PRES 3616.9282227"), (":SENS:PRES?", ":SOUR:PRES:SLEW 0.0")
    async with expecting(DruckPace, unit, pressure, *SET_UP, control, unit, stray) as regulator:
        assert await regulator.read() == (approx(361.69282), True, None)
        with pytest.raises(InstrumentError, match="unexpected reply"):
            await regulator.read()


@pytest.mark.parametrize(("span", "message"), [("3.50barg", "above its range"), ("20.00bara", "absolute")])
async def test_pace_refuses_a_range_that_does_not_suit(span, message):
    async with expecting(DruckPace, (":SOUR:PRES:RANG?", f':SOUR:PRES:RANG "{span}"')) as regulator:
        with pytest.raises(InstrumentError, match=message):
            await regulator.check(Target(900, 10, 1100))


@pytest.mark.parametrize("driver", [Espec, DruckPace])
async def test_another_kind_of_instrument_is_not_taken_for_ours(driver):
    with pytest.raises(InstrumentError, match=r"34970A.*right instrument"):
        async with expecting(driver, hello=(HELLO[driver][0], "HEWLETT-PACKARD,34970A,0,13-2-2")):
            pass


@pytest.mark.parametrize(("driver", "name"), [(Espec, "oven"), (DruckPace, "regulator")])
@pytest.mark.parametrize("kind", ["late", "drop", "garble"])
async def test_a_spoilt_reply_never_answers_a_later_query(driver, name, kind):
    with emulators({f"instruments.{name}.timeout": "1 s"}) as bench:
        instrument = build(driver, bench.plan.instruments[name].settings.text("address"))
        identity = await instrument.connect()
        bench.call(lambda: bench.rig.faults.active.append(SimpleNamespace(kind=kind, instrument=name, duration_s=None)))
        with pytest.raises(InstrumentError):
            await instrument.read()
        with pytest.raises(InstrumentError, match="not connected"):
            await instrument.read()
        plant = bench.rig.plants[name]
        state = {"value": 55.0, "setpoint": 55.0, "active": True}
        bench.call(lambda: [setattr(plant, key, value) for key, value in state.items()])
        assert await instrument.connect() == identity
        assert await instrument.read() == (approx(55, abs=1), True, None)
        await instrument.close()


async def test_a_usb_adapter_is_found_again_by_its_serial_number(monkeypatch):
    adapters = []
    monkeypatch.setattr(list_ports, "comports", lambda: adapters)
    chamber = build(Espec, "usb:A50285BI")
    with pytest.raises(InstrumentError, match="no USB adapter"):
        await chamber.connect()
    with emulators() as first, emulators() as second:
        for bench in (first, second):
            device = bench.plan.instruments["oven"].settings.text("address")
            adapters[:] = [SimpleNamespace(serial_number="A50285BI", device=device)]
            await chamber.connect()
            await chamber.apply(Target(85, 2, 100))
            assert bench.rig.plants["oven"].active
            assert chamber.resource == build(Espec, device).resource
        await chamber.close()
