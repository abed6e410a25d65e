"""Chambers and baths as their manuals and their users describe them."""

import asyncio
from dataclasses import replace

import pytest
from pytest import approx

from rigctl.base.clock import Clock
from rigctl.instruments import InstrumentError
from rigctl.plan.drivers import build_drivers
from tests.drivers.holding import NO_BROKER, OVENS, connected, holding, listen, notes
from tests.drivers.rigs import HUMID
from tests.plans import PLAN
from tests.support import emulators

WITH_HUMIDITY = ["espec", "watlow-f4", "watlow-f4t", "weiss-simserv", "voetsch-ascii2", "cts"]


def oven(make, quirks=None, *changes, name="oven", speed=1000, **settings):
    return connected(name, {"instruments.oven": OVENS[make] | settings}, *changes, quirks=quirks, speed=speed)


@pytest.mark.parametrize("make", WITH_HUMIDITY)
async def test_a_dry_plan_does_not_run_at_the_last_user_s_humidity(make):
    async with oven(make, {"humidity_is_on": True}) as rig:
        await rig.driver.check(rig.target)
        assert ("humidity" in notes(rig.driver, "will_change"), rig.emulator.humidity_is_on) == (True, True)
        await rig.driver.apply(rig.target)
        assert ("humidity" in notes(rig.driver, "changed"), rig.emulator.humidity_is_on) == (True, False)
        rig.emulator.humidity_is_on = True
        assert "humidity is on" in await rig.driver.find_panel_change(rig.target)
    async with oven(make, {"humidity_is_on": True}, keep_humidity=True) as rig:
        await rig.driver.apply(rig.target)
        assert rig.emulator.humidity_is_on


@pytest.mark.parametrize("make", WITH_HUMIDITY)
async def test_a_humid_plan_switches_the_humidity_on_and_a_new_temperature_leaves_it_so(make):
    async with holding(f"{make} humidity") as rig:
        chamber = build_drivers(rig.bench.plan, Clock(speed=1000))["oven"]
        await chamber.connect()
        await chamber.apply(replace(rig.bench.plan.stresses["oven"].target, setpoint=60))
        await chamber.close()
        assert (rig.plant.active, rig.plant.setpoint) == (True, 85)


@pytest.mark.parametrize(
    ("make", "stations"), [("espec", (1, 16)), ("julabo", (1, 32)), ("cts", (1, 2)), ("voetsch-ascii2", (0, 1))]
)
async def test_two_chambers_share_an_echoing_rs485_line(make, stations):
    first, second = (OVENS[make] | {"station": station} for station in stations)
    cell = PLAN["cells"][0]
    other = cell | {"name": "b", "temperature": cell["temperature"] | {"instrument": "b", "setpoint": "60 degC"}}
    del other["pressure"]
    changes = {"instruments.oven": first, "instruments.b": second, "cells.1": other, "sim.quirks.oven.echo": True}
    with emulators(NO_BROKER, changes) as bench:
        drivers = build_drivers(bench.plan, Clock(speed=1000))

        async def run(name):
            await drivers[name].connect()
            await drivers[name].apply(bench.plan.stresses[name].target)
            assert (await drivers[name].read()).active

        await asyncio.gather(run("oven"), run("b"))
        await asyncio.gather(drivers["oven"].close(), drivers["b"].close())
        assert [bench.rig.plants[name].setpoint for name in ("oven", "b")] == [85, 60]


@pytest.mark.parametrize("code", ["-108", "-116", "-143", "-1109", "-1305", "-1501", "-14", "07"])
async def test_every_julabo_code_but_a_refusal_is_an_alarm_even_behind_a_refusal(code):
    async with oven("julabo", {"alarm": f"{code} TROUBLE"}) as rig:
        rig.bench.call(lambda: rig.emulator.answer("OUT_NONSENSE 1"))
        assert (await rig.driver.read()).alarm == f"{code} TROUBLE"


async def test_a_julabo_gets_its_first_setpoint_and_limits_that_suit_the_test():
    quirks = {"active_setpoint": 2, "low_limit": 50.0, "high_limit": 70.0, "version": "V 1.05"}
    async with oven("julabo", quirks) as rig:
        assert (await rig.driver.read()).alarm is None
        await rig.driver.check(rig.target)
        assert "in place of 3" in notes(rig.driver, "will_change")
        await rig.driver.apply(rig.target)
        assert (rig.plant.heading, rig.emulator.high_limit, (await rig.driver.read()).alarm) == (85, 100, None)
        rig.emulator.high_limit = 10
        assert (await rig.driver.read()).alarm.startswith("-03")
        rig.emulator.active_setpoint = 1
        assert "setpoint 2" in await rig.driver.find_panel_change(rig.target)


async def test_a_basic_julabo_runs_and_says_what_it_cannot_tell():
    async with oven("julabo", {"is_basic": True}, timeout="0.2 s") as rig:
        await rig.driver.check(rig.target)
        await rig.driver.apply(rig.target)
        assert (await rig.driver.read())[1:] == (True, None)
    assert all(words in notes(rig.driver, "unconfirmed") for words in ("°C", "which setpoint", "warning limits"))


