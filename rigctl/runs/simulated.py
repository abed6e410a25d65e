"""Running a test on the in-memory simulator, in virtual time."""

import asyncio
from collections.abc import Mapping

from rigctl.base.clock import Clock
from rigctl.base.errors import PlanError
from rigctl.base.locks import Lock
from rigctl.base.tasks import cancel_all
from rigctl.control.controller import Controller
from rigctl.control.stations.safing import make_safe_afresh
from rigctl.domain import events
from rigctl.domain.state import State
from rigctl.instruments import Instrument
from rigctl.journal.no_controller import record_safing
from rigctl.journal.writer import Journal
from rigctl.plan.model import Plan
from rigctl.plan.simulation import Fault
from rigctl.runs.session import Session
from rigctl.runs.simulated_rig import Inspector, Technician, rig_for
from rigctl.runs.standstill import stop_at_standstill
from rigctl_sim import in_memory
from rigctl_sim.rig import Rig, lives_of
from rigctl_sim.virtual_time import VirtualClock, VirtualLoop

KILLED = events.Interrupted("crash", "the controller was killed (simulated)")

_RESTART_DELAY_S = 1e-3
"""The controller starts again this long after an outage, so that the outage is surely over."""


def run_simulated(session: Session, before: State | None) -> State:
    """Run on the simulator. `before` is the state that a resumed test was left in."""
    _refuse_endless_test(session.plan)
    start_s = 0.0
    if before:
        start_s = before.t

    async def build_rig_and_run() -> State:
        rig = rig_for(session, VirtualClock(), before)
        lookout = asyncio.create_task(stop_at_standstill(session, rig))
        try:
            return await _run_through_outages(session, rig)
        finally:
            await cancel_all([lookout])

    with (
        Lock.for_journal(session.path).acquire(f"simulating {session.plan.name}"),
        asyncio.Runner(loop_factory=lambda: VirtualLoop(start_s)) as runner,
    ):
        return runner.run(build_rig_and_run())


def _refuse_endless_test(plan: Plan) -> None:
    """In virtual time, a test that can never end would fill the disk."""
    all_lives = lives_of(plan)  # This refuses a cell that does not say how its units fail.
    stop = plan.stop
    if stop.sprt or not stop.limit.failures:
        return
    for number, (cell, lives) in enumerate(zip(plan.cells, all_lives, strict=True), 1):
        if not (stop.limit_of(cell).has_a_length or lives.life) and len(lives.failure_ages) < stop.limit.failures:
            raise PlanError(
                f"{plan.source.file}: cells[{number}].sim.failure_times: the test would never end; "
                f"list at least {stop.limit.failures} times, or add max_time to [stop]"
            )


async def _run_through_outages(session: Session, rig: Rig) -> State:
    """At each fault that takes the controller down: act as the watchdog, wait, and resume as systemd would."""
    clock = rig.clock

    def add_people(journal: Journal, controller: Controller) -> None:
        Technician(rig.replace, journal, controller)
        Inspector(rig.broken_positions, journal, controller)

    while True:
        task = asyncio.create_task(session.control(clock, in_memory.instruments(rig), add_people))
        outage = _next_outage(session.plan, clock.now())
        if outage is None:
            await asyncio.wait([task])
            return task.result()
        await asyncio.wait([task], timeout=outage.start_s - clock.now())
        if task.done():
            return task.result()

        assert session.journal
        await session.journal.commit()  # A live controller would have committed within the last second.
        await kill(task)
        if outage.kind == "crash":
            await act_as_watchdog(session, clock, in_memory.instruments(rig))
        end_s = outage.start_s + (outage.duration_s or 0)
        await clock.sleep(max(end_s - clock.now(), 0) + _RESTART_DELAY_S)


def _next_outage(plan: Plan, now_s: float) -> Fault | None:
    """The next fault that takes the controller down. Such a fault names no instrument."""
    outages = [fault for fault in plan.sim.faults if fault.instrument is None and fault.start_s > now_s]
    return min(outages, key=lambda fault: fault.start_s, default=None)


async def kill(task: asyncio.Task[State]) -> None:
    """Stop the controller's task as `kill -9` would."""
    task.cancel()
    await asyncio.wait([task])


async def act_as_watchdog(session: Session, clock: Clock, instruments: Mapping[str, Instrument]) -> None:
    """Make the rig safe and journal that, as a real watchdog does when its controller has died."""
    safing_events = await make_safe_afresh(session.plan, instruments, {})
    await record_safing(session.path, clock, KILLED, safing_events)
