"""Every driver of a stress, on an instrument that is changed at its panel, loses its sensor or ignores commands."""

import contextlib
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pytest import approx

from rigctl.base.clock import Clock
from rigctl.instruments import InstrumentError
from rigctl.plan.drivers import build_drivers
from rigctl.plan.simulation import Fault
from tests.drivers.holding import EVERY_SOURCE, MEGAPASCAL, OVENS, REGULATORS, holding, listen, show_only, until
from tests.support import emulators


def choose_megapascals(rig):
    if hasattr(rig.emulator, "device"):
        rig.emulator.device.other_unit_of_measure = MEGAPASCAL
    else:
        rig.emulator.unit = "MPA"


@pytest.mark.parametrize("case", EVERY_SOURCE)
async def test_a_setpoint_changed_at_the_panel_is_found_and_rounding_is_not(case):
    async with holding(case) as rig:
        for fraction in (0.7777777, 0.9123456, 0.9876543):
            target = replace(rig.target, setpoint=rig.target.setpoint * fraction)
            await rig.driver.apply(target)
            assert await rig.driver.find_panel_change(target) is None
        rig.bench.call(lambda: rig.plant.turn_knob(target.tolerance))
        assert "its setpoint is" in await until(lambda: rig.driver.find_panel_change(target))
        await rig.driver.apply(target)
        assert await rig.driver.find_panel_change(target) is None
        assert rig.plant.setpoint == approx(target.setpoint, abs=0.5)


@pytest.mark.parametrize("case", EVERY_SOURCE)
async def test_an_instrument_that_ignores_commands_is_never_taken_as_set_or_safe(case):
    async with holding(case, timeout="0.5 s") as rig:
        for plant in rig.bench.rig.plants.values():
            plant.ignores_commands = True
        with pytest.raises(InstrumentError):
            await rig.driver.apply(replace(rig.target, setpoint=rig.target.setpoint / 2))
        with pytest.raises(InstrumentError):
            await rig.driver.make_safe()
        assert (await rig.driver.read()).active


@pytest.mark.parametrize("case", [case for case in [*OVENS, *REGULATORS] if case != "mqtt"])
async def test_simulated_spikes_and_impossible_values_reach_the_driver(case):
    async with holding(case) as rig:
        rig.bench.call(lambda: rig.plant.gauge.set_faults([Fault("spike", 0, None, by=50, every=3)], 0))
        excesses = [(await rig.driver.read()).value - rig.target.setpoint for _ in range(6)]
        assert excesses == approx([50, 0, 0, 50, 0, 0], abs=2)
        for impossible in (-222, 6552):  # The second does not fit in a register.
            show_only(rig, impossible)
            with contextlib.suppress(InstrumentError):
                assert abs((await rig.driver.read()).value - rig.target.setpoint) > 200
            await rig.driver.connect()


@pytest.mark.parametrize(
    ("case", "quirk", "words"),
    [
        ("espec", {"runs_program": True}, "a program of its own"),
        ("weiss-simserv", {"runs_program": True}, "a program of its own"),
        ("watlow-f4", {"runs_profile": True}, "a program of its own"),
        ("watlow-f4t", {"runs_profile": True}, "a program of its own"),
        ("watlow-f4t", {"control_mode": 54}, "control mode is manual"),
        ("watlow-f4", {"fahrenheit": False}, "unit of measure is °C, not °F"),
        ("watlow-f4t", {"fahrenheit": False}, "unit of measure is °C, not °F"),
        ("druck-pace", {"unit": "MPA"}, "unit of measure is MPA, not KPA"),
        ("druck-pace", {"unit": "KG/CM2"}, "unit of measure is KG/CM2"),
        ("druck-pace", {"unit": "LB/FT2"}, "unit of measure is LB/FT2"),
        ("alicat", {"unit": "bar"}, "unit of measure is barG, not kPa"),
        ("alicat, absolute", {"unit": "bar"}, "unit of measure is barA, not psi"),
    ],
)
async def test_a_mode_or_unit_changed_at_the_panel_is_found_and_a_pause_mends_it(case, quirk, words):
    async with holding(case) as rig:
        vars(rig.emulator).update(quirk)
        assert (await rig.driver.read()).value == approx(rig.target.setpoint, abs=rig.target.tolerance)
        assert words in await rig.driver.find_panel_change(rig.target)
        await rig.driver.connect()
        await rig.driver.make_safe()
        assert not rig.plant.active
        await rig.driver.apply(rig.target)
        assert await rig.driver.find_panel_change(rig.target) is None
        assert (rig.plant.setpoint, rig.plant.active) == (approx(rig.target.setpoint, abs=0.1), True)


