"""`rigctl check`: identify a plan's instruments without moving anything."""

from collections.abc import Mapping

from rigctl.base import host
from rigctl.base.clock import Clock
from rigctl.control.link import Link, close_all
from rigctl.control.precheck import Finding, inspect
from rigctl.instruments import FailureSensor, Instrument, StressSource
from rigctl.plan.model import Plan
from rigctl.plan.timing import Timing
from rigctl.runs.claims import claim

LISTEN_S = 5.0


def check_instruments(plan: Plan, drivers: Mapping[str, Instrument], clock: Clock) -> dict[str, Finding]:
    sources = {name: Link(name, d) for name, d in drivers.items() if isinstance(d, StressSource)}
    sensors = {name: Link(name, d) for name, d in drivers.items() if isinstance(d, FailureSensor)}

    async def main() -> dict[str, Finding]:
        try:
            return await inspect(Timing(plan), clock, sources, sensors, LISTEN_S)
        finally:
            await close_all(sources, sensors)

    with claim(drivers, f"checking {plan.name!r}"):
        return host.run_async(main())
