"""The SCPI commands and replies of a Druck PACE. "HEADER value" sets a thing, and "HEADER?" reads it."""

import math
import re

from rigctl.base.settings import Settings
from rigctl.instruments import Context, InstrumentError
from rigctl_drivers.transports.visa_line import VisaLine

IDENTITY = "*IDN"
NEXT_ERROR = ":SYST:ERR"

NO_ERROR = 0
ERROR_QUEUE_DEPTH = 6

LARGEST_READ_BACK_ERROR = 1e-3
"""A number may read back this far from what was sent, as a fraction of its size."""

# The patterns of replies.
NUMBER = r"[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d{1,2})?"
WORD = r"[\w/]+"
_IDENTITY = re.compile(r"(\*IDN )?[\w ]*Druck *, *PACE[ -~]*", re.IGNORECASE)
_ERROR = r"[+-]?\d+ *,[ -~]*"


class PaceLine(VisaLine):
    """Reads and sets one instrument's headers."""

    def __init__(self, settings: Settings, context: Context) -> None:
        super().__init__(settings, context, terminator="lf")
        self._known_headers: set[str] = set()
        self._refused_headers: set[str] = set()

    async def connect(self) -> str:
        reply = await self.identify(f"{IDENTITY}?", _IDENTITY)
        words = reply.removeprefix(f"{IDENTITY} ").split()
        return " ".join(words)

    async def query(self, header: str, pattern: str) -> str:
        """Read the value of `header`, which must match `pattern`."""
        return await self._value_in(await self.ask(f"{header}?"), header, pattern)

    async def query_if_known(self, header: str, pattern: str) -> str | None:
        """None if this model does not have the header. By its manual it then says nothing, but a refusal counts too."""
        if header in self._refused_headers:
            return None
        reply = await self.ask_if_known(f"{header}?")
        if reply is None:
            return None
        is_refusal = reply.isascii() and not _match(reply, header, pattern)  # Noise is seldom plain text.
        if is_refusal and header not in self._known_headers:
            await self.confirm_in_step()
            self._refused_headers.add(header)
            return None
        self._known_headers.add(header)
        return await self._value_in(reply, header, pattern)

    async def set_word(self, header: str, word: str, pattern: str = WORD) -> None:
        await self._write(header, word)
        found = await self.query(header, pattern)
        if found != word:
            raise InstrumentError(f"{header} reads back as {found}, not {word}")

    async def set_number(self, header: str, number: float) -> None:
        sent = f"{number:.7g}"
        await self._write(header, sent)
        found = await self.query(header, NUMBER)
        if not math.isclose(float(found), number, rel_tol=LARGEST_READ_BACK_ERROR):
            raise InstrumentError(f"{header} reads back as {found}, not {sent}")

    async def take_errors(self) -> list[str]:
        """Empty the instrument's error queue, and return its entries. Those that are its own faults are noted."""
        errors = []
        for _ in range(ERROR_QUEUE_DEPTH):
            entry = await self.query(NEXT_ERROR, _ERROR)
            code, _comma, _message = entry.partition(",")
            if int(code) == NO_ERROR:
                break
            if int(code) > NO_ERROR:  # SCPI keeps the negative codes for faults in commands.
                self.notebook.write(f"error {code}", "warning", f"its error queue had {entry}")
            errors.append(entry)
        return errors

    async def _write(self, header: str, value: str) -> None:
        """Send a setting. A setting has no reply, so a refusal only shows in the error queue."""
        command = f"{header} {value}"
        await self.tell(command)
        errors = await self.take_errors()
        if errors:
            raise InstrumentError(f"{command} was refused: {'; '.join(errors)}")

    async def _value_in(self, reply: str, header: str, pattern: str) -> str:
        match = _match(reply, header, pattern)
        if not match:
            raise await self.garbled(f"{header}?", reply)
        return match["value"]


def _match(reply: str, header: str, pattern: str) -> re.Match[str] | None:
    """A reply repeats the header, perhaps with the optional :STAT node added. Or it has no header at all."""
    own_header = f"{header}(?::STAT)? +"
    no_header = "(?!:)"
    return re.fullmatch(f"(?:{own_header}|{no_header})(?P<value>{pattern})", reply)