@pytest.mark.parametrize(
    ("case", "quirk", "words"),
    [
        ("julabo", {"fahrenheit": True}, "°F"),
        ("alicat", {"unit": "inH2O"}, "inH2O"),
        ("alicat", {"loop_variable": 34}, "controls absolute"),
    ],
)
async def test_a_change_that_no_command_can_mend_keeps_the_stress_off(case, quirk, words):
    async with holding(case) as rig:
        before = {key: getattr(rig.emulator, key) for key in quirk}
        vars(rig.emulator).update(quirk)
        assert words in await rig.driver.find_panel_change(rig.target)
        await rig.driver.connect()
        await rig.driver.make_safe()
        with pytest.raises(InstrumentError, match=words):
            await rig.driver.apply(rig.target)
        assert not rig.plant.active
        vars(rig.emulator).update(before)
        await rig.driver.apply(rig.target)
        assert rig.plant.setpoint == approx(rig.target.setpoint)


async def test_a_julabo_in_manual_control_is_a_change_at_the_panel():
    async with holding("julabo") as rig:
        rig.plant.ignores_commands = True
        assert "manual control" in await rig.driver.find_panel_change(rig.target)


@pytest.mark.parametrize(
    ("case", "firmware"),
    [("druck-pace", None), ("alicat", "10v20"), ("alicat", "7v09"), ("alicat, absolute", "10v20")],
)
async def test_trapped_pressure_shown_in_megapascals_is_read_truly(case, firmware):
    async with holding(case) as rig:
        rig.emulator.firmware = firmware
        rig.plant.jammed = True
        choose_megapascals(rig)
        fresh = build_drivers(rig.bench.plan, Clock(speed=1000))["regulator"]
        await rig.driver.close()
        await fresh.connect()
        on = await fresh.read()
        await fresh.make_safe()
        off = await fresh.read()
        await fresh.close()
    assert (on[:2], off[:2]) == ((approx(1000, abs=5), True), (approx(1000, abs=5), False))


async def test_a_unit_changed_in_the_middle_of_a_reading_does_not_pass_for_a_vent():
    async with holding("druck-pace") as rig:
        rig.plant.jammed = True
        await rig.driver.make_safe()
        listen(rig.emulator, lambda request: request == ":SENS:PRES?" and choose_megapascals(rig))
        with pytest.raises(InstrumentError, match="changed during"):
            await rig.driver.read()


async def test_a_declared_regulator_in_another_unit_vents_has_no_reading_and_does_not_start():
    async with holding("scpi regulator") as rig:
        choose_megapascals(rig)
        assert await rig.driver.read() == (approx(math.nan, nan_ok=True), True, None)
        assert "unit of measure" in await rig.driver.find_panel_change(rig.target)
        await rig.driver.connect()
        await rig.driver.make_safe()
        assert await rig.driver.read() == (approx(math.nan, nan_ok=True), False, None)
        with pytest.raises(InstrumentError, match="unit of measure"):
            await rig.driver.apply(rig.target)
        assert (rig.plant.setpoint, rig.plant.venting) == (1000, True)


async def test_a_declared_regulator_is_set_back_to_its_unit_after_the_vent_is_sent():
    async with holding("scpi regulator", set_unit="UNIT KPA") as rig:
        rig.plant.jammed = True
        choose_megapascals(rig)
        heard = listen(rig.emulator)
        await rig.driver.make_safe()
        assert heard[:4] == ["OUTP 0", "VENT 1", "UNIT?", "UNIT KPA"]
        assert (await rig.driver.read()).value == approx(1000, abs=5)


