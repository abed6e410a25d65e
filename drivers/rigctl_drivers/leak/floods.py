"""Keeps one MQTT topic from crowding out the others. They all come down one connection, in order."""

import asyncio
import contextlib

from rigctl.base.tasks import cancel_all
from rigctl.instruments import InstrumentError
from rigctl.mqtt import Connection
from rigctl_drivers.leak.messages import LARGEST_PAYLOAD_BYTES

MESSAGES_A_SECOND, BURST = 100, 500
REST_S = 2.0


class Floods:
    """A topic that sends too much is dropped for a moment, again and again. What has arrived is still read."""

    def __init__(self) -> None:
        self._allowance: dict[str, tuple[float, float]] = {}
        self._resting: dict[str, asyncio.Task[None]] = {}
        self._reported: set[str] = set()
        self.notices: list[str] = []

    def count(self, connection: Connection, topic: str, size: int, now: float) -> None:
        left, at = self._allowance.get(topic, (BURST, now))
        left = max(min(left + (now - at) * MESSAGES_A_SECOND, BURST) - 1, -1)
        self._allowance[topic] = left, now
        if (left < 0 or size > LARGEST_PAYLOAD_BYTES) and topic not in self._resting:
            self._resting[topic] = asyncio.create_task(self._rest(connection, topic))
            if topic not in self._reported:
                self._reported.add(topic)
                limit = f"{MESSAGES_A_SECOND} messages a second" if left < 0 else f"{LARGEST_PAYLOAD_BYTES:,} bytes"
                self.notices.append(
                    f"{topic} sends more than {limit}; while it does, it is heard only every {REST_S:g} s"
                )

    async def _rest(self, connection: Connection, topic: str) -> None:
        try:
            await connection.unsubscribe(topic)
            await asyncio.sleep(REST_S)
            del self._resting[topic]
            await connection.subscribe([topic])
        except InstrumentError:
            with contextlib.suppress(InstrumentError):
                await connection.close()  # the next connection subscribes to everything

    async def stop(self) -> None:
        resting, self._resting = list(self._resting.values()), {}
        await cancel_all(resting)
