"""An open connection that carries bytes, whichever library opened it."""

import socket
from abc import ABC, abstractmethod
from collections.abc import Callable

ANY_BYTES = b""
"""Give this to `Port.read_until` in place of a terminator, to get whatever arrives first."""


class Port(ABC):
    """An open connection. Its methods block, and may raise any exception."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Send all of `data`."""

    @abstractmethod
    def read_until(self, end: bytes) -> bytes | None:
        """The bytes up to and including `end`. None if `end` does not arrive within the timeout."""

    @abstractmethod
    def discard_input(self) -> bytes:
        """Throw away what arrives, until the line is quiet or the timeout has passed. Returns those bytes."""

    def take_waiting(self) -> bytes:
        """The bytes that have arrived and have not been read. This does not wait."""
        return b""

    @abstractmethod
    def close(self) -> None:
        """Close the connection."""


class TracedPort(Port):
    """Wraps a port, and shows every byte in each direction to `trace`."""

    def __init__(self, port: Port, trace: Callable[[str, bytes], None]) -> None:
        self._port = port
        self._trace = trace

    def write(self, data: bytes) -> None:
        self._trace(">", data)
        self._port.write(data)

    def read_until(self, end: bytes) -> bytes | None:
        data = self._port.read_until(end)
        if data is None:
            return None
        return self._shown(data)

    def discard_input(self) -> bytes:
        return self._shown(self._port.discard_input())

    def take_waiting(self) -> bytes:
        return self._shown(self._port.take_waiting())

    def _shown(self, data: bytes) -> bytes:
        if data:
            self._trace("<", data)
        return data

    def close(self) -> None:
        self._port.close()


def send_at_once(connection: object) -> None:
    """If `connection` is a socket, make it send each write without delay.

    Otherwise a command that follows another waits about 40 ms for TCP's delayed acknowledgement.
    """
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
