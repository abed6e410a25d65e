"""Every driver passes the public kit over its real transport, and runs a whole emulated test."""

import asyncio
import contextlib
import re
import socketserver
import threading
from urllib.parse import urlsplit

import pytest
from pytest import approx

import rigctl
from rigctl.base.clock import Clock
from rigctl.cli import main
from rigctl.conformance import Panel, Relay, check_driver, tampering
from rigctl.conformance.wire import STRAY_LINE
from rigctl.domain import events
from rigctl.instruments import Context, InstrumentError, Reading, Target
from rigctl.journal.verify import verify
from rigctl.plan.drivers import build_drivers, installed
from rigctl.plan.simulation import Fault
from rigctl_drivers.chambers.espec import Espec
from tests.drivers.holding import NO_BROKER
from tests.drivers.rigs import ALICAT, HEARTBEATS, MODBUS_REGULATOR, RIGS, SCPI_OVEN, heartbeat
from tests.plans import DROP, PLAN, make_plan
from tests.support import REAL_TIME, ROOT, emulators, failures, journalled, strict_json, wait_for, write_plan

QUICK = Clock(speed=20)


class OnTheBench:
    def __init__(self, bench, names):
        self._bench, self._names = bench, names

    def upset(self, how):
        faults = self._bench.rig.faults
        if how == "hang up":  # the next request finds it gone
            cut_off = faults.is_cut_off

            def once(name):
                faults.is_cut_off = cut_off if name == self._names[-1] else once
                return True

            faults.is_cut_off = once
        elif how == "stray":
            self._bench.wires[self._names[0]].stray_line = STRAY_LINE
        elif how == "repeat":
            self._bench.wires[self._names[0]].repeats_a_reply = True
        else:
            self._bench.call(lambda: faults.active.append(Fault(how, 0, None, self._names[0], (), 0)))


UNITS = {
    "alicat": ("unit", "bar"),
    "druck-pace": ("unit", "PSI"),
    **dict.fromkeys(("julabo", "thermotron", "weiss-simserv"), ("fahrenheit", True)),
    **dict.fromkeys(("watlow-f4", "watlow-f4t"), ("fahrenheit", False)),
}
UNKNOWN_ALARMS = {
    "alicat": ("status_codes", ["Z9Z"]),
    "binder": ("alarm", 77),
    "cts": ("error", 120),
    "espec": ("alarms", [99]),
    "julabo": ("alarm", "-9876 NEW"),
    "thermotron": ("alarm", 4096),
    "watlow-f4": ("alarms", [2]),
    "watlow-f4t": ("alarms", [6]),
    "weiss-simserv": ("status_bits", 64),
}


def panel_of(bench, name, device):
    driver, plant = bench.plan.instruments[name].driver, bench.rig.plants[name]

    def toggle(quirks):
        if driver not in quirks or name != device:
            return None
        (quirk, value), emulator, usual = quirks[driver], bench.devices[device], []

        def set_quirk(is_on):
            usual.append(getattr(emulator, quirk))
            setattr(emulator, quirk, value if is_on else usual[0])

        return set_quirk

    def ignore(is_on):
        for each in bench.rig.plants.values():
            each.ignores_commands = is_on

    return Panel(lambda by: bench.call(lambda: plant.turn_knob(by)), toggle(UNITS), ignore, toggle(UNKNOWN_ALARMS))


def with_timeouts(changes):
    plan = make_plan(changes)
    return {"instruments": {name: table | {"timeout": "0.5 s"} for name, table in plan["instruments"].items()}}


def cases():
    seen = {}
    for rig, changes in RIGS.items():
        plan = make_plan(changes)
        for name, table in plan["instruments"].items():
            seen.setdefault(f"{table['driver']} {name}", (rig, name))
            if name == "oven" and "humidity" in plan["cells"][0]:
                seen.setdefault(f"{table['driver']} humidity", (rig, "oven humidity"))
    return seen


