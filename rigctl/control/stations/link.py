"""A connection to one instrument that mends itself, and knows if something else answers."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Mapping
from typing import Any, Generic, TypeVar

from rigctl.instruments import FailureSensor, Heartbeat, Instrument, InstrumentError, StressSource, Valves

CALL_S = 30.0
"""Drivers time out by themselves long before this. It is for one that hangs."""
HUNG = "the driver has hung"

T = TypeVar("T")
Role = TypeVar("Role", bound=Instrument)
OnIdentified = Callable[[str, str], None]
"""Told an instrument's name and its identity, when that is first seen."""


class Link(Generic[Role]):
    """Make every call to an instrument through `call`."""

    def __init__(
        self, name: str, instrument: Role, identity: str | None = None, on_identified: OnIdentified | None = None
    ) -> None:
        """With no `identity`, the first one that is seen is the one that must answer from then on."""
        self.name = name
        self.instrument = instrument
        self.identity = identity
        self._on_identified = on_identified
        self.connections = 0
        """How many have been made. Anything may have been changed at the instrument between two."""
        self._is_ready = False
        """Whether it is connected, with no reply still on its way."""
        self._call_began_ready = False

    def keep_connection(self) -> None:
        """The call under way has been cancelled, to make way for a vent. That need not cost a new connection."""
        if self._call_began_ready and self.instrument.survives_cancellation:
            self._is_ready = True

    async def call(self, job: Callable[[], Awaitable[T]], bounded: bool = True) -> T:
        """Do `job`, connecting first if the last one went wrong. Unless `bounded`, the caller sets the time limit."""
        try:
            if not self._is_ready:
                await self.connect()
            self._is_ready = False  # whatever ends the job early may leave a reply on its way
            self._call_began_ready = True
            if bounded:
                async with asyncio.timeout(CALL_S):
                    result = await job()
            else:
                result = await job()
        except TimeoutError:
            self._call_began_ready = False
            raise InstrumentError(HUNG) from None
        except Exception:
            self._call_began_ready = False
            raise
        self._is_ready = True
        return result

    async def connect(self) -> str:
        await self.close()
        async with asyncio.timeout(CALL_S):
            identity = await self.instrument.connect()
        if self.identity is None:
            self.identity = identity
            if self._on_identified:
                self._on_identified(self.name, identity)
        elif identity != self.identity:
            await self.close()
            raise InstrumentError(
                f"it answers as {identity!r}, not {self.identity!r}; "
                f"if it was replaced on purpose, resume with --replaced {self.name}"
            )
        self._is_ready = True
        self.connections += 1
        return identity

    async def close(self) -> None:
        self._is_ready = False
        self._call_began_ready = False
        with contextlib.suppress(Exception):
            async with asyncio.timeout(CALL_S):
                await self.instrument.close()


class Links:
    """A rig's instruments, by role."""

    def __init__(
        self,
        instruments: Mapping[str, Instrument],
        identities: Mapping[str, str],
        on_identified: OnIdentified | None = None,
    ) -> None:
        self.all: dict[str, Link[Any]] = {}
        for name, instrument in instruments.items():
            self.all[name] = Link(name, instrument, identities.get(name), on_identified)
        self.sources: dict[str, Link[StressSource]] = self._with_role(StressSource)
        self.sensors: dict[str, Link[FailureSensor]] = self._with_role(FailureSensor)
        self.valves: dict[str, Link[Valves]] = self._with_role(Valves)
        self.heartbeats: dict[str, Link[Heartbeat]] = self._with_role(Heartbeat)

    def _with_role(self, role: type) -> dict[str, Link[Any]]:
        return {name: link for name, link in self.all.items() if isinstance(link.instrument, role)}

    async def close(self) -> None:
        await asyncio.gather(*(link.close() for link in self.all.values()))
