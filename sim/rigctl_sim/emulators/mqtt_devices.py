"""Emulated devices that publish to an MQTT broker: leak sensors, and instruments that a plan declares."""

import asyncio
import contextlib
import json
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from rigctl.instruments import InstrumentError
from rigctl.mqtt import Broker, Connection
from rigctl_drivers.declared.templates import filled
from rigctl_drivers.leak.messages import Field, all_routes, preset_of
from rigctl_drivers.payloads import split_field
from rigctl_drivers.spelling import Spelling
from rigctl_drivers.values import Scaling
from rigctl_sim.emulators.declared import DeclaredDevice, merged, spelt, value_in
from rigctl_sim.emulators.sensors import as_flag
from rigctl_sim.rig import Rig

_RECONNECT_S = 0.25
_MOST_COMMANDS_AT_ONCE = 100
_GARBAGE = "?#!"
_UNUSED_TOPIC = "rigctl/emulator"


class _Item(NamedTuple):
    """One value to publish."""

    topic: str
    field: Field
    """The keys that lead to the value in the topic's JSON payload. With no keys, the value is the whole payload."""
    value: object


def _as_payload(document: object) -> str:
    if isinstance(document, str):
        return document
    return json.dumps(document)


class MqttDevice(ABC):
    """Publishes its values again and again, and connects again whenever it loses the broker."""

    def __init__(self, rig: Rig, name: str, broker: Broker, period_s: float) -> None:
        """`period_s` is the real time from one set of messages to the next."""
        self._rig = rig
        self._name = name
        self._broker = broker
        self._period_s = period_s

    async def start(self) -> asyncio.Task[None]:
        """Connect, and return the task that publishes. Raises `InstrumentError` if the broker cannot be reached."""
        connection = await self._connect()
        return asyncio.create_task(self._keep_publishing(connection))

    def messages(self) -> dict[str, str]:
        """The payload that each topic gets now."""
        documents: dict[str, Any] = {}
        for item in self._items():
            keys = [item.topic, *item.field]
            table = documents
            for key in keys[:-1]:
                table = table.setdefault(key, {})
            table[keys[-1]] = item.value
        return {topic: _as_payload(document) for topic, document in documents.items()}

    @abstractmethod
    def _items(self) -> list[_Item]:
        """The values to publish now."""

    def _command_topics(self) -> list[str]:
        return []

    async def _wait_for_next_turn(self, connection: Connection) -> None:
        await asyncio.sleep(self._period_s)

    async def _connect(self) -> Connection:
        connection = await self._broker.connect()
        # Any subscription shows which QoS the broker takes.
        await connection.subscribe(self._command_topics() or [_UNUSED_TOPIC])
        return connection

    async def _keep_publishing(self, connection: Connection) -> None:
        try:
            while True:
                try:
                    await self._publish(connection)
                    await self._wait_for_next_turn(connection)
                except InstrumentError:
                    await connection.close()
                    await asyncio.sleep(_RECONNECT_S)
                    with contextlib.suppress(InstrumentError):  # The next turn will try again.
                        connection = await self._connect()
        finally:
            await connection.close()

    async def _publish(self, connection: Connection) -> None:
        self._rig.advance()
        if self._rig.faults.is_cut_off(self._name):
            return
        for topic, payload in self.messages().items():
            await connection.publish(topic, payload)


class LeakSensors(MqttDevice):
    """Publishes each unit's signal, as the plan's topic, field or preset describes it."""

    def __init__(self, rig: Rig, name: str, broker: Broker, period_s: float) -> None:
        super().__init__(rig, name, broker, period_s)
        settings = rig.plan.instruments[name].settings
        channels = {channel.name: channel.settings for channel in rig.plan.logged_by(name).values()}
        self._routes = all_routes(settings, rig.plan.sensors[name], channels)
        self._own_scalings = {channel: Scaling(table) for channel, table in channels.items()}
        self._scaling = Scaling(settings)
        self._spelling = Spelling(settings)
        # A preset's own field is a leak flag, which is true or false. A field that the plan names holds a number.
        preset = preset_of(settings)
        self._sends_flag = preset is not None and preset.field is not None and "field" not in settings
        meanings = self._spelling.words.values()
        if meanings and all(isinstance(meaning, bool) for meaning in meanings):
            self._sends_flag = True

    def _items(self) -> list[_Item]:
        values = {signal.unit: self._as_sent(signal.unit, signal.value) for signal in self._rig.signals(self._name)}
        items = []
        for topic, positions in self._routes.items():
            for position, field in positions:
                if position in values:
                    items.append(_Item(topic, field, values[position]))
        return items

    def _as_sent(self, name: str, value: float | None) -> object:
        if value is None:
            return _GARBAGE
        if name in self._own_scalings:
            return self._own_scalings[name].raw(value)
        sent: float = self._scaling.raw(value)
        if self._sends_flag:
            sent = as_flag(self._rig, self._name, value)
        spelling = self._spelling
        if spelling.words or spelling.suffix or spelling.decimal != ".":
            return spelt(sent, spelling)
        return sent


class DeclaredMqttDevice(MqttDevice):
    """An instrument that the plan declares. It obeys commands, and publishes its values at once after a command."""

    def __init__(self, rig: Rig, name: str, broker: Broker, period_s: float, device: DeclaredDevice) -> None:
        super().__init__(rig, name, broker, period_s)
        self._device = device

    def _items(self) -> list[_Item]:
        values: dict[tuple[str, Field], float | str | None] = {}
        for point, channel, value in self._device.values():
            place = (filled(point.topic, channel), split_field(filled(point.text, channel)))
            values[place] = merged(values.get(place), value, point.mask)
        return [_Item(topic, field, value) for (topic, field), value in values.items()]

    def _command_topics(self) -> list[str]:
        topics = {filled(action.point.topic, action.channel) for action in self._device.actions}
        return sorted(topics)

    async def _wait_for_next_turn(self, connection: Connection) -> None:
        try:
            async with asyncio.timeout(self._period_s):
                commands = await connection.receive(_MOST_COMMANDS_AT_ONCE)
        except TimeoutError:
            return
        self._rig.advance()
        for command in commands:
            connection.acknowledge(command)
            if not self._rig.faults.is_cut_off(self._name):
                self._obey(command.topic, command.payload.decode(errors="replace"))

    def _obey(self, topic: str, payload: str) -> None:
        for point, channel, perform in self._device.actions:
            if topic != filled(point.topic, channel):
                continue
            number = value_in(payload, point.text, channel)
            if number is not None:
                perform(number)
                return
