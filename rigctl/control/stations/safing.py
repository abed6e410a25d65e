"""The one way to make a rig safe. The controller, the watchdog and `rigctl safe` all take it."""

import asyncio
import contextlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from rigctl.base.errors import reason
from rigctl.base.stress_kinds import PRESSURE
from rigctl.base.text import name_units
from rigctl.control.stations.link import Link, Links
from rigctl.control.stations.off_readings import ONLY_READ, REPEAT_S, OffReading, OffReadings
from rigctl.domain import events
from rigctl.instruments import Instrument, StressSource, Valves
from rigctl.plan.model import Plan

POLL_S = 0.25

OnCommand = Callable[[events.Command], None]


def safe_valves(plan: Plan, name: str) -> frozenset[str]:
    """Those that are open on a safe rig: isolation valves, so that no unit keeps its pressure, and no others."""
    if plan.instruments[name].role == "isolation":
        return frozenset(plan.valves[name])
    return frozenset()


def valves_text(found_open: frozenset[str], safe_open: frozenset[str]) -> str:
    """How a bank stands against its safe state."""
    state = "closed"
    if safe_open:
        state = "open"
    wrong = sorted(found_open ^ safe_open)
    if wrong:
        return f"not {state} for {name_units(wrong)}"
    return f"all {state}"


async def set_valves(
    link: Link[Valves], wanted_open: frozenset[str], on_move: Callable[[], None] | None = None
) -> frozenset[str]:
    """Returns those that are then open. Closing comes first, so that no two units meet at a detector."""
    found_open = await link.call(link.instrument.read)
    if found_open == wanted_open:
        return found_open
    to_close = sorted(found_open - wanted_open)
    to_open = sorted(wanted_open - found_open)
    for position in to_close + to_open:
        if on_move:
            on_move()
        await link.call(partial(link.instrument.switch, position, position in wanted_open))
    return await link.call(link.instrument.read)


async def make_rig_safe(plan: Plan, links: Links, on_command: OnCommand) -> events.SafetyChecked:
    """Vent and stop everything at once, so that a dead instrument holds up no other, and read it all back."""
    patience_s = plan.safety.confirm_s
    attempts: dict[str, _StressAttempt | _ValveAttempt] = {}
    for name, source in links.sources.items():
        if name in plan.controlled:
            attempts[name] = _StressAttempt(source, OffReadings(plan, name), on_command)
    for name, valves in links.valves.items():
        attempts[name] = _ValveAttempt(valves, plan.valves[name], safe_valves(plan, name))
    await asyncio.gather(*(attempt.run(patience_s) for attempt in attempts.values()))

    # A unit that was closed off has emptied into its manifold, perhaps since that was read.
    again = [attempts[name] for name in _isolated_manifolds(plan) if name in attempts and attempts[name].confirmed]
    await asyncio.gather(*(attempt.run(patience_s) for attempt in again))
    cautions = {name: attempt.caution for name, attempt in attempts.items() if attempt.caution}
    for name, stress in plan.stresses.items():
        if not (stress.is_controlled or stress.part_of):
            cautions[name] = ONLY_READ
    return events.SafetyChecked(
        confirmed={name: attempt.finding for name, attempt in attempts.items() if attempt.confirmed},
        unconfirmed={name: attempt.finding for name, attempt in attempts.items() if not attempt.confirmed},
        cautions=cautions,
    )


def _isolated_manifolds(plan: Plan) -> list[str]:
    names = []
    for cell in plan.cells:
        pressure = cell.stress(PRESSURE)
        if cell.isolation and pressure and pressure.instrument not in names:
            names.append(pressure.instrument)
    return names


async def make_safe_afresh(
    plan: Plan, instruments: Mapping[str, Instrument], identities: Mapping[str, str]
) -> list[events.Event]:
    """The same with no controller, over new connections. The last event returned is the outcome."""
    links = Links(instruments, identities)
    happened: list[events.Event] = []
    try:
        outcome = await make_rig_safe(plan, links, happened.append)
    finally:
        await links.close()
    return [*happened, outcome]


class _ValveAttempt:
    """Brings one bank of valves to its safe state."""

    def __init__(self, link: Link[Valves], positions: Sequence[str], wanted_open: frozenset[str]) -> None:
        self._link = link
        self._positions = positions
        self._wanted_open = wanted_open
        self.confirmed = False
        self.finding = "no answer"
        self.caution: str | None = None

    async def run(self, patience_s: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s):
                await self._try()
                while not self.confirmed:
                    await asyncio.sleep(POLL_S)
                    await self._try()

    async def _try(self) -> None:
        try:
            found_open = await self._switch_all()
        except Exception as error:
            self.finding = reason(error)
            return
        self.finding = valves_text(found_open, self._wanted_open)
        self.confirmed = found_open == self._wanted_open

    async def _switch_all(self) -> frozenset[str]:
        """A bank that cannot be read is switched all the same, and a valve that refuses holds up no other."""
        bank = self._link.instrument
        try:
            return await set_valves(self._link, self._wanted_open)
        except Exception as error:
            self.finding = reason(error)
        for position in self._positions:
            with contextlib.suppress(Exception):
                await self._link.call(partial(bank.switch, position, position in self._wanted_open))
        return await self._link.call(bank.read)


class _StressAttempt:
    """Takes one stress off, and reads until it is measured as off."""

    def __init__(self, link: Link[StressSource], readings: OffReadings, on_command: OnCommand) -> None:
        self._link = link
        self._readings = readings
        self._on_command = on_command
        self._last_command: events.Command | None = None
        self.confirmed = False
        self.finding = "no answer"
        self.caution: str | None = None

    async def run(self, patience_s: float) -> None:
        self.confirmed = False
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(patience_s) as deadline:
                await self._until_off(deadline, patience_s)
                self.confirmed = True

    async def _until_off(self, deadline: asyncio.Timeout, patience_s: float) -> None:
        now = asyncio.get_running_loop().time
        self._readings.restart()
        repeat_at = now()
        while True:
            if now() >= repeat_at and await self._command():
                repeat_at = now() + REPEAT_S
            judged = await self._read()
            if judged and judged.is_off:
                again = await self._read()  # one garbled number must not pass for a vented rig
                if again and again.is_off:
                    return
            elif judged and judged.is_falling:
                deadline.reschedule(now() + patience_s)
            await asyncio.sleep(POLL_S)

    async def _command(self) -> bool:
        """Returns whether the instrument took it."""
        problem = None
        try:
            await self._link.call(self._link.instrument.make_safe)
        except Exception as error:  # even a bug in one driver must not end the attempt
            problem = reason(error)
            self.finding = problem
        command = events.Command(self._link.name, "make_safe", None, problem)
        if command != self._last_command:
            self._last_command = command
            self._on_command(command)
        return problem is None

    async def _read(self) -> OffReading | None:
        try:
            reading = await self._link.call(self._link.instrument.read)
        except Exception as error:
            self.finding = reason(error)
            return None
        judged = self._readings.judge(reading)
        self.finding = judged.finding
        self.caution = judged.caution
        if self._last_command and self._last_command.error and not judged.is_off:
            self.finding += f"; {self._last_command.error}"
        return judged
