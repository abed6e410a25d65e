"""A test's status on an MQTT broker: retained, with a last will, from a thread that nothing waits for."""

import asyncio
import contextlib
import hashlib
import json
import re
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import cast

from rigctl.base import host
from rigctl.base.errors import JournalError
from rigctl.base.settings import Settings
from rigctl.base.tasks import cancel_all
from rigctl.instruments import InstrumentError
from rigctl.mqtt import ACCESS_LIST, AT_LEAST_ONCE, AT_MOST_ONCE, Broker, Connection, HungUp, Will
from rigctl.plan.parsing.instruments import refuse_credentials
from rigctl.views.documents.status import AnyStatus, LifetimeDocument, StatusDocument
from rigctl.views.follower import Follower
from rigctl.views.status import out_of_touch

TOPICS = "rigctl/+/+/status"
LONGEST_TOPIC_LEVEL = 40
BEAT_S = 5.0
"""The status is sent at least this often."""
RETRY_S = 2.0
CLOSING_S = 5.0
"""How long a run that is ending waits for its last status to be sent."""
SETTLE_S = 0.5
"""The wait after an event, so that the control loop has the processor first."""
MESSAGES_AT_ONCE = 10
POLL_S = 0.1
WILL_S = 600.0
"""A last will can be changed only by connecting again. That is done this often, and soon after a failure."""
WILL_DETAIL = "the broker has lost touch with the controller; these figures may be up to 10 minutes older than that"


def broker_of(settings: Settings) -> Broker:
    """The broker that a plan's [publish] table names."""
    settings.only(*Broker.KEYS)
    return Broker(settings)


def broker_at(flag: str, address: str) -> Broker:
    """The broker at an address from the command line. An error names `flag`."""
    return broker_of(refuse_credentials(Settings({"address": address}, flag)))


def topic_of(journal: Path) -> str:
    """The topic of a journal's status, which is the same for every run of that journal."""
    real_path = journal.resolve()
    pc = _topic_level(socket.gethostname())
    name = _topic_level(real_path.stem)
    digest = hashlib.sha256(bytes(real_path)).hexdigest()[:6]
    return f"rigctl/{pc}/{name}-{digest}/status"


def _topic_level(name: str) -> str:
    """The name without any character that is special in a topic."""
    return re.sub(r"[^A-Za-z0-9_.-]", "_", name)[:LONGEST_TOPIC_LEVEL] or "_"


class Publisher:
    """Publishes a journal's status, from when it is made until `close`."""

    def __init__(self, broker: Broker, journal: Path, on_trouble: Callable[[str], None]) -> None:
        """`on_trouble` is told, from the publisher's thread, once for each outage of the broker."""
        self._broker = broker
        self._topic = topic_of(journal)
        self._follower = Follower(journal, kept=0)
        self._on_trouble = on_trouble
        self._troubles_told: set[str] = set()
        self._has_news = False
        self._is_closing = False
        self._final_status: StatusDocument | None = None
        self._thread = threading.Thread(
            target=lambda: host.run_async(self._run()), name="rigctl publisher", daemon=True
        )
        self._thread.start()

    def hear(self, *event: object) -> None:
        """A listener for the journal. After any event, the status is sent again soon."""
        self._has_news = True

    def close(self, last: AnyStatus | None) -> None:
        """Sends the status once more. `last` is how the test ended, which a journal on a full disk may not say."""
        self._final_status = cast(StatusDocument | None, last)
        self._is_closing = True
        self._thread.join(CLOSING_S)

    async def _run(self) -> None:
        has_complained = False
        while True:
            is_last_try = self._is_closing
            try:
                is_done = await self._publish_on_one_connection()
            except InstrumentError as error:
                if not has_complained:
                    self._on_trouble(f"the status is not being published, and the test goes on: {error}")
                has_complained = True
            except JournalError:
                pass  # The journal is not there yet.
            else:
                if is_done:
                    return
                has_complained = False
                continue
            if is_last_try:
                return
            await self._rest(RETRY_S)

    def _status(self) -> StatusDocument:
        return self._final_status or self._follower.look()

    async def _publish_on_one_connection(self) -> bool:
        """Publishes for as long as the last will is fresh. Returns whether the final status has been sent."""
        will = _will_of(self._status())
        will_made_at = time.monotonic()
        connection, retains = await self._connect(Will(self._topic, json.dumps(will)))
        listening = asyncio.create_task(self._listen_to_ourselves(connection))
        try:
            await connection.subscribe([self._topic])
            while True:
                is_final = self._is_closing
                self._has_news = False
                status = self._status()
                await connection.publish(self._topic, json.dumps(status), retain=retains)
                if is_final:
                    return True
                if _will_is_stale(will, status, time.monotonic() - will_made_at):
                    return False
                await self._rest(BEAT_S)
        finally:
            await cancel_all([listening])
            with contextlib.suppress(InstrumentError):
                await connection.close()

    async def _connect(self, will: Will) -> tuple[Connection, bool]:
        """A connection, and whether its broker retains messages. A broker hangs up on a will that it cannot keep."""
        for qos in (AT_LEAST_ONCE, AT_MOST_ONCE):
            with contextlib.suppress(HungUp):
                return await self._broker.connect(will=will._replace(qos=qos)), True
        connection = await self._broker.connect(will=will._replace(qos=AT_MOST_ONCE, retain=False))
        self._tell_once("the broker does not retain messages, so only those who are listening see the status")
        return connection, False

    async def _listen_to_ourselves(self, connection: Connection) -> None:
        """That a status comes back is the only sign that the broker has really taken it."""
        with contextlib.suppress(InstrumentError):
            while True:
                try:
                    async with asyncio.timeout(2 * BEAT_S):
                        messages = await connection.receive(MESSAGES_AT_ONCE)
                except TimeoutError:
                    self._tell_once(f"the broker does not pass on the status at {self._topic}. {ACCESS_LIST}")
                    continue
                for message in messages:
                    connection.acknowledge(message)

    def _tell_once(self, trouble: str) -> None:
        if trouble not in self._troubles_told:
            self._troubles_told.add(trouble)
            self._on_trouble(trouble)

    async def _rest(self, seconds: float) -> None:
        """Waits this long, or less if there is news or the run is ending."""
        for _ in range(round(seconds / POLL_S)):
            if self._is_closing:
                return
            if self._has_news:
                self._has_news = False
                await asyncio.sleep(SETTLE_S)
                return
            await asyncio.sleep(POLL_S)


def _will_of(status: StatusDocument) -> StatusDocument:
    """What the broker should say if the connection is lost, whatever state the test was in."""
    return out_of_touch(status | {"state": "running"}, WILL_DETAIL)


def _will_is_stale(will: StatusDocument, status: StatusDocument, age_s: float) -> bool:
    if _failures_by_cell(will) != _failures_by_cell(status):
        return age_s > BEAT_S
    return age_s > WILL_S


def _failures_by_cell(status: StatusDocument) -> list[list[LifetimeDocument]]:
    return [cell["failures"] for cell in status["cells"]]
