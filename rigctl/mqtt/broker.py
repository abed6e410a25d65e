"""Where a broker is, and how to connect and log in to it."""

import logging
import os
import secrets
import socket
import ssl
from typing import NamedTuple
from urllib.parse import urlsplit

import aiomqtt

from rigctl.base.errors import reason
from rigctl.base.settings import Settings
from rigctl.instruments import InstrumentError
from rigctl.mqtt.connection import AT_LEAST_ONCE, Connection

PLAIN_PORT = 1883
TLS_PORT = 8883

KEEPALIVE_S = 5
TIMEOUT_S = 5

_RANDOM_ID_BYTES = 8

_DEFAULT_LOGIN_VARIABLES = {
    "username_env": "RIGCTL_MQTT_USERNAME",
    "password_env": "RIGCTL_MQTT_PASSWORD",
}

_SILENT_LOGGER = logging.getLogger("rigctl.mqtt")
_SILENT_LOGGER.addHandler(logging.NullHandler())


class Will(NamedTuple):
    """What the broker publishes if this client vanishes."""

    topic: str
    payload: str
    qos: int = AT_LEAST_ONCE
    retain: bool = True


def has_wildcard(topic: str) -> bool:
    """Whether a subscription to `topic` could match other topics too."""
    return "+" in topic or "#" in topic


class Broker:
    """Where a broker is, and how to log in to it."""

    TLS_KEYS = ("ca_file", "cert_file", "key_file")
    LOGIN_KEYS = ("username_env", "password_env")
    KEYS = ("address", *TLS_KEYS, *LOGIN_KEYS)

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.address = settings.text("address")
        try:
            self._parse_address()
        except ValueError:
            raise settings.error("address", "expected mqtt://host:port, or mqtts://host:port for TLS") from None
        self._tls_files = self._read_tls_files()
        self._login_variables = {key: settings.text(key, _DEFAULT_LOGIN_VARIABLES[key]) for key in self.LOGIN_KEYS}

    async def connect(
        self, client_id: str | None = None, keep_session: bool = False, will: Will | None = None
    ) -> Connection:
        """Connect and log in.

        With `keep_session`, the broker queues messages for `client_id` while this client is away.
        """
        if client_id is None:  # Some brokers refuse a client that has no id.
            client_id = f"rigctl{secrets.token_hex(_RANDOM_ID_BYTES)}"
        connection = Connection(self._build_client(client_id, keep_session, will), self.address)
        try:
            await connection.open()
        except BaseException as error:
            await connection.close()
            if _is_login_refusal(error):
                variables = " and ".join(self._login_variables.values())
                raise InstrumentError(f"{error}; check {variables}") from None
            raise
        return connection

    def _parse_address(self) -> None:
        url = urlsplit(self.address)
        if url.scheme not in ("mqtt", "mqtts") or not url.hostname or url.path.strip("/"):
            raise ValueError(self.address)
        self.tls = url.scheme == "mqtts"
        self.host = url.hostname
        if url.port:
            self.port = url.port
        elif self.tls:
            self.port = TLS_PORT
        else:
            self.port = PLAIN_PORT

    def _read_tls_files(self) -> dict[str, str]:
        settings = self._settings
        given_keys = [key for key in self.TLS_KEYS if key in settings]
        files = {key: str(settings.path(key)) for key in given_keys}
        if given_keys and not self.tls:
            raise settings.error(given_keys[0], "is for TLS, so the address must start with mqtts://")
        if "key_file" in files and "cert_file" not in files:
            raise settings.error("key_file", "needs cert_file too")
        return files

    def _build_client(self, client_id: str, keep_session: bool, will: Will | None) -> aiomqtt.Client:
        username = self._read_secret("username_env")
        password = self._read_secret("password_env")
        last_will = None
        if will:
            last_will = aiomqtt.Will(will.topic, will.payload, qos=will.qos, retain=will.retain)
        tls_context = None
        if self.tls:
            tls_context = self._build_tls_context()
        return aiomqtt.Client(
            self.host,
            self.port,
            username=username,
            password=password,
            identifier=client_id,
            clean_session=not keep_session,
            will=last_will,
            keepalive=KEEPALIVE_S,
            timeout=TIMEOUT_S,
            tls_context=tls_context,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            logger=_SILENT_LOGGER,
        )

    def _read_secret(self, key: str) -> str | None:
        """A user name or a password from the environment. A variable that the plan names must be set."""
        variable = self._login_variables[key]
        if key in self._settings and variable not in os.environ:
            raise InstrumentError(f"the environment variable {variable}, named by {key}, is not set")
        return os.environ.get(variable) or None

    def _build_tls_context(self) -> ssl.SSLContext:
        files = self._tls_files
        try:
            context = ssl.create_default_context(cafile=files.get("ca_file"))
            if "cert_file" in files:
                # With an empty password, an encrypted key fails at once. OpenSSL would otherwise prompt for one.
                context.load_cert_chain(files["cert_file"], files.get("key_file"), password=lambda: b"")
        except OSError as error:
            raise InstrumentError(f"cannot load {', '.join(files.values())}: {reason(error)}") from None
        context.sslsocket_class = _SelfClosingSocket
        return context


def _is_login_refusal(error: BaseException) -> bool:
    if not isinstance(error, InstrumentError):
        return False
    # The broker's words are "Not authorized" (or "authorised"), or "Bad user name or password".
    return "authori" in str(error) or "password" in str(error)


class _SelfClosingSocket(ssl.SSLSocket):
    """A TLS socket that closes when its handshake fails. paho leaves it open, and a test may retry for weeks."""

    def do_handshake(self, block: bool = False) -> None:
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise
