"""The link between a driver and a simulated instrument, on which the checks spoil replies."""

import contextlib
import select
import socket
import threading
from typing import Literal, Protocol, Self

Upset = Literal["late", "garble", "drop", "hang up", "stray", "repeat"]
"""What can happen to a reply. With "stray", `STRAY_LINE` comes before it, and with "repeat" it comes twice."""

STRAY_LINE = "0"
"""It looks like a value, so only a driver that keeps in step can tell."""

_LOOPBACK = "127.0.0.1"
_POLL_S = 0.05
"""A relay's threads look this often for whether they must end."""
_CHUNK_BYTES = 65536
_HIGH_BIT = 0x80


class Wire(Protocol):
    """Anything that can spoil the replies of a simulated instrument."""

    def upset(self, how: Upset) -> None:
        """Do this to the instrument's next reply."""


class Relay:
    """A `Wire` in front of a simulator that listens on a TCP port of this machine.

    Use it in a `with` statement, and connect the driver to the relay's `port`.
    """

    def __init__(self, simulator_port: int, late_s: float = 3.0) -> None:
        """`late_s` is the delay of a late reply. It should be a little more than the driver's timeout."""
        self._simulator_address = (_LOOPBACK, simulator_port)
        self._late_s = late_s
        self._listener = socket.create_server((_LOOPBACK, 0))
        _host, port = self._listener.getsockname()
        self.port: int = port
        self._next_upset: Upset | None = None
        self._closing = threading.Event()
        self._accepting_thread = threading.Thread(target=self._accept_connections)
        self._connection_threads: list[threading.Thread] = []

    def __enter__(self) -> Self:
        self._accepting_thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._accepting_thread.join()
        for thread in self._connection_threads:
            thread.join()
        self._listener.close()

    def upset(self, how: Upset) -> None:
        """Do this to the simulator's next reply."""
        self._next_upset = how

    def _accept_connections(self) -> None:
        while not self._closing.is_set():
            if _wait_until_readable([self._listener]):
                driver, _address = self._listener.accept()
                thread = threading.Thread(target=self._relay, args=(driver,))
                thread.start()
                self._connection_threads.append(thread)

    def _relay(self, driver: socket.socket) -> None:
        """Pass bytes both ways for one connection from the driver, until either side hangs up."""
        with driver, contextlib.suppress(OSError), socket.create_connection(self._simulator_address) as simulator:
            while not self._closing.is_set():
                for sender in _wait_until_readable([driver, simulator]):
                    if sender is driver:
                        stays_open = self._pass_request(driver, simulator)
                    else:
                        stays_open = self._pass_reply(simulator, driver)
                    if not stays_open:
                        return

    def _pass_request(self, driver: socket.socket, simulator: socket.socket) -> bool:
        """Pass the driver's bytes on unchanged. Returns whether the connection stays open."""
        request = driver.recv(_CHUNK_BYTES)
        if not request:
            return False
        simulator.sendall(request)
        return True

    def _pass_reply(self, simulator: socket.socket, driver: socket.socket) -> bool:
        """Pass the simulator's bytes on, with any upset that is due. Returns whether the connection stays open."""
        reply = simulator.recv(_CHUNK_BYTES)
        upset = self._next_upset
        self._next_upset = None
        if not reply or upset == "hang up":
            return False
        if upset == "late":
            self._closing.wait(self._late_s)
        if upset == "garble":
            reply = _garble(reply)
        if upset == "stray":
            line_end = reply[len(reply.rstrip(b"\r\n")) :] or b"\r\n"
            reply = STRAY_LINE.encode() + line_end + reply
        if upset == "repeat":
            reply += reply
        if upset != "drop":
            driver.sendall(reply)
        return True


def _wait_until_readable(sockets: list[socket.socket]) -> list[socket.socket]:
    """The sockets that have something to read. The list is empty if none has within `_POLL_S`."""
    readable, _, _ = select.select(sockets, [], [], _POLL_S)
    return readable


def _garble(reply: bytes) -> bytes:
    """Flip the high bit of every third byte. Line ends are kept, so that the reply still arrives."""
    garbled = bytearray(reply)
    for i in range(0, len(garbled), 3):
        if garbled[i] not in b"\r\n":
            garbled[i] ^= _HIGH_BIT
    return bytes(garbled)
