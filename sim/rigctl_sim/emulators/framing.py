"""How the bytes on a wire are cut into requests, and how a reply is sent back: as lines, or as Modbus frames."""

import re
from typing import NamedTuple, Protocol

from rigctl_drivers.transports.modbus import framer

_HIGHEST_BIT = 0x80


class Request(NamedTuple):
    """One whole request, without its line end or frame."""

    content: bytes
    transaction: int = 0
    """The number that a reply over Modbus TCP must repeat."""


class Framing(Protocol):
    """One way to mark where each request and reply ends."""

    def split(self, received: bytes) -> tuple[list[Request], bytes]:
        """The whole requests in `received`, and the bytes that are left over."""

    def wrap(self, request: Request, reply: bytes, garbled: bool) -> bytes:
        """The bytes that carry a reply to `request`. With `garbled`, some of them are spoilt."""

    def stray(self, text: str) -> bytes:
        """The bytes of a line of text that answers no request."""


class Lines:
    """Text. A request may have any line end, and a reply ends with `terminator`."""

    def __init__(self, terminator: str) -> None:
        self._terminator = terminator.encode()

    def split(self, received: bytes) -> tuple[list[Request], bytes]:
        *lines, left_over = re.split(b"[\r\n]", received)
        requests = [Request(line) for line in lines if line]
        return requests, left_over

    def wrap(self, request: Request, reply: bytes, garbled: bool) -> bytes:
        if garbled:
            reply = garble(reply)
        return reply + self._terminator

    def stray(self, text: str) -> bytes:
        return text.encode("latin-1", "replace") + self._terminator


class ModbusFrames:
    """Modbus frames. The content of a request or a reply is the station's number and then the PDU."""

    def __init__(self, protocol: str) -> None:
        """`protocol` is "rtu" or "tcp"."""
        self.protocol = protocol
        self._framer = framer(protocol, serving=True)

    def split(self, received: bytes) -> tuple[list[Request], bytes]:
        requests = []
        left_over = received
        while left_over:
            bytes_used, station, transaction, pdu = self._framer.decode(left_over)
            if not bytes_used:
                break
            if pdu:
                requests.append(Request(bytes([station]) + pdu, transaction))
            left_over = left_over[bytes_used:]
        return requests, left_over

    def wrap(self, request: Request, reply: bytes, garbled: bool) -> bytes:
        station = reply[0]
        pdu = reply[1:]
        frame = self._framer.encode(pdu, station, request.transaction)
        if garbled:
            return garble(frame)
        return frame

    def stray(self, text: str) -> bytes:
        return Lines("\r\n").stray(text)


def garble(data: bytes) -> bytes:
    """Flip the highest bit of every third byte, starting with the second. A byte that is alone is flipped too."""
    garbled = bytearray(data)
    if len(garbled) == 1:
        garbled[0] ^= _HIGHEST_BIT
    for i in range(1, len(garbled), 3):
        garbled[i] ^= _HIGHEST_BIT
    return bytes(garbled)
