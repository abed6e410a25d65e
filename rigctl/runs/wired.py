"""Runs through the real drivers, on a real rig or on emulators."""

import asyncio
import contextlib
from collections.abc import Iterator, Mapping, Sequence

from rigctl.base import host
from rigctl.base.clock import Clock
from rigctl.base.locks import Lock
from rigctl.instruments import Instrument
from rigctl.journal.state import State
from rigctl.plan.drivers import build_drivers
from rigctl.runs.session import Session


def run_live(session: Session) -> State:
    clock = Clock()
    drivers = build_drivers(session.plan, clock, session.started.run_id)
    with claim(drivers, _purpose(session)):
        return _control(session, clock, drivers)


def run_emulated(session: Session, start_s: float, worn_s: Sequence[float]) -> State:
    from rigctl_sim.emulators.bench import Bench
    from rigctl_sim.rig import Rig

    clock = Clock(session.started.speed)
    with Bench(Rig(session.plan, clock, session.started.seed or 0, start_s, worn_s)) as bench:
        return _control(session, clock, build_drivers(bench.plan, clock, session.started.run_id))


def _control(session: Session, clock: Clock, drivers: Mapping[str, Instrument]) -> State:
    with (
        Lock.for_journal(session.path).acquire(_purpose(session)),
        asyncio.Runner(loop_factory=host.new_event_loop) as runner,
    ):
        return runner.run(session.control(clock, drivers))


def _purpose(session: Session) -> str:
    return f"running {session.plan.name!r} into {session.path.resolve()}"


@contextlib.contextmanager
def claim(drivers: Mapping[str, Instrument], purpose: str) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        for name, driver in drivers.items():
            if resource := driver.resource:
                stack.enter_context(Lock.for_instrument(resource, f"{name} ({resource})").acquire(purpose))
        yield
