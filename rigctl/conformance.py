"""The checks that every driver must pass, ours and a plug-in's. Never run them on a real rig: they apply the stress."""

import asyncio
import contextlib
import math
import select
import socket
import threading
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Literal, Protocol, Self, TypeVar

from rigctl.instruments import FailureSensor, Instrument, InstrumentError, StressSource, Target, Valves

__all__ = ["Relay", "Wire", "check_driver"]

Upset = Literal["late", "garble", "drop", "hang up"]
PATIENCE_S = 20.0
T = TypeVar("T")


class Wire(Protocol):
    def upset(self, how: Upset) -> None:
        """Do this to the instrument's next reply."""


async def check_driver(driver: Instrument, wire: Wire, target: Target | None = None, unit: str | None = None) -> None:
    """Raises an `AssertionError` that says what is wrong.

    The instrument behind `wire` must be idle and steady. A stress source needs a `target`, and valves a `unit`.
    """
    try:
        await _Checks(driver, wire, target, unit).run()
    finally:
        await driver.close()


class _Checks:
    def __init__(self, driver: Instrument, wire: Wire, target: Target | None, unit: str | None) -> None:
        self._driver, self._wire, self._target, self._unit = driver, wire, target, unit

    async def run(self) -> None:
        driver = self._driver
        await _bounded("close before connect", driver.close)
        await self._must_fail("a read before connect")
        identity = await _bounded("connect", driver.connect)
        _require(bool(identity.strip()), "connect must return what the instrument says it is")
        await self._reads_back()
        usual = await self._look()
        upsets: tuple[Upset, ...] = ("late", "garble", "drop", "hang up")
        for how in upsets:
            self._wire.upset(how)
            for _ in range(3):  # as the controller does: after an error it closes, connects and compares
                await asyncio.sleep(0.1)  # for an instrument that speaks when it likes
                try:
                    found = await self._look()
                except InstrumentError:
                    await _bounded("close", driver.close)
                    _require(await self._reconnect() == identity, f"after a {how}, it has another identity")
                else:
                    _require(self._agree(found, usual), f"after a {how}, it read {found} in place of {usual}")
            _require(bool(await self._look()), f"after a {how}, it does not recover")
        for _ in range(2):
            await _bounded("close", driver.close)
        await self._must_fail("a read after close")
        _require(await self._reconnect() == identity, "it has another identity when it is connected again")
        await self._reads_back()

    async def _reconnect(self) -> str:
        for _ in range(3):  # a late reply may still be on its way
            with contextlib.suppress(InstrumentError):
                return await _bounded("connect", self._driver.connect)
        raise AssertionError("it cannot connect again")

    async def _must_fail(self, what: str) -> None:
        with contextlib.suppress(InstrumentError):
            await self._look()
            raise AssertionError(f"{what} must raise InstrumentError")

    async def _look(self) -> dict[str, float | bool]:
        driver = self._driver
        if isinstance(driver, StressSource):
            reading = await _bounded("read", driver.read)
            _require(math.isfinite(reading.value), "a reading must be finite")
            return {"value": reading.value, "active": reading.active, "alarm": bool(reading.alarm)}
        if isinstance(driver, Valves):
            return {"open": str(self._unit) in await _bounded("read", driver.read)}
        assert isinstance(driver, FailureSensor)
        seen = await _bounded("read", driver.read)
        driver.acknowledge(len(seen))
        return {unit: value for unit, value, _ in seen if value is not None}

    def _agree(self, found: dict[str, float | bool], usual: dict[str, float | bool]) -> bool:
        """A sensor may leave units out, and has noise."""
        slack = self._target.tolerance if self._target else 0
        return all(
            value == usual[key]
            if isinstance(value, bool)
            else math.isclose(value, usual[key], rel_tol=0 if slack else 0.6, abs_tol=slack)
            for key, value in found.items()
            if key in usual
        )

    async def _reads_back(self) -> None:
        driver, target, unit = self._driver, self._target, self._unit
        if isinstance(driver, StressSource):
            assert target, "a stress source needs a target"
            await _bounded("check", lambda: driver.check(target))
            _require(not (await self._look())["active"], "connect and check must move nothing")
            for _ in range(2):
                await _bounded("apply", lambda: driver.apply(target))
                _require((await self._look())["active"] is True, "after apply, it must read as active")
            for _ in range(2):
                await _bounded("make_safe", driver.make_safe)
                _require((await self._look())["active"] is False, "after make_safe, it must read as not active")
            await self._settle()
        elif isinstance(driver, Valves):
            assert unit, "valves need a unit"
            for is_open in (True, True, False, False):
                await _bounded("switch", partial(driver.switch, unit, is_open))
                _require((await self._look())["open"] is is_open, "a valve must read back as it was switched")
        else:
            _require(bool(await self._look()), "a sensor must give a value")

    async def _settle(self) -> None:
        assert self._target
        async with asyncio.timeout(PATIENCE_S):
            before = math.inf
            while abs(before - (value := (await self._look())["value"])) > self._target.tolerance / 10:
                before = value
                await asyncio.sleep(0.2)


async def _bounded(what: str, job: Callable[[], Awaitable[T]]) -> T:
    try:
        async with asyncio.timeout(PATIENCE_S):
            return await job()
    except InstrumentError:
        if what.startswith("close"):
            raise AssertionError("close must never raise") from None
        raise
    except TimeoutError:
        raise AssertionError(f"{what} must time out by itself, and raise InstrumentError") from None
    except Exception as error:
        raise AssertionError(f"{what} raised {error!r}, and may only raise InstrumentError") from error


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise AssertionError(otherwise)


class Relay:
    """A `Wire` in front of a simulator that listens on a TCP port of this machine. Give the driver `port`."""

    def __init__(self, simulator_port: int, late_s: float = 3.0) -> None:
        """`late_s` should be a little more than the driver's timeout."""
        self._simulator, self._late_s = ("127.0.0.1", simulator_port), late_s
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port: int = self._listener.getsockname()[1]
        self._upset: Upset | None = None
        self._closing, self._threads = threading.Event(), [threading.Thread(target=self._accept)]

    def __enter__(self) -> Self:
        self._threads[0].start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def upset(self, how: Upset) -> None:
        self._upset = how

    def _accept(self) -> None:
        while not self._closing.is_set():
            if select.select([self._listener], [], [], 0.05)[0]:
                thread = threading.Thread(target=self._relay, args=(self._listener.accept()[0],))
                thread.start()
                self._threads.append(thread)

    def _relay(self, near: socket.socket) -> None:
        with near, contextlib.suppress(OSError), socket.create_connection(self._simulator) as far:
            while not self._closing.is_set():
                for side in select.select([near, far], [], [], 0.05)[0]:
                    data, how = side.recv(65536), None
                    if side is far:
                        how, self._upset = self._upset, None
                    if not data or how == "hang up":
                        return
                    self._closing.wait(self._late_s * (how == "late"))
                    if how == "garble":
                        data = bytes(byte ^ 0x80 * (i % 3 == 0 and byte not in b"\r\n") for i, byte in enumerate(data))
                    (far if side is near else near).sendall(b"" if how == "drop" else data)
