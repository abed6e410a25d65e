"""Puts a driver through what a test does to it, and through spoilt replies."""

import asyncio
import contextlib
import math
from functools import partial

from rigctl.conformance.calls import call, require
from rigctl.conformance.panel import Panel
from rigctl.conformance.tampering import check_tampering
from rigctl.conformance.wire import Upset, Wire
from rigctl.instruments import FailureSensor, Heartbeat, Instrument, InstrumentError, StressSource, Target, Valves

UPSETS: tuple[Upset, ...] = ("late", "garble", "drop", "hang up")
STRICT_UPSETS: tuple[Upset, ...] = ("stray", "repeat")

LONGEST_SETTLING_S = 20.0
SETTLING_INTERVAL_S = 0.2

READS_AFTER_UPSET = 3
PAUSE_BEFORE_READ_S = 0.1
"""This gives time to an instrument that sends its values without being asked."""

CONNECTION_ATTEMPTS = 3
"""One attempt is not enough, because a late reply may still be on its way."""

SENSOR_NOISE = 0.6
"""Two values from a steady sensor agree if they differ by at most this fraction of the larger one."""

Snapshot = dict[str, float | bool]
"""What one read shows, in a form that is the same for every role. For a sensor, the keys are its units."""


async def check_driver(
    driver: Instrument,
    wire: Wire,
    target: Target | None = None,
    unit: str | None = None,
    *,
    strict: bool = False,
    panel: Panel | None = None,
) -> None:
    """Check a driver. If it fails a check, an `AssertionError` says what is wrong.

    The instrument behind `wire` must be idle and steady. A stress source needs a `target`, and valves need a `unit`.
    With `strict`, unasked lines are tried too. With a `panel`, a stress source is changed behind its driver's back.
    """
    try:
        upsets = UPSETS
        if strict:
            upsets += STRICT_UPSETS
        await _Checks(driver, wire, target, unit).run(upsets)
        if panel and target and isinstance(driver, StressSource):
            await check_tampering(driver, target, panel)
    finally:
        await driver.close()


class _Checks:
    """The checks of one driver."""

    def __init__(self, driver: Instrument, wire: Wire, target: Target | None, unit: str | None) -> None:
        self._driver = driver
        self._wire = wire
        self._target = target
        self._unit = unit

    async def run(self, upsets: tuple[Upset, ...]) -> None:
        await call("close before connect", self._driver.close)
        await self._check_that_read_fails("a read before connect")

        identity = await call("connect", self._driver.connect)
        require(bool(identity.strip()), "connect must return what the instrument says it is")
        await self._check_role()

        usual = await self._take_snapshot()
        for upset in upsets:
            await self._check_recovery(upset, identity, usual)

        # A second close must be harmless.
        await call("close", self._driver.close)
        await call("close", self._driver.close)
        await self._check_that_read_fails("a read after close")

        new_identity = await self._reconnect()
        require(new_identity == identity, "it has another identity when it is connected again")
        await self._check_role()

    async def _check_that_read_fails(self, description: str) -> None:
        try:
            await self._take_snapshot()
        except InstrumentError:
            return
        raise AssertionError(f"{description} must raise InstrumentError")

    async def _check_recovery(self, upset: Upset, identity: str, usual: Snapshot) -> None:
        """After a spoilt reply, each read must fail or be right, and the driver must then work again."""
        self._wire.upset(upset)
        for _ in range(READS_AFTER_UPSET):
            await asyncio.sleep(PAUSE_BEFORE_READ_S)
            try:
                found = await self._take_snapshot()
            except InstrumentError:
                # Do as the controller does after an error: close, connect, and compare the identity.
                await call("close", self._driver.close)
                new_identity = await self._reconnect()
                require(new_identity == identity, f"after a {upset}, it has another identity")
            else:
                require(self._agree(found, usual), f"after a {upset}, it read {found} in place of {usual}")
        recovered = await self._take_snapshot()
        require(bool(recovered), f"after a {upset}, it does not recover")

    async def _check_role(self) -> None:
        """The driver must do what its role is for."""
        if isinstance(self._driver, StressSource):
            await self._check_stress_source(self._driver)
        elif isinstance(self._driver, Valves):
            await self._check_valves(self._driver)
        else:
            values = await self._take_snapshot()
            require(bool(values), "a sensor must give a value")

    async def _check_stress_source(self, source: StressSource) -> None:
        target = self._target
        assert target, "a stress source needs a target"
        await call("check", partial(source.check, target))
        snapshot = await self._take_snapshot()
        require(not snapshot["active"], "connect and check must move nothing")
        # Each command is given twice, because a repeated command must be harmless.
        for _ in range(2):
            await call("apply", partial(source.apply, target))
            snapshot = await self._take_snapshot()
            require(snapshot["active"] is True, "after apply, it must read as active")
            change = await call("find_panel_change", partial(source.find_panel_change, target))
            require(change is None, f"after apply, nobody changed anything, but it says: {change}")
        for _ in range(2):
            await call("make_safe", source.make_safe)
            snapshot = await self._take_snapshot()
            require(snapshot["active"] is False, "after make_safe, it must read as not active")
        await self._wait_until_steady(largest_change=target.tolerance / 10)

    async def _check_valves(self, valves: Valves) -> None:
        assert self._unit, "valves need a unit"
        for is_open in (True, True, False, False):
            await call("switch", partial(valves.switch, self._unit, is_open))
            snapshot = await self._take_snapshot()
            require(snapshot["open"] is is_open, "a valve must read back as it was switched")

    async def _wait_until_steady(self, largest_change: float) -> None:
        """Wait until two readings in a row are close. Later readings can then be compared with each other."""
        async with asyncio.timeout(LONGEST_SETTLING_S):
            previous = await self._take_snapshot()
            while True:
                await asyncio.sleep(SETTLING_INTERVAL_S)
                latest = await self._take_snapshot()
                if abs(previous["value"] - latest["value"]) <= largest_change:
                    return
                previous = latest

    async def _reconnect(self) -> str:
        for _ in range(CONNECTION_ATTEMPTS):
            with contextlib.suppress(InstrumentError):
                return await call("connect", self._driver.connect)
        raise AssertionError("it cannot connect again")

    async def _take_snapshot(self) -> Snapshot:
        driver = self._driver
        if isinstance(driver, StressSource):
            reading = await call("read", driver.read)
            require(math.isfinite(reading.value), "a reading must be finite")
            return {"value": reading.value, "active": reading.active, "alarm": bool(reading.alarm)}
        if isinstance(driver, Valves):
            open_units = await call("read", driver.read)
            return {"open": str(self._unit) in open_units}
        if isinstance(driver, Heartbeat):
            # It has nothing to read, so a beat stands in for a read.
            await call("beat", driver.beat)
            return {"beaten": True}
        assert isinstance(driver, FailureSensor)
        observations = await call("read", driver.read)
        driver.acknowledge(len(observations))
        return {unit: value for unit, value, _fresh in observations if value is not None}

    def _agree(self, found: Snapshot, usual: Snapshot) -> bool:
        """Only the keys in both snapshots are compared, because a sensor may leave units out of a read."""
        shared_keys = [key for key in found if key in usual]
        return all(self._is_close(found[key], usual[key]) for key in shared_keys)

    def _is_close(self, found: float | bool, usual: float | bool) -> bool:
        if isinstance(found, bool):
            return found == usual
        if self._target and self._target.tolerance:
            return math.isclose(found, usual, rel_tol=0, abs_tol=self._target.tolerance)
        return math.isclose(found, usual, rel_tol=SENSOR_NOISE)
