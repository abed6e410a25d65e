"""Leak sensors that publish to a broker, and a broker for a machine that has none."""

import asyncio
import contextlib
import json
import socket
import sys
import time
from collections.abc import Iterator
from typing import Any

from rigctl.base import host
from rigctl.base.errors import RigctlError
from rigctl.instruments import InstrumentError
from rigctl.mqtt import Broker, Connection
from rigctl_drivers.leak.messages import Field, routes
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


async def publish(rig: Rig, name: str, broker: Broker, connection: Connection) -> None:
    """Send each unit's signal as the plan's `topic` and `field` describe it, once a sample or more often."""
    spec = rig.plan.instruments[name]
    topics = routes(spec.settings, rig.plan.sensors[name])
    period_s = max(min(rig.plan.sample_s, spec.stale_s / 3) / rig.clock.speed, min(0.05, rig.plan.sample_s))
    try:
        while True:
            rig.advance()
            signals = {seen.unit: seen.value for seen in rig.signals(name)}
            try:
                for topic, units in () if rig.faults.cut_off(name) else topics.items():
                    if values := [(field, signals[unit]) for unit, field in units if unit in signals]:
                        await connection.publish(topic, _payload(values))
            except InstrumentError:
                await connection.close()
                await asyncio.sleep(0.25)
                with contextlib.suppress(InstrumentError):
                    connection = await broker.connect()
            await asyncio.sleep(period_s)
    finally:
        await connection.close()


def _payload(values: list[tuple[Field, float | None]]) -> str:
    root: dict[str, Any] = {}
    for field, value in values:
        *parents, last = ("", *field)
        node = root
        for key in parents:
            node = node.setdefault(key, {})
        node[last] = "?#!" if value is None else value
    return json.dumps(root[""])
