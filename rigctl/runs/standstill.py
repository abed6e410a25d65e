"""Stopping a simulated test that a fault keeps from ever ending. In virtual time, such a test would fill the disk."""

import math

from rigctl.base.quantities import show_duration
from rigctl.domain.state import State
from rigctl.runs.session import Session
from rigctl_sim.rig import Rig

SHORTEST_PATIENCE_S = 86400.0


async def stop_at_standstill(session: Session, rig: Rig) -> None:
    """Ends the run once no fault is left to start or end, and the test has long come no nearer to its end."""
    plan = session.plan
    if not plan.sim.faults:
        return
    safety = plan.safety
    slowest_cell_s = max(cell.start_up_s for cell in plan.cells)
    # The controller's own time limits must run out first, since a real rig has only those.
    limits_s = safety.give_up_s + safety.reach_s + safety.settle_s + slowest_cell_s
    patience_s = max(2 * limits_s, 100 * plan.sample_s, SHORTEST_PATIENCE_S)
    before = None
    while True:
        await rig.clock.sleep(patience_s)
        if session.journal is None or session.journal.state.held or rig.faults.next_change_s < math.inf:
            before = None
            continue
        headway = _headway(session.journal.state, rig)
        if headway == before:
            detail = f"a simulated fault keeps the test from ending: it came no nearer in {show_duration(patience_s)}"
            session.stop.make("interlock", detail)
            return
        before = headway


def _headway(state: State, rig: Rig) -> list[float]:
    """The figures that can bring the test to its end. While any of them changes, it may still get there."""
    stop = state.plan.stop
    figures: list[float] = [state.failures]
    for cell, specimens in zip(state.cells.values(), rig.cells, strict=True):
        if cell.ended:
            continue
        limit = stop.limit_of(cell.cell)
        if limit.time_s:
            figures.append(min(cell.time_s, limit.time_s))
        if limit.age:
            figures.append(min(cell.age, limit.age))
        if stop.sprt:
            figures += state.survivors(cell).values()
        if specimens.has_more_to_break:
            figures.append(min(cell.time_s, specimens.in_tolerance_s))
    return figures