def test_the_rigs_have_every_driver():
    assert {case.split()[0] for case in cases()} == set(installed())


@pytest.mark.parametrize("case", cases())
async def test_the_kit(case):
    rig, name = cases()[case]
    with emulators(RIGS[rig], with_timeouts(RIGS[rig]), speed=20) as bench, contextlib.ExitStack() as stack:
        plan, stress = bench.plan, bench.plan.stresses.get(name)
        device = stress.part_of if stress and stress.part_of else name
        on_its_wire = list(bench.wires[device].devices) if device in bench.wires else []
        wire = OnTheBench(bench, [device, *on_its_wire])
        if not on_its_wire:
            settings = plan.instruments[name].settings
            wire = stack.enter_context(Relay(urlsplit(settings.text("address")).port, late_s=0.7))
            settings.values["address"] = f"mqtt://127.0.0.1:{wire.port}"
        drivers = build_drivers(plan, QUICK)
        if name != device and not case.startswith("watlow"):  # these follow their chamber's own switch
            apply, chamber = drivers[name].apply, drivers[device]

            async def start_both(target):
                await chamber.connect()
                await chamber.apply(plan.stresses[device].target)
                await chamber.close()
                await apply(target)

            drivers[name].apply = start_both
        await check_driver(
            drivers[name],
            wire,
            stress and stress.target,
            unit="2",
            strict=True,
            panel=stress and panel_of(bench, name, device),
        )


@pytest.mark.parametrize("driver", HEARTBEATS)
async def test_the_kit_on_a_heartbeat(driver):
    with emulators(heartbeat(HEARTBEATS[driver] | {"timeout": "0.5 s"})) as bench, contextlib.ExitStack() as stack:
        wire = OnTheBench(bench, ["relay"])
        if driver == "mqtt":
            settings = bench.plan.instruments["relay"].settings
            wire = stack.enter_context(Relay(urlsplit(settings.text("address")).port, late_s=0.7))
            settings.values["address"] = f"mqtt://127.0.0.1:{wire.port}"
        await check_driver(build_drivers(bench.plan, QUICK)["relay"], wire, strict=True)
        assert wait_for(lambda: bench.rig.last_beat_s)


async def test_the_kit_catches_bad_drivers(monkeypatch):
    class Unsafe(Espec):
        async def make_safe(self):
            pass

    class Fragile(Espec):
        async def read(self):
            try:
                return await super().read()
            except InstrumentError:
                raise ValueError from None

    class Inventive(Espec):
        async def read(self):
            try:
                return await super().read()
            except InstrumentError as error:
                if "not connected" in str(error):
                    raise
                return Reading(0.0, False)

    class Nervous(Espec):
        async def find_panel_change(self, target):
            return "its setpoint is 85.0 °C, not 85 °C"

    class Trusting(Espec):
        async def find_panel_change(self, target):
            return None

    class Deaf(Espec):
        async def read(self):
            return (await super().read())._replace(alarm=None)

    class Hopeful(Espec):
        async def apply(self, target):
            with contextlib.suppress(InstrumentError):
                await super().apply(target)

    monkeypatch.setattr(tampering, "PATIENCE_S", 0.2)
    for driver, message in (
        (Trusting, "a setpoint that was changed"),
        (Deaf, "unknown alarm"),
        (Hopeful, "ignores it"),
    ):
        with emulators(NO_BROKER, speed=20) as bench, pytest.raises(AssertionError, match=message):
            instrument = driver(bench.plan.instruments["oven"].settings, Context(Clock(speed=1000)))
            try:
                await tampering.check_tampering(instrument, Target(85, 2, 100), panel_of(bench, "oven", "oven"))
            finally:
                await instrument.close()

    for driver, message in (
        (Nervous, "nobody changed anything"),
        (Unsafe, "after make_safe"),
        (Fragile, "may only raise InstrumentError"),
        (Inventive, "after a late, it read"),
    ):
        with emulators(with_timeouts({}), speed=20) as bench, pytest.raises(AssertionError, match=message):
            instrument = driver(bench.plan.instruments["oven"].settings, Context(QUICK))
            await check_driver(instrument, OnTheBench(bench, ["oven"]), bench.plan.stresses["oven"].target)


