"""Leak sensors that publish to a broker, and a broker for a machine that has none."""

import asyncio
import contextlib
import json
import socket
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from rigctl.base import host
from rigctl.base.errors import RigctlError
from rigctl.instruments import InstrumentError
from rigctl.mqtt import Broker, Connection
from rigctl_drivers.declared.points import filled
from rigctl_drivers.leak.messages import Field, preset_of, routes
from rigctl_drivers.values import Scaling
from rigctl_sim.emulators.declared import Behaviour, value_in
from rigctl_sim.emulators.wires import LOOPBACK
from rigctl_sim.rig import Rig

# iotcore's own launcher leaves the broker in our process group, where a Ctrl-C would kill it before the
# controller has finished with it. This one lives until its standard input closes.
_BROKER = """
import logging, os, sys, threading
from iotcore import Broker
logging.disable()
threading.Thread(target=lambda: (sys.stdin.read(), os._exit(0)), daemon=True).start()
Broker(port=int(sys.argv[2]), listen=sys.argv[1], max_payload_size=1 << 20).run_forever()
"""


@contextlib.contextmanager
def embedded_broker(port: int) -> Iterator[str]:
    """Yields its address. With `port` 0 it takes a free one."""
    if not port:
        with socket.create_server((LOOPBACK, 0)) as probe:
            port = probe.getsockname()[1]
    with host.spawn_apart([sys.executable, "-P", "-c", _BROKER, LOOPBACK, str(port)]) as process:
        deadline = time.monotonic() + 30
        while True:
            with contextlib.suppress(OSError), socket.create_connection((LOOPBACK, port), 1):
                break
            if process.poll() is not None or time.monotonic() > deadline:
                process.kill()
                raise RigctlError(f"the embedded MQTT broker did not start on {LOOPBACK}:{port}")
            time.sleep(0.02)
        yield f"mqtt://{LOOPBACK}:{port}"


async def keep_publishing(
    rig: Rig,
    name: str,
    broker: Broker,
    period_s: float,
    said: Callable[[], dict[str, str]],
    behaviour: Behaviour | None,
) -> asyncio.Task[None]:
    """Sends what is `said` once a period and, for an instrument that takes commands, after each of those."""
    topics = sorted({filled(point.topic, channel) for point, channel, _ in behaviour.actions}) if behaviour else []

    async def connect() -> Connection:
        connection = await broker.connect()
        await connection.subscribe(topics)
        return connection

    async def run(connection: Connection) -> None:
        try:
            while True:
                try:
                    rig.advance()
                    for topic, payload in () if rig.faults.cut_off(name) else said().items():
                        await connection.publish(topic, payload)
                    await (_obey(rig, name, connection, behaviour, period_s) if behaviour else asyncio.sleep(period_s))
                except InstrumentError:
                    await connection.close()
                    await asyncio.sleep(0.25)
                    with contextlib.suppress(InstrumentError):
                        connection = await connect()
        finally:
            await connection.close()

    return asyncio.create_task(run(await connect()))


async def _obey(rig: Rig, name: str, connection: Connection, behaviour: Behaviour, patience_s: float) -> None:
    with contextlib.suppress(TimeoutError):
        async with asyncio.timeout(patience_s):
            commands = await connection.receive(100)
        rig.advance()
        for command in commands:
            connection.acknowledge(command)
            for point, channel, do in () if rig.faults.cut_off(name) else behaviour.actions:
                number = value_in(command.payload.decode(errors="replace"), point.text, channel)
                if command.topic == filled(point.topic, channel) and number is not None:
                    do(number)
                    break


def sensor_messages(rig: Rig, name: str) -> Callable[[], dict[str, str]]:
    """Each unit's signal, as the plan's topic, field or preset describes it."""
    settings = rig.plan.instruments[name].settings
    topics, scaling, preset = routes(settings, rig.plan.sensors[name]), Scaling(settings), preset_of(settings)
    level = next(cell.failure.level for cell in rig.plan.cells if cell.failure.instrument == name)
    is_flag = preset and preset.field is not None and "field" not in settings

    def sent(value: float | None) -> object:
        return "?#!" if value is None else value > level if is_flag else scaling.raw(value)

    def said() -> dict[str, str]:
        signals = {seen.unit: sent(seen.value) for seen in rig.signals(name)}
        return _payloads(
            (topic, field, signals[u]) for topic, units in topics.items() for u, field in units if u in signals
        )

    return said


def device_messages(behaviour: Behaviour) -> dict[str, str]:
    return _payloads(
        (filled(point.topic, channel), tuple(filled(point.text, channel).split(".")) if point.text else (), value)
        for point, channel, value in behaviour.values()
    )


def _payloads(values: Iterable[tuple[str, Field, object]]) -> dict[str, str]:
    root: dict[str, Any] = {}
    for topic, field, value in values:
        *parents, last = (topic, *field)
        node = root
        for key in parents:
            node = node.setdefault(key, {})
        node[last] = value
    return {topic: json.dumps(document) for topic, document in root.items()}