@pytest.mark.parametrize(("setpoint", "words"), [(250, "range of -77 °C to 180 °C"), (120, "alarm limits")])
async def test_a_weiss_refuses_a_setpoint_beyond_its_range_or_its_alarm_limits(setpoint, words):
    async with oven("weiss-simserv", {"alarm_above": 110.0}) as rig:
        with pytest.raises(InstrumentError, match=words):
            await rig.driver.check(replace(rig.target, setpoint=setpoint))


async def test_a_weiss_switch_that_is_not_named_humidity_is_left_alone():
    quirks = {"humidity_switch_name": "Dehumidifier", "humidity_is_on": True}
    async with oven("weiss-simserv", quirks) as rig:
        await rig.driver.check(rig.target)
        await rig.driver.apply(rig.target)
        assert (rig.emulator.humidity_is_on, "humidity_switch" in notes(rig.driver, "unconfirmed")) == (True, True)
    async with oven("weiss-simserv", quirks, HUMID, name="oven humidity") as rig:
        with pytest.raises(InstrumentError, match=r"named 'Dehumidifier'.*humidity_switch"):
            await rig.driver.check(rig.target)


async def test_a_weiss_gives_the_texts_of_its_alarms_and_warnings():
    async with oven("weiss-simserv", {"status_bits": 4}) as rig:
        assert ((await rig.driver.read()).alarm, "Water low" in notes(rig.driver, "warning")) == (None, True)
        rig.plant.faulted = True
        assert "Temp. limiter" in (await rig.driver.read()).alarm


@pytest.mark.parametrize(
    ("quirk", "words"),
    [
        ({"limit_has_tripped": True}, "limit module in slot 5"),
        ({"loop_is_forced_off": True}, "control loop is off"),
        *[({"alarms": [number]}, f"alarm {number}") for number in range(1, 7)],
    ],
)
async def test_every_alarm_source_of_an_f4t_is_read(quirk, words):
    async with holding("watlow-f4t") as rig:
        vars(rig.emulator).update(quirk)
        assert words in (await rig.driver.read()).alarm


@pytest.mark.parametrize("make", ["watlow-f4", "watlow-f4t"])
async def test_a_safe_watlow_is_not_left_with_its_hot_setpoint(make):
    async with holding(make) as rig:
        await rig.driver.make_safe()
        assert rig.plant.setpoint == approx(23, abs=0.1)


@pytest.mark.parametrize("reply", [{}, {"reply_to_commands": "0"}, {"reply_to_commands": "85.000"}])
async def test_a_thermotron_3800_is_given_its_second_after_each_command(reply):
    async with oven("thermotron", {"deaf_s": 0.08} | reply, speed=5, pause_after_write="1 s") as rig:
        await rig.driver.apply(rig.target)
        assert (rig.plant.setpoint, (await rig.driver.read())[1:]) == (85, (True, None))
        rig.emulator.alarm = 2
        assert (await rig.driver.read()).alarm is None  # A deviation comes with every ramp.
        rig.emulator.runs_program = True
        assert "state" in (await rig.driver.read()).alarm


@pytest.mark.parametrize("quirks", [{"pairs": 8}, {"answers_writes": False}])
async def test_an_ascii2_write_keeps_every_other_setting(quirks):
    async with oven("voetsch-ascii2", quirks | {"fan_speed": 70.0}) as rig:
        rig.emulator.other_switches = "1" + "0" * 28
        heard = listen(rig.emulator)
        await rig.driver.apply(replace(rig.target, setpoint=-40))
        assert heard[1].startswith("$01E -040.0 0085.0 0070.0 0000.0 ")
        assert (rig.plant.active, rig.emulator.fan_speed, rig.emulator.other_switches[0]) == (True, 70, "1")


async def test_an_ascii2_chamber_is_read_only_once_in_its_interval():
    async with oven("voetsch-ascii2", interval="5 s", speed=1) as rig:
        heard = listen(rig.emulator)
        numbers = {rig.driver.measurement_number for _ in range(5) if await rig.driver.read()}
        assert (heard, len(numbers)) == ([], 1)


async def test_a_paused_cts_is_a_change_at_the_panel_and_is_continued():
    async with holding("cts") as rig:
        rig.emulator.paused = True
        assert await rig.driver.find_panel_change(rig.target) == "it is paused"
        await rig.driver.apply(rig.target)
        assert not rig.emulator.paused


async def test_a_binder_without_the_alarm_register_runs_and_says_so():
    async with oven("binder", {"has_alarm_register": False}) as rig:
        await rig.driver.apply(rig.target)
        assert ((await rig.driver.read())[1:], rig.emulator.basic_setpoint) == ((True, None), 85)
        assert "alarm" in notes(rig.driver, "unconfirmed")


async def test_a_binder_mk56_is_made_safe_as_its_plan_says():
    room = {"register": 0x114C, "type": "float32", "value": 23}
    confirm = {"read": {"register": 0x10B2, "type": "float32"}, "equals": 23}
    async with oven("binder", model="mk56", safe=room, confirm=confirm) as rig:
        await rig.driver.apply(rig.target)
        assert (await rig.driver.read()).active
        await rig.driver.make_safe()
        assert ((await rig.driver.read()).active, rig.plant.setpoint) == (False, 23)