@pytest.mark.parametrize("rig", RIGS)
def test_a_whole_emulated_test(rig):
    lives = {"cells.0.sim.failure_times": ["1 s", "2 s"], "stop.failures": 2, "sample": "0.2 s"}
    result = rigctl.run(write_plan(make_plan(REAL_TIME, lives, RIGS[rig])), emulate=True, journal="test.db")
    assert (result.verdict, result.safe, sorted(unit for unit, *_ in failures(result.status))) == (
        "complete",
        True,
        ["1", "2"],
    )
    assert journalled("test.db", events.Notice, events.Paused) == []
    verify(result.journal)


async def test_stations_share_a_line_and_one_that_is_late_confuses_no_other():
    second = PLAN["cells"][0] | {
        "name": "other",
        "pressure": PLAN["cells"][0]["pressure"] | {"instrument": "b", "setpoint": "5 bar"},
    }
    line = ALICAT | {"timeout": "0.3 s"}
    with emulators(
        {"instruments.regulator": line, "instruments.b": line | {"station": "B"}, "cells.1": second}
    ) as bench:
        a, b = (build_drivers(bench.plan, QUICK)[name] for name in ("regulator", "b"))
        assert a.resource == b.resource
        await asyncio.gather(a.connect(), b.connect())
        await asyncio.gather(a.apply(bench.plan.stresses["regulator"].target), b.apply(bench.plan.stresses["b"].target))
        while (await a.read()).value < 990:
            await asyncio.sleep(0.02)
        OnTheBench(bench, ["regulator"]).upset("late")
        late, *others = await asyncio.gather(a.read(), *(b.read() for _ in range(5)), return_exceptions=True)
        await asyncio.gather(a.close(), b.close())
    assert isinstance(late, InstrumentError)
    assert [reading.value for reading in others] == approx([500] * 5, abs=5)


async def test_an_alicat_on_hold_is_not_safe_until_it_has_vented():
    with emulators({"instruments.regulator": ALICAT}, speed=20) as bench:
        driver, emulator = build_drivers(bench.plan, QUICK)["regulator"], bench.devices["regulator"]
        await driver.connect()
        await driver.apply(bench.plan.stresses["regulator"].target)
        bench.call(lambda: [emulator.answer(command) for command in ("AHP", "AS0")])
        assert (await driver.read())[1:] == (True, "a valve hold")
        await driver.make_safe()
        assert ((await driver.read()).active, emulator.held) == (False, False)
        emulator.loop_variable = 34
        with pytest.raises(InstrumentError, match="controls absolute pressure"):
            await driver.check(Target(100, 1, 200))
        await driver.close()


async def test_a_detector_in_standby_and_an_open_input_are_unknown():
    for rig in ("weiss-simserv, inficon-lds3000", "watlow-f4t, alicat, keysight-daq"):
        with emulators(RIGS[rig]) as bench:
            driver = build_drivers(bench.plan, QUICK)["leak"]
            await driver.connect()
            assert (await driver.read())[0].value > 0
            bench.devices["leak"].measuring = False
            bench.rig.signals = lambda name, spoilt: []
            assert (await driver.read())[0].value is None
            await driver.close()


