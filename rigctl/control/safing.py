"""The one way to make a rig safe. The controller, the watchdog and `rigctl safe` all take it."""

import asyncio
import contextlib
import math
from collections.abc import Callable, Mapping

from rigctl.base.errors import reason
from rigctl.control.link import Link, close_all
from rigctl.instruments import Instrument, Reading, StressSource
from rigctl.journal import events
from rigctl.plan.model import Plan, Stress

POLL_S = 0.25
REPEAT_S = 5.0


def is_safe(stress: Stress, reading: Reading) -> bool:
    """A vent is believed only when the pressure itself has gone. A stopped chamber may still be hot."""
    return not reading.active and (stress.vented is None or reading.value <= stress.vented)


def describe(stress: Stress, reading: Reading) -> str:
    if reading.active:
        condition = "still controlling"
    elif stress.vented is None:
        condition = "stopped"
    else:
        condition = "vented" if is_safe(stress, reading) else "not vented"
    return f"{condition}, at {stress.unit.show(reading.value)}"


async def make_rig_safe(
    plan: Plan, links: Mapping[str, Link[StressSource]], on_command: Callable[[events.Command], None]
) -> events.SafetyChecked:
    """Vent and stop everything at once, so that a dead instrument holds up no other, and read it all back."""
    attempts = {name: _Attempt(link, plan.stresses[name], on_command) for name, link in links.items()}
    await asyncio.gather(*(attempt.run(plan.safety.confirm_s) for attempt in attempts.values()))
    return events.SafetyChecked(
        {name: attempt.finding for name, attempt in attempts.items() if attempt.confirmed},
        {name: attempt.finding for name, attempt in attempts.items() if not attempt.confirmed},
    )


async def make_safe_afresh(
    plan: Plan, instruments: Mapping[str, Instrument], identities: Mapping[str, str]
) -> list[events.Event]:
    """The same with no controller, over new connections. The last event returned is the outcome."""
    links = {
        name: Link(name, instrument, identities.get(name))
        for name, instrument in instruments.items()
        if isinstance(instrument, StressSource)
    }
    happened: list[events.Event] = []
    try:
        happened.append(await make_rig_safe(plan, links, happened.append))
    finally:
        await close_all(links)
    return happened


class _Attempt:
    def __init__(self, link: Link[StressSource], stress: Stress, on_command: Callable[[events.Command], None]):
        self._link, self._stress, self._on_command = link, stress, on_command
        self._reported: events.Command | None = None
        self.confirmed = False
        self.finding = "no answer"

    async def run(self, patience_s: float) -> None:
        now = asyncio.get_running_loop().time
        lowest, repeat_at = math.inf, -math.inf
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s) as deadline:
                while True:
                    if now() >= repeat_at and await self._command():
                        repeat_at = now() + REPEAT_S
                    reading = await self._read()
                    if reading and is_safe(self._stress, reading):
                        # One garbled number must not pass for a vented rig.
                        again = await self._read()
                        if again and is_safe(self._stress, again):
                            self.confirmed = True
                            return
                    elif reading and self._stress.vented and reading.value < lowest - self._stress.vented:
                        lowest = reading.value  # a large volume that is still venting gets more time
                        deadline.reschedule(now() + patience_s)
                    await asyncio.sleep(POLL_S)

    async def _command(self) -> bool:
        problem = None
        try:
            await self._link.call(self._link.instrument.make_safe)
        except Exception as error:  # even a bug in one driver must not end the attempt
            self.finding = problem = reason(error)
        command = events.Command(self._link.name, "make_safe", None, problem)
        if command != self._reported:
            self._reported = command
            self._on_command(command)
        return problem is None

    async def _read(self) -> Reading | None:
        try:
            reading = await self._link.call(self._link.instrument.read)
        except Exception as error:
            self.finding = reason(error)
            return None
        self.finding = describe(self._stress, reading)
        if self._reported and self._reported.error and not is_safe(self._stress, reading):
            self.finding += f"; {self._reported.error}"
        return reading