@pytest.mark.parametrize(
    ("case", "quirk", "alarm"),
    [
        ("watlow-f4", {"has_input_error": True}, "input error 1"),
        ("watlow-f4 humidity", {"has_input_error": True}, "input error 1"),
        ("watlow-f4t", {"has_input_error": True}, None),
        ("watlow-f4t", math.nan, None),
        ("julabo", {"alarm": "-05 WORKING SENSOR ALARM"}, "-05 WORKING SENSOR ALARM"),
        ("alicat", {"status_codes": ["ADC"]}, "an internal fault"),
        ("alicat", {"status_codes": ["POV"]}, "pressure over range"),
        ("weiss-simserv", math.nan, None),
        ("druck-pace", 9.9e37, None),
        ("druck-pace", -9.9e37, None),
        ("scpi regulator", -9.9e37, None),
        ("scpi oven", math.nan, None),
        ("mqtt", math.nan, None),
    ],
)
async def test_a_sensor_error_is_no_value_and_holds_up_no_stop(case, quirk, alarm):
    async def failed_reading():
        reading = await rig.driver.read()
        return math.isnan(reading.value) and reading

    async with holding(case) as rig:
        if isinstance(quirk, dict):
            vars(rig.emulator).update(quirk)
        else:
            show_only(rig, quirk)
        assert (await until(failed_reading))[1:] == (True, alarm)
        await rig.driver.connect()
        await rig.driver.make_safe()
        assert (await failed_reading())[1:] == (False, alarm)


async def test_a_julabo_alarm_with_a_long_code_is_not_taken_for_a_refusal():
    async with holding("julabo") as rig:
        rig.emulator.alarm = "-108 ALARM"
        assert (await rig.driver.read()).alarm == "-108 ALARM"


async def test_a_leak_detector_s_overload_is_unknown():
    detector = {"instruments.leak": {"driver": "inficon-lds3000", "address": "COM5"}, "cells.0.units": 1}
    with emulators(detector, {"stop.failures": 1}) as bench:
        bench.rig.signals = lambda name, spoilt: [SimpleNamespace(value=9.9e37)]
        driver = build_drivers(bench.plan, Clock(speed=1000))["leak"]
        await driver.connect()
        seen = await driver.read()
        await driver.close()
    assert [observation.value for observation in seen] == [None]


@pytest.mark.parametrize("case", ["watlow-f4t", "scpi oven", "weiss-simserv", "julabo", "druck-pace", "alicat"])
async def test_a_setpoint_that_reads_back_as_nan_does_not_pass(case):
    async with holding(case) as rig:
        await rig.driver.make_safe()
        stubborn = property(lambda _: math.nan, lambda _, setpoint: None)
        rig.plant.__class__ = type("Stubborn", (type(rig.plant),), {"setpoint": stubborn})
        with pytest.raises(InstrumentError):
            await rig.driver.apply(rig.target)
        assert not rig.plant.active


@pytest.mark.parametrize("case", [case for case in EVERY_SOURCE if case != "mqtt"])
async def test_the_first_request_of_make_safe_takes_the_stress_off(case):
    async with holding(case) as rig:
        was_active = []
        listen(rig.emulator, lambda request: was_active.append(rig.plant.active))
        await rig.driver.make_safe()
        assert was_active[:2] == [True, False]


@pytest.mark.parametrize("case", ["watlow-f4", "watlow-f4t", "weiss-simserv", "scpi regulator"])
async def test_a_step_that_gets_no_reply_does_not_keep_the_next_from_being_sent(case):
    settings = {"acknowledge": "OK"} if case == "scpi regulator" else {}
    async with holding(case, timeout="0.5 s", **settings) as rig:
        heard = listen(rig.emulator, unanswered=lambda request: len(heard) == 1)
        with pytest.raises(InstrumentError, match="no reply"):
            await rig.driver.make_safe()
        assert not rig.plant.active


async def test_an_alicat_s_hold_is_cancelled_even_if_the_reply_to_the_vent_is_lost():
    async with holding("alicat", timeout="0.5 s") as rig:
        rig.bench.call(lambda: rig.emulator.answer("AHP"))
        rig.bench.call(lambda: rig.bench.rig.faults.active.append(Fault("drop", 0, None, "regulator")))
        with pytest.raises(InstrumentError, match="no reply"):
            await rig.driver.make_safe()
        assert rig.plant.venting


async def test_an_alicat_that_cannot_name_its_unit_is_read_in_the_plan_s():
    async with holding("alicat", timeout="0.3 s") as rig:
        await rig.driver.close()
        heard = listen(rig.emulator, unanswered=lambda request: request[1:3] in ("LV", "DC", "FP", "??"))
        fresh = build_drivers(rig.bench.plan, Clock())["regulator"]
        await fresh.connect()
        await fresh.check(rig.target)
        heard.clear()
        assert (await fresh.read()).value == approx(1000, abs=5)
        await fresh.close()
    assert heard == ["A", "AVE"]
