"""Pressure controllers as their manuals and their users describe them."""

import asyncio
import math
from dataclasses import replace

import pytest
from pytest import approx

import rigctl
from rigctl.domain import events
from rigctl.instruments import InstrumentError
from tests.drivers.holding import connected, holding, listen, notes, until
from tests.drivers.rigs import ALICAT
from tests.plans import make_plan
from tests.support import REAL_TIME, fault, journalled, write_plan

SIX_PSI = {"cells.0.pressure": {"instrument": "regulator", "setpoint": "6 psi", "tolerance": "1 psi", "max": "12 psi"}}
SHORT = {"instruments.regulator.timeout": "0.3 s"}


def alicat(quirks, *changes, **settings):
    return connected("regulator", {"instruments.regulator": ALICAT | settings}, *changes, quirks=quirks)


@pytest.mark.parametrize("firmware", ["10v20", "7v09"])
def test_an_alicat_with_auto_tare_is_not_called_vented_with_pressure_trapped(firmware):
    changes = {
        "instruments.regulator": ALICAT,
        "sim.quirks.regulator": {"auto_tare": True, "firmware": firmware},
        "sim.faults": [fault("no_vent", "regulator", "0 s")],
        "cells.0.sim.failure_times": ["0.5 s"],
        "stop.failures": 1,
        "safety.confirm": "3 s",
    }
    plan = make_plan(REAL_TIME, SIX_PSI, changes, {"cells.0.pressure.rate": "100 psi/s"})
    result = rigctl.run(write_plan(plan), emulate=True, journal="test.db")
    assert not result.safe
    assert "not vented, at " in result.status["instruments"]["regulator"]["read_back"]
    noted = [event.text for _, event in journalled("test.db", events.SetupNoted)]
    assert any("auto-tare" in text for text in noted)


async def test_the_emulator_s_auto_tare_hides_pressure_from_a_plain_setpoint_of_zero():
    async with holding("alicat") as rig:
        rig.emulator.auto_tare = rig.plant.jammed = True
        rig.bench.call(lambda: rig.emulator.answer("AS0"))
        while abs(float(rig.bench.call(lambda: rig.emulator.answer("A")).split()[1])) > 5:
            await asyncio.sleep(0.05)
        assert rig.plant.value == 1000


async def test_an_old_alicat_ends_a_vent_at_zero_and_never_cycles_down_to_it():
    async with alicat({"firmware": "7v09"}, SIX_PSI) as rig:
        await rig.driver.apply(replace(rig.target, setpoint=0))
        assert (0 < rig.plant.setpoint < 0.01, (await rig.driver.read()).active) == (True, True)
        await rig.driver.apply(rig.target)
        rig.bench.call(lambda: vars(rig.plant).update(value=rig.plant.setpoint, jammed=True, noise=0))
        await rig.driver.make_safe()
        assert (rig.plant.setpoint > 0, (await rig.driver.read()).active) == (True, False)
        rig.plant.jammed = False
        while rig.plant.setpoint:
            await rig.driver.read()


@pytest.mark.parametrize("firmware", ["10v20", "9v00", "7v09", "5v12"])
async def test_every_alicat_firmware_is_asked_for_its_unit_and_keeps_its_panel_unlocked(firmware):
    async with alicat({"firmware": firmware}, SIX_PSI) as rig:
        await rig.driver.check(rig.target)
        assert "it is in PSIG" in notes(rig.driver, "confirmed")
        await rig.driver.apply(rig.target)
        rig.emulator.unit = "bar"
        assert "barG, not psi" in await rig.driver.find_panel_change(rig.target)
        await rig.driver.apply(rig.target)
        assert rig.plant.setpoint == approx(41.4, abs=0.2)
        with pytest.raises(InstrumentError, match="set to barG"):
            await rig.driver.check(rig.target)
        rig.emulator.loop_variable = 34
        with pytest.raises(InstrumentError, match="controls absolute"):
            await rig.driver.check(rig.target)
        assert rig.emulator.status_codes == []


async def test_an_alicat_that_can_tell_nothing_is_said_to():
    async with alicat({}, timeout="0.2 s") as rig:
        listen(rig.emulator, unanswered=lambda request: request not in ("A", "AVE"))
        await rig.driver.check(rig.target)
    assert all(words in notes(rig.driver, "unconfirmed") for words in ("in psi", "gauge", "range", "auto-tare"))


@pytest.mark.parametrize(("keeps", "stored"), [(False, 0), (True, 14)])
async def test_a_ramp_does_not_wear_out_an_alicat_s_memory(keeps, stored):
    async with alicat({"setpoint_source": "S"}, keep_setpoint_source=keeps) as rig:
        await rig.driver.check(rig.target)
        assert "stor" in notes(rig.driver, "warning" if keeps else "will_change")
        assert rig.emulator.setpoint_source == "S"
        for step in range(14):
            await rig.driver.apply(replace(rig.target, setpoint=50 + step))
        assert rig.emulator.stored_setpoints == stored


async def test_an_alicat_on_its_analog_input_or_past_its_range_is_refused():
    async with alicat({"setpoint_source": "A"}) as rig:
        with pytest.raises(InstrumentError, match="source is A"):
            await rig.driver.check(rig.target)
        with pytest.raises(InstrumentError, match="full scale"):
            await rig.driver.check(replace(rig.target, setpoint=9000))


async def test_an_alicat_with_one_decimal_is_set_and_vented():
    async with alicat({"decimals": 1}, absolute=True, ambient="14.66 psi") as rig:
        await rig.driver.apply(replace(rig.target, setpoint=700.33, tolerance=0.5))
        await rig.driver.make_safe()
        assert not (await rig.driver.read()).active


@pytest.mark.parametrize(
    ("quirks", "words"),
    [({"reading_range": "BAROMETER"}, "BAROMETER"), ({"tare_kpa": 600.0}, "tare"), ({"isolated": True}, "isolation")],
)
async def test_a_pace_whose_reading_is_not_that_of_the_units_is_refused(quirks, words):
    async with connected("regulator", {"instruments.regulator.isolation_open": 1}, quirks=quirks) as rig:
        for call in (rig.driver.check, rig.driver.apply):
            with pytest.raises(InstrumentError, match=words):
                await call(rig.target)
        assert math.isnan((await rig.driver.read()).value)
        assert not rig.plant.active


@pytest.mark.parametrize(
    ("quirks", "after_vent"),
    [({"reading_range": "BAROMETER"}, 1000), ({"tare_kpa": 1000.0}, 1000), ({"isolated": True}, math.nan)],
)
async def test_a_pace_that_is_blinded_in_mid_test_hides_no_trapped_pressure(quirks, after_vent):
    async with holding("druck-pace") as rig:
        rig.plant.jammed = True
        vars(rig.emulator).update(quirks)
        assert await rig.driver.find_panel_change(rig.target)
        await rig.driver.make_safe()
        assert (await until(rig.driver.read)).value == approx(after_vent, abs=5, nan_ok=True)


async def test_a_pace_without_those_queries_still_runs_and_its_own_errors_are_noted():
    quirks = {"unknown_headers": ["OUTP:ISOL", "SENS:CORR:OFFS"], "errors": ['208,"Over pressure"']}
    async with connected("regulator", SHORT, quirks=quirks) as rig:
        await rig.driver.check(rig.target)
        await rig.driver.apply(rig.target)
        assert (await rig.driver.read()).active
    assert all(words in notes(rig.driver, "unconfirmed") for words in ("isolation valve", "tare"))
    assert "Over pressure" in notes(rig.driver, "warning")
