"""Any sensors that publish to an MQTT broker."""

import asyncio
import hashlib
import secrets
import time
from collections import deque
from collections.abc import Mapping, Sequence
from typing import ClassVar

from rigctl.base.settings import Settings
from rigctl.base.tasks import cancel_all
from rigctl.instruments import OFFLINE, Context, Driver, FailureSensor, InstrumentError, Observation
from rigctl.mqtt import Broker, Connection, Message
from rigctl_drivers.declared.mqtt import MqttPoints
from rigctl_drivers.declared.roles import roles_on
from rigctl_drivers.leak import messages
from rigctl_drivers.leak.floods import Floods
from rigctl_drivers.values import Scaling

BATCH = 500
BACKLOG_S = 10.0
"""Where the broker does not let our marker through, this much of each reconnection counts as backlog."""


class MqttSensors(Driver, FailureSensor):
    """Sensors that publish to an MQTT broker, or any other instrument there that the plan defines.

    The broker keeps a session for each test, so what is published while rigctl is away is not lost.

    That backlog has no times. To find its end, the driver sends itself a marker, which queues behind it.
    """

    pushes = True
    keys: ClassVar[Mapping[str, str]] = {
        **MqttPoints.KEYS,
        "topic": 'such as "rig/leak/{unit}"',
        "field": 'a path into a JSON payload, such as "a.b"',
        "preset": "zigbee2mqtt, tasmota or shelly, in place of those two",
        "device": 'with a preset, its name there (default "{unit}")',
        "availability": "a topic that says offline, or false to ignore the preset's",
        **Scaling.KEYS,
    }
    tested_against = "Mosquitto 2.0 and its clients, with and without TLS; rumqttd; published example payloads"

    @classmethod
    def roles(cls) -> Mapping[str, type[Driver]]:
        return {**roles_on(MqttPoints), "failure": cls}

    def __init__(self, settings: Settings, context: Context) -> None:
        settings.only(*self.keys)
        self._broker = Broker(settings)
        self._routes = messages.routes(settings, context.units)
        self._presence = messages.availability(settings, context.units)
        self._offline: dict[str, set[str]] = {}
        """For each unit, the topics that say it is."""
        self._scaling, self._trace = Scaling(settings), context.trace
        self._floods = Floods()
        self._client_id = None
        if context.run_id:  # 23 characters is all that a broker must accept
            self._client_id = "rigctl" + hashlib.sha256(f"{context.run_id}{self._routes}".encode()).hexdigest()[:17]
        self._marker_topic = f"rigctl/sync/{self._client_id}"
        self._marker = ""
        self._backlog_until = 0.0
        self._connection: Connection | None = None
        self._unacknowledged: deque[tuple[Connection, Message, int]] = deque()
        self._acknowledged = 0
        self._rejoining: list[asyncio.Task[None]] = []

    async def connect(self) -> str:
        await self.close()
        connection = self._connection = await self._broker.connect(self._client_id, bool(self._client_id))
        if connection.has_backlog:
            # Some brokers answer a subscription only once the backlog is acknowledged, so reading must go on.
            self._marker, self._backlog_until = secrets.token_hex(8), time.monotonic() + BACKLOG_S
            self._rejoining = [asyncio.create_task(self._rejoin(connection))]
        else:
            self._backlog_until = 0.0
            await self._subscribe(connection)
        return "MQTT broker"

    async def _subscribe(self, connection: Connection) -> None:
        if refused := await connection.subscribe([*self._presence, *self._routes]):
            raise InstrumentError(f"{self._broker.address}: the broker does not let us subscribe to {refused[0]}")

    async def _rejoin(self, connection: Connection) -> None:
        try:
            await self._subscribe(connection)
            if not await connection.subscribe([self._marker_topic]):
                await connection.publish(self._marker_topic, self._marker)
        except InstrumentError:
            await connection.close()  # `read` then fails, and the controller connects again

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        await cancel_all(self._rejoining)
        await self._floods.stop()
        if connection:
            await connection.close()

    async def finish(self) -> None:
        if self._client_id:  # a clean connection under the same id makes the broker forget the session
            await (await self._broker.connect(self._client_id)).close()

    async def read(self) -> Sequence[Observation]:
        connection = self._connection
        if connection is None:
            raise InstrumentError(f"{self._broker.address}: not connected")
        observations: list[Observation] = []
        received = await connection.receive(BATCH)
        now = time.monotonic()
        for message in received:
            if now > self._backlog_until and message.topic in self._routes:
                self._floods.count(connection, message.topic, len(message.payload), now)
            seen = self._interpret(message, now)
            self._unacknowledged.append((connection, message, len(seen)))
            observations += seen
        return observations

    def take_notices(self) -> Sequence[str]:
        notices, self._floods.notices = self._floods.notices, []
        return notices

    def acknowledge(self, count: int) -> None:
        """In the order of arrival, as MQTT requires."""
        self._acknowledged += count
        while self._unacknowledged and self._unacknowledged[0][2] <= self._acknowledged:
            connection, message, observations = self._unacknowledged.popleft()
            self._acknowledged -= observations
            connection.acknowledge(message)

    def _interpret(self, message: Message, now: float) -> list[Observation]:
        topic = message.topic
        if topic == self._marker_topic and message.payload == self._marker.encode():
            self._backlog_until = 0.0
        if self._trace:
            self._trace("<", f"{topic}{' (retained)' * message.retain} ".encode() + message.payload)
        if topic in self._presence:
            gone = messages.is_offline(messages.parse(message.payload))
            for unit in self._presence[topic]:
                (self._offline.setdefault(unit, set()).add if gone else self._offline.get(unit, set()).discard)(topic)
            return [Observation(unit, OFFLINE) for unit in self._presence[topic] if gone]
        if message.retain or topic not in self._routes:  # a retained message is old state, of unknown age
            return []
        document, fresh = messages.parse(message.payload), now > self._backlog_until
        # While a device is offline, a bridge can only be repeating what it remembers.
        return [
            Observation(unit, self._scaling.of(messages.value_at(document, field)), fresh)
            for unit, field in self._routes[topic]
            if not self._offline.get(unit)
        ]
