"""An MQTT broker through aiomqtt, with acknowledgement left to the caller."""

import asyncio
import contextlib
import logging
import os
import socket
import ssl
from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import aiomqtt

from rigctl.base.errors import reason
from rigctl.base.settings import Settings
from rigctl.instruments import InstrumentError

KEEPALIVE_S = 5
TIMEOUT_S = 5

_QUIET = logging.getLogger("rigctl.mqtt")
_QUIET.addHandler(logging.NullHandler())


class Broker:
    """Where a broker is, and how to log in to it."""

    TLS_KEYS = ("ca_file", "cert_file", "key_file")
    LOGIN_KEYS = ("username_env", "password_env")
    KEYS = ("address", *TLS_KEYS, *LOGIN_KEYS)

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.address = settings.text("address")
        try:
            url = urlsplit(self.address)
            if url.scheme not in ("mqtt", "mqtts") or not url.hostname or url.path.strip("/"):
                raise ValueError
            self.tls = url.scheme == "mqtts"
            self.host, self.port = url.hostname, url.port or (8883 if self.tls else 1883)
        except ValueError:
            raise settings.error("address", "expected mqtt://host:port, or mqtts://host:port for TLS") from None
        self._files = {key: str(settings.path(key)) for key in self.TLS_KEYS if key in settings}
        if self._files and not self.tls:
            raise settings.error(next(iter(self._files)), "is for TLS, so the address must start with mqtts://")
        if "key_file" in settings and "cert_file" not in settings:
            raise settings.error("key_file", "needs cert_file too")
        self._variables = {
            key: settings.text(key, f"RIGCTL_MQTT_{key.removesuffix('_env').upper()}") for key in self.LOGIN_KEYS
        }

    async def connect(
        self, client_id: str | None = None, keep_session: bool = False, will: tuple[str, str] | None = None
    ) -> "Connection":
        """`will` is a topic and a message, which the broker retains there if this client vanishes."""
        username, password = (self._secret(key) for key in self.LOGIN_KEYS)
        client = aiomqtt.Client(
            self.host,
            self.port,
            username=username,
            password=password,
            identifier=client_id,
            clean_session=not keep_session,
            will=aiomqtt.Will(*will, qos=1, retain=True) if will else None,
            keepalive=KEEPALIVE_S,
            timeout=TIMEOUT_S,
            tls_context=self._tls_context() if self.tls else None,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_QUIET,
        )
        connection = Connection(client, self.address)
        try:
            await connection.open()
        except BaseException as error:
            await connection.close()
            if isinstance(error, InstrumentError) and ("authori" in str(error) or "password" in str(error)):
                raise InstrumentError(f"{error}; check {' and '.join(self._variables.values())}") from None
            raise
        return connection

    def _secret(self, key: str) -> str | None:
        variable = self._variables[key]
        if key in self._settings and variable not in os.environ:
            raise InstrumentError(f"the environment variable {variable}, named by {key}, is not set")
        return os.environ.get(variable) or None

    def _tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self._files.get("ca_file"))
            if "cert_file" in self._files:
                context.load_cert_chain(self._files["cert_file"], self._files.get("key_file"), lambda: b"")
        except OSError as error:
            raise InstrumentError(f"cannot load {', '.join(self._files.values())}: {reason(error)}") from None
        context.sslsocket_class = _TidySocket
        return context


class _TidySocket(ssl.SSLSocket):
    """paho leaves the socket of a failed handshake open, and a test retries for weeks."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


class Message(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    mid: int
    qos: int


class Connection:
    """The only code that reaches into the paho client inside aiomqtt.

    Left to itself, aiomqtt acknowledges a message before anyone has seen it, and a crash then loses it.
    """

    def __init__(self, client: aiomqtt.Client, address: str) -> None:
        self._client, self._address = client, address
        self._paho: Any = client._client
        self._open = False
        self._inbox: deque[Message] = deque()
        self._arrived = asyncio.Event()
        self.has_backlog = False
        """Whether the broker remembered this client, and so may hold messages from while it was away."""

    async def open(self) -> None:
        on_connect = self._paho.on_connect

        def note_session(client: object, userdata: object, flags: Any, *rest: object) -> None:
            self.has_backlog = bool(flags.session_present)
            on_connect(client, userdata, flags, *rest)

        self._paho.on_connect = note_session
        self._paho.on_message = self._take
        self._paho.manual_ack_set(True)
        with self._errors():
            await self._client.__aenter__()
        self._open = True
        self._client._disconnected.add_done_callback(lambda _: self._arrived.set())

    def _take(self, client: object, userdata: object, message: Any) -> None:
        """In place of aiomqtt's own queue, whose tasks for each message cost more than all the rest."""
        with contextlib.suppress(UnicodeDecodeError):
            self._inbox.append(Message(message.topic, message.payload, message.retain, message.mid, message.qos))
        self._arrived.set()

    async def subscribe(self, topics: Sequence[str]) -> list[str]:
        """Returns the topics that the broker refused."""
        refused = []
        for start in range(0, len(topics), 100):
            some = topics[start : start + 100]
            with self._errors():
                codes: Sequence[Any] = await self._client.subscribe([(topic, 1) for topic in some])
            refused += [topic for topic, code in zip(some, codes, strict=False) if code.is_failure]
        return refused

    async def unsubscribe(self, topic: str) -> None:
        with self._errors():
            await self._client.unsubscribe(topic)

    async def publish(self, topic: str, payload: str, retain: bool = False) -> None:
        with self._errors():
            await self._client.publish(topic, payload, qos=1, retain=retain)

    async def receive(self, most: int) -> list[Message]:
        """Wait for a message, and take those queued behind it too."""
        while not self._inbox:
            if not self._open or self._client._disconnected.done():
                raise InstrumentError(f"{self._address}: the connection was lost")
            self._arrived.clear()
            await self._arrived.wait()
        with self._errors():  # aiomqtt reads one packet in each turn of the event loop
            waiting = 0
            while waiting < (waiting := len(self._inbox)) < most and self._paho.socket():
                self._paho.loop_read()
        return [self._inbox.popleft() for _ in range(min(len(self._inbox), most))]

    def acknowledge(self, message: Message) -> None:
        if self._open:  # if not, the broker sends it again, under an id that is only good on that connection
            self._paho.ack(message.mid, message.qos)

    async def close(self) -> None:
        was_open, self._open = self._open, False
        self._arrived.set()
        try:
            if was_open:
                with contextlib.suppress(aiomqtt.MqttError, OSError):
                    async with asyncio.timeout(1):
                        await self._client.__aexit__(None, None, None)
        finally:
            self._paho._sock_close()
            for future in (self._client._connected, self._client._disconnected):
                if future.done() and not future.cancelled():
                    future.exception()  # or asyncio reports it as never retrieved

    @contextlib.contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (aiomqtt.MqttError, OSError, ValueError) as error:
            raise InstrumentError(f"{self._address}: {reason(error)}") from None
