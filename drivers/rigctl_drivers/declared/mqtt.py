"""Any device that is commanded through an MQTT broker, and publishes its values there."""

import asyncio
import contextlib
import time
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from rigctl.base.settings import Settings
from rigctl.base.tasks import cancel_all
from rigctl.instruments import Context, InstrumentError
from rigctl.mqtt import Broker, Connection
from rigctl_drivers.declared.points import Points, filled, template
from rigctl_drivers.leak import messages
from rigctl_drivers.values import channels

SETTLE_S = 0.3
"""A message that comes sooner than this after a command may have left the device before it."""


class Topic(NamedTuple):
    topic: str
    text: str
    """A field to read, or a payload to send."""


class MqttPoints(Points[Topic]):
    KEYS: ClassVar[Mapping[str, str]] = {
        "address": "mqtt://host:1883, or mqtts://host:8883 for TLS",
        **dict.fromkeys(Broker.TLS_KEYS, "for TLS"),
        **dict.fromkeys(Broker.LOGIN_KEYS, "the environment variable to log in with"),
        "timeout": "for an instrument that the plan defines: the oldest that a measurement may be (default 5 s)",
    }

    def __init__(self, settings: Settings, context: Context) -> None:
        self._broker, self._trace = Broker(settings), context.trace
        self._timeout_s = settings.seconds("timeout", "5 s")
        if self._timeout_s > 10:
            raise settings.error("timeout", 'must be "10 s" or less, or a dead instrument would delay a vent')
        self._channels = list(channels(settings, context.units, self.FIRST_CHANNEL).values()) or [0]
        self._topics: list[str] = []
        self._heard: dict[str, tuple[float, Any]] = {}
        """For each topic, when it was last published and what it said. A retained message is of no known time."""
        self._connection: Connection | None = None
        self._listener: list[asyncio.Task[None]] = []
        self._commanded_at, self._news = -float("inf"), asyncio.Event()

    @property
    def resource(self) -> str:
        return f"mqtt:{self._broker.host}:{self._broker.port}:{self._topics[:1]}"

    def _topic(self, table: Settings, other: str, channelled: bool) -> str:
        table.only("topic", other)
        if {"+", "#"} & set(topic := template(table, "topic", value=False)):
            raise table.error("topic", "must have no wildcard")
        if channelled and "{channel}" not in topic + str(table.values.get(other)):
            raise table.error("topic", "needs {channel} to tell the units apart")
        return topic

    def source(self, settings: Settings, key: str, channelled: bool = False) -> Topic:
        table = settings.table(key)
        point = Topic(self._topic(table, "field", channelled), table.text("field") if "field" in table else "")
        self._topics += dict.fromkeys(filled(point.topic, channel) for channel in self._channels)
        return point

    def action(self, settings: Settings, key: str, takes_value: bool = False, channelled: bool = False) -> Topic:
        table = settings.table(key)
        return Topic(self._topic(table, "payload", channelled), template(table, "payload", value=takes_value))

    async def connect(self, first: Topic) -> str:
        await self.close()
        connection = self._connection = await self._broker.connect()
        self._heard, self._news = {}, asyncio.Event()
        self._listener = [asyncio.create_task(self._listen(connection))]
        if refused := await connection.subscribe(list(dict.fromkeys(self._topics))):
            raise InstrumentError(f"{self._broker.address}: the broker does not let us subscribe to {refused[0]}")
        return f"MQTT device at {first.topic}"

    async def _listen(self, connection: Connection) -> None:
        with contextlib.suppress(InstrumentError):  # nothing more is heard, and `get` says so
            while True:
                for message in await connection.receive(100):
                    connection.acknowledge(message)
                    if self._trace:
                        self._trace("<", f"{message.topic} ".encode() + message.payload)
                    at = -float("inf") if message.retain else time.monotonic()
                    self._heard[message.topic] = at, messages.parse(message.payload)
                self._news.set()

    async def close(self) -> None:
        connection, self._connection = self._connection, None
        await cancel_all(self._listener)
        if connection:
            await connection.close()

    def _open(self) -> Connection:
        if self._connection is None or self._listener[0].done():
            raise InstrumentError(f"{self._broker.address}: not connected")
        return self._connection

    async def get(self, point: Topic, channels: Sequence[int] = (0,), is_state: bool = False) -> list[object]:
        self._open()
        topics, began = [filled(point.topic, channel) for channel in channels], time.monotonic()
        await asyncio.sleep(max(self._commanded_at + SETTLE_S - began, 0))
        oldest = -float("inf") if is_state else began - self._timeout_s
        try:
            async with asyncio.timeout(self._timeout_s):
                while missing := [t for t in topics if t not in self._heard or self._heard[t][0] < oldest]:
                    self._news.clear()
                    await self._news.wait()
        except TimeoutError:
            raise InstrumentError(f"nothing new on {missing[0]} for {self._timeout_s:g} s") from None
        fields = (tuple(filled(point.text, channel).split(".")) if point.text else () for channel in channels)
        return [messages.item_at(self._heard[topic][1], field) for topic, field in zip(topics, fields, strict=True)]

    async def put(self, point: Topic, channel: int = 0, value: float = 0) -> None:
        topic, payload = filled(point.topic, channel), filled(point.text, channel, value)
        if self._trace:
            self._trace(">", f"{topic} {payload}".encode())
        await self._open().publish(topic, payload)
        self._commanded_at = time.monotonic()
