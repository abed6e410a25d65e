"""Many RS-485 adapters, and some instruments, send every request back before its reply."""

import re
from collections import deque

_LINE_ENDS = re.compile(rb"[\r\n]+")
_MOST_AWAITED = 100


class EchoFilter:
    """Takes the echoes of requests out of what one port receives.

    A reply can have the same text as a command. So nothing is taken out until the port has shown that it echoes,
    by sending back a query for the instrument's identity.
    """

    def __init__(self) -> None:
        self.has_echo = False
        self._awaited: deque[bytes] = deque(maxlen=_MOST_AWAITED)

    def note_sent(self, request: bytes, is_identity_query: bool = False) -> None:
        if not self.has_echo:
            self._awaited.clear()
        if self.has_echo or is_identity_query:
            self._awaited.append(request.strip())

    def forget(self) -> None:
        """The input has been thrown away, with any echoes in it."""
        self._awaited.clear()

    def without_echoes(self, received: bytes) -> bytes:
        """An echo may end otherwise than a reply does. It then arrives in one piece with that reply."""
        rest = received.strip()
        while rest and self._awaited:
            first_line, *others = _LINE_ENDS.split(rest, maxsplit=1)
            if first_line.strip() != self._awaited[0]:
                break
            self._awaited.popleft()
            self.has_echo = True
            rest = b"".join(others).strip()
        return rest
