"""Every emulator that a plan needs, on a thread of their own."""

import asyncio
import contextlib
import re
import socket
import threading
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any, Self

from rigctl.base import host
from rigctl.base.errors import RigctlError
from rigctl.base.settings import Settings
from rigctl.base.tasks import cancel_all
from rigctl.instruments import InstrumentError
from rigctl.mqtt import Broker
from rigctl.plan.drivers import build_drivers
from rigctl.plan.model import InstrumentSpec, Plan
from rigctl.plan.parse import parse_plan
from rigctl_drivers.declared.roles import Declared
from rigctl_drivers.declared.scpi import is_visa
from rigctl_sim.emulators import catalogue, mqtt, wires
from rigctl_sim.emulators.declared import Behaviour
from rigctl_sim.rig import Rig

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
        self._drivers = build_drivers(rig.plan, rig.clock)
        for spec in self._specs:
            if spec.driver not in (*catalogue.MODELS, "mqtt"):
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
        lines = {spec.settings.text("address") for spec in self._specs if spec.driver != "mqtt"}
        wired = {ports[spec.name] for spec in self._specs if spec.driver != "mqtt"}
        brokers = {ports[spec.name] for spec in self._specs if spec.driver == "mqtt" and spec.name in ports}
        return ports if len(lines) == len(wired) and not wired & brokers else {}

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
        self._wires: dict[str, tuple[wires.Wire, dict[str, Any]]] = {}
        async with contextlib.AsyncExitStack() as stack:
            tables = {spec.name: await self._start(spec, stack) for spec in self._specs}
            source = self.rig.plan.source
            tables = {name: table for name, table in tables.items() if name in source.values["instruments"]}
            self._ready.set_result(parse_plan(replace(source, values=source.values | {"instruments": tables})))
            await self._stopping.wait()

    async def _start(self, spec: InstrumentSpec, stack: contextlib.AsyncExitStack) -> dict[str, Any]:
        """Returns the instrument's table, rewritten to reach its emulator."""
        port, settings = self._ports.get(spec.name, 0), spec.settings
        dropped = ("visa_library", *Broker.TLS_KEYS, *Broker.LOGIN_KEYS)
        table = {key: value for key, value in settings.values.items() if key not in dropped}
        if spec.driver == "mqtt":
            if not self._broker and port not in self._brokers:
                self._brokers[port] = stack.enter_context(mqtt.embedded_broker(port))
            table["address"] = self._broker or self._brokers[port]
            stack.push_async_callback(cancel_all, [await self._publish(spec, Broker(Settings(table, "--broker")))])
            return table
        address = settings.text("address")
        if address not in self._wires:
            self._wires[address] = await self._lay_wire(spec, port, stack)
        wire, changes = self._wires[address]
        if device := catalogue.device(self.rig, spec, self._drivers):
            wire.devices[spec.name] = self.devices[spec.name] = device
        return table | {key: value for key, value in changes.items() if key in catalogue.keys(spec)}

    async def _publish(self, spec: InstrumentSpec, broker: Broker) -> asyncio.Task[None]:
        rig, driver = self.rig, self._drivers[spec.name]
        period_s = max(min(rig.plan.sample_s, spec.stale_s / 3) / rig.clock.speed, min(0.05, rig.plan.sample_s))
        if not isinstance(driver, Declared):
            return await mqtt.keep_publishing(
                rig, spec.name, broker, period_s, mqtt.sensor_messages(rig, spec.name), None
            )
        behaviour, period_s = (
            Behaviour(rig, spec.name, driver),
            min(period_s, spec.settings.seconds("timeout", "5 s") / 3),
        )
        return await mqtt.keep_publishing(
            rig, spec.name, broker, period_s, partial(mqtt.device_messages, behaviour), behaviour
        )

    async def _lay_wire(
        self, spec: InstrumentSpec, port: int, stack: contextlib.AsyncExitStack
    ) -> tuple[wires.Wire, dict[str, Any]]:
        """Of the same kind as the plan's. Returns it with the settings that reach it."""
        address, (framing, protocol) = spec.settings.text("address"), catalogue.framing(spec)
        wire = wires.Wire(self.rig, framing, 1.5 * spec.settings.seconds("timeout", "2 s"))
        if address.upper().startswith("ASRL"):
            return wire, {"address": f"ASRL{await stack.enter_async_context(wires.on_serial(wire, 0))}::INSTR"}
        if is_visa(address):
            port = await stack.enter_async_context(wires.on_tcp(wire, port))
            return wire, {"address": f"TCPIP0::{wires.LOOPBACK}::{port}::SOCKET"}
        if protocol == "tcp" or spec.driver == "weiss-simserv":
            reached = f"socket://{wires.LOOPBACK}:{await stack.enter_async_context(wires.on_tcp(wire, port))}"
        else:
            reached = await stack.enter_async_context(wires.on_serial(wire, port))
        return wire, {"address": reached, "framing": "8N1", "protocol": protocol}  # a pty has no parity
