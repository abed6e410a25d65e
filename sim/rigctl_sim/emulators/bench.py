"""Every emulator that a plan needs, on a thread of their own."""

import asyncio
import contextlib
import re
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from typing import Any, Self

from rigctl.base import host
from rigctl.base.errors import RigctlError
from rigctl.base.settings import Settings
from rigctl.base.tasks import cancel_all
from rigctl.instruments import InstrumentError
from rigctl.mqtt import Broker
from rigctl.plan.model import InstrumentSpec, Plan
from rigctl.plan.parse import parse_plan
from rigctl_drivers.transports.line import TERMINATORS
from rigctl_sim.emulators import mqtt, wires
from rigctl_sim.emulators.druck_pace import PaceEmulator
from rigctl_sim.emulators.espec import EspecEmulator
from rigctl_sim.rig import Rig

_DEVICES: dict[str, tuple[Callable[[Any], wires.Device], str]] = {
    "espec": (EspecEmulator, "crlf"),
    "druck-pace": (PaceEmulator, "lf"),
}
_LOCAL_PORT = re.compile(r"(?:(?:socket|mqtt)://|TCPIP0?::)(?:127\.0\.0\.1|localhost)::?(\d{1,5})(?:::SOCKET)?")


class Bench:
    """A context manager. Inside it, `plan` is the rig's plan with the emulators' addresses in it."""

    def __init__(self, rig: Rig, broker: str | None = None, keep_addresses: bool = False) -> None:
        """The sensors publish to `broker`, or else to an embedded one.

        With `keep_addresses`, the plan's own are used if every one is a free port on this machine. Never just
        some: that would let the plan run a real chamber against emulated sensors.
        """
        self.rig, self._broker = rig, broker
        self.devices: dict[str, Any] = {}
        self._specs = [spec for spec in rig.plan.instruments.values() if spec.role]
        for spec in self._specs:
            if spec.driver not in (*_DEVICES, "mqtt"):
                raise spec.settings.error("driver", f"{spec.driver} has no emulator; --sim works with any driver")
        self._ports = self._planned_ports() if keep_addresses else {}
        self._ready: Future[Plan] = Future()

    def __enter__(self) -> Self:
        self._thread = threading.Thread(target=self._run, name="rigctl emulators", daemon=True)
        self._thread.start()
        self.plan = self._ready.result()
        return self

    def __exit__(self, *exception: object) -> None:
        self._loop.call_soon_threadsafe(self._stopping.set)
        self._thread.join()

    def call(self, job: Callable[[], Any]) -> Any:
        """Look at or meddle with the rig, on the emulators' own thread."""

        async def caught_up() -> Any:
            self.rig.advance()
            return job()

        return asyncio.run_coroutine_threadsafe(caught_up(), self._loop).result()

    def _planned_ports(self) -> dict[str, int]:
        ports = {}
        for spec in self._specs:
            if spec.driver == "mqtt" and self._broker:
                continue
            match = _LOCAL_PORT.fullmatch(spec.settings.text("address"))
            if not match:
                return {}
            try:
                socket.create_server((wires.LOOPBACK, int(match[1]))).close()
            except (OSError, OverflowError):
                return {}
            ports[spec.name] = int(match[1])
        wired = [port for name, port in ports.items() if name in self.rig.plants]
        return ports if all(list(ports.values()).count(port) == 1 for port in wired) else {}

    def _run(self) -> None:
        try:
            host.run_async(self._serve())
        except Exception as error:
            if self._ready.done():
                raise
            self._ready.set_exception(RigctlError(str(error)) if isinstance(error, InstrumentError) else error)

    async def _serve(self) -> None:
        self._loop, self._stopping = asyncio.get_running_loop(), asyncio.Event()
        self._brokers: dict[int, str] = {}
        async with contextlib.AsyncExitStack() as stack:
            tables = {spec.name: await self._start(spec, stack) for spec in self._specs}
            source = self.rig.plan.source
            self._ready.set_result(parse_plan(replace(source, values=source.values | {"instruments": tables})))
            await self._stopping.wait()

    async def _start(self, spec: InstrumentSpec, stack: contextlib.AsyncExitStack) -> dict[str, Any]:
        """Returns the instrument's table, rewritten to reach its emulator."""
        port, settings = self._ports.get(spec.name, 0), spec.settings
        dropped = ("framing", "visa_library", *Broker.TLS_KEYS, *Broker.LOGIN_KEYS)
        table = {key: value for key, value in settings.values.items() if key not in dropped}
        if spec.driver == "mqtt":
            if not self._broker and port not in self._brokers:
                self._brokers[port] = stack.enter_context(mqtt.embedded_broker(port))
            table["address"] = self._broker or self._brokers[port]
            broker = Broker(Settings(table, "--broker"))
            task = asyncio.create_task(mqtt.publish(self.rig, spec.name, broker, await broker.connect()))
            stack.push_async_callback(cancel_all, [task])
            return table
        build, terminator = _DEVICES[spec.driver]
        device = self.devices[spec.name] = build(self.rig.plants[spec.name])
        terminator = TERMINATORS[settings.choice("terminator", TERMINATORS, terminator)]
        wire = wires.Wire(self.rig, spec.name, device, terminator, 1.5 * settings.seconds("timeout", "2 s"))
        if spec.driver == "espec":
            table["address"] = await stack.enter_async_context(wires.on_serial(wire, port))
        else:
            port = await stack.enter_async_context(wires.on_tcp(wire, port))
            table["address"] = f"TCPIP0::{wires.LOOPBACK}::{port}::SOCKET"
        return table