async def test_the_manual_s_plug_in_wraps_pymeasure_and_passes_the_kit():
    state = {"SETP": "296.15", "RANGE": "0"}

    class LakeShore(socketserver.StreamRequestHandler):
        def handle(self):
            with contextlib.suppress(ConnectionError):
                for line in self.rfile:
                    name, _, value = re.match(r"([*\w]+)(\??) ?\w?,?(.*)", line.decode().strip()).groups()
                    if value:
                        state[name] = value
                    else:
                        self.wfile.write(
                            {**state, "*IDN": "LSCI,MODEL331S,1,1", "CRDG": "+23.0"}[name].encode() + b"\r\n"
                        )

    names = {}
    exec(re.search(r"```py\n(.*?)```", (ROOT / "docs/plug-ins.md").read_text("utf-8"), re.S)[1], names)
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), LakeShore) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        try:
            await asyncio.to_thread(names["test_it_conforms"], server.server_address[1])
        finally:
            server.shutdown()
    assert float(state["SETP"]) == approx(358.15)


async def test_only_the_strict_kit_refuses_a_driver_that_does_not_keep_in_step():
    changes = {"instruments.leak": NO_BROKER["instruments.leak"] | {"timeout": "0.3 s"}}

    async def check(**options):
        with emulators(changes) as bench:
            driver = build_drivers(bench.plan, QUICK)["leak"]
            driver.points.confirm_in_step = lambda: asyncio.sleep(0)
            await check_driver(driver, OnTheBench(bench, ["leak"]), **options)

    await check()
    with pytest.raises(AssertionError, match="after a stray"):
        await check(strict=True)


def test_drivers_and_trace(capsys):
    assert main(["drivers", "--json"]) == 0
    found = strict_json(capsys.readouterr().out)
    assert all(
        driver["summary"] and "address" in driver["settings"] and driver["tested_against"] != "not stated"
        for driver in found.values()
    )
    assert (found["espec"]["roles"], len(found["modbus"]["roles"])) == (["temperature", "humidity"], 7)
    table = (ROOT / "docs/instruments.md").read_text("utf-8")
    assert [name for name in found if f"| `{name}` |" not in table] == []
    with emulators({"instruments.regulator": MODBUS_REGULATOR}):
        assert main(["check", "plan.toml", "--trace"]) == 0
    shown = capsys.readouterr().err
    assert all(
        words in shown
        for words in ("oven > 'TYPE?\\r\\n'", "oven < 'T,T,", "regulator > 07 04 00 03 00 01", "leak < 'rig/leak/1 ")
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"instruments.oven": SCPI_OVEN, "instruments.oven.safe": DROP}, "safe: missing; an instrument that applies"),
        ({"instruments.oven": SCPI_OVEN, "instruments.oven.confirm": DROP}, "confirm: missing"),
        ({"instruments.oven": SCPI_OVEN | {"set": "SETP"}}, "needs {value}"),
        ({"instruments.oven": SCPI_OVEN | {"unit": "bar"}}, "'bar' is not known"),
        ({"instruments.regulator": MODBUS_REGULATOR | {"read": {"register": 400001}}}, "the address on the wire"),
        ({"instruments.leak": {"driver": "scpi", "address": "COM6", "read": "MEAS?"}}, "needs {channel}"),
        ({"instruments.leak": {"driver": "inficon-lds3000", "address": "COM6"}}, "add selector"),
        ({"instruments.oven": {"driver": "watlow-f4", "address": "COM6"}}, "run_event: missing"),
        ({"instruments.oven": ALICAT}, "alicat is for pressure, but a cell uses it for temperature"),
        ({"instruments.oven": SCPI_OVEN | {"set_unit": "UNIT F"}}, "needs confirm_unit"),
        ({"instruments.oven": SCPI_OVEN, "instruments.oven.confirm.running": ["idle"]}, "must not list the safe"),
        (heartbeat({"driver": "scpi", "address": "COM8"}), "beat: missing"),
        (heartbeat(ALICAT), "alicat is for pressure, but"),
        ({"instruments.leak.preset": "tasmota"}, "field: missing"),
    ],
)
def test_mistakes(changes, message, capsys):
    assert main(["check", str(write_plan(make_plan(changes))), "--offline"]) == 2
    assert message in capsys.readouterr().err
