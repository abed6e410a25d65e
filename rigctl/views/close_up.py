"""What an operator sees of a test beyond its status: the readings, each unit and the newest events."""

from rigctl.base.quantities import HOUR_S
from rigctl.domain.cell import CellState
from rigctl.domain.state import State
from rigctl.journal.reader import Reader
from rigctl.plan.channels import LoggedChannel
from rigctl.plan.stress import Stress
from rigctl.views import traces
from rigctl.views.ages import lifetime_text
from rigctl.views.documents.page import CellTiles, CloseUp, EventLine, StressReading, UnitTile
from rigctl.views.event_text import local_time_text, mode_text
from rigctl.views.follower import Entry, Follower
from rigctl.views.status import is_warned

MOST_EVENTS = 60


def close_up(follower: Follower) -> CloseUp:
    """The close-up of a journal. Call the follower's `look` first."""
    state = follower.state
    assert state
    stresses = state.plan.stresses.values()
    with Reader(follower.path) as reader:
        values = traces.latest(reader, state.plan)
    newest_entries = list(follower.log)[-MOST_EVENTS:]
    readings = [_reading(state, stress, value) for stress, value in zip(stresses, values, strict=False)]
    for channel, value in zip(state.plan.logged.values(), values[len(stresses) :], strict=True):
        readings.append(_channel_reading(channel, value))
    return CloseUp(
        held=state.held is not None,
        decided=state.decision is not None,
        to_inspect=_to_inspect(state),
        stresses=readings,
        cells=[_cell_tiles(state, cell) for cell in state.cells.values()],
        events=[EventLine(when=_time_text(state, entry), text=entry.text) for entry in reversed(newest_entries)],
    )


def _reading(state: State, stress: Stress, value: float | None) -> StressReading:
    setpoint = stress.setpoint_at(state.profile_time_s(stress.instrument))
    shown_setpoint = stress.show(setpoint)
    if value is None:
        return StressReading(name=stress.instrument, value="no reading", setpoint=shown_setpoint, within=False)
    lowest_setpoint = setpoint
    if stress.cycle:
        lowest_setpoint = stress.cycle.low
    within = stress.band(lowest_setpoint).lowest <= value <= stress.band(setpoint).highest
    return StressReading(name=stress.instrument, value=stress.show(value), setpoint=shown_setpoint, within=within)


def _channel_reading(channel: LoggedChannel, value: float | None) -> StressReading:
    shown = "no reading"
    if value is not None:
        shown = channel.show(value)
    return StressReading(name=channel.name, value=shown, setpoint="", within=True)


def _to_inspect(state: State) -> list[str] | None:
    if state.readout is None:
        return None
    units = []
    for name in state.readout.cells:
        cell = state.cells[name]
        units += [cell.name_at(position) for position in cell.cell.units if position in cell.living]
        units += cell.withdrawn_to_inspect()
    return units


def _cell_tiles(state: State, cell: CellState) -> CellTiles:
    return CellTiles(name=cell.name, units=[_unit_tile(state, cell, position) for position in cell.cell.units])


def _unit_tile(state: State, cell: CellState, position: str) -> UnitTile:
    name = cell.name_at(position)
    if name in cell.failures:
        failure = cell.failures[name]
        note = f"{mode_text(failure.mode)} {lifetime_text(state, failure)}".strip()
        return UnitTile(name=name, state="failed", note=note)
    if name in cell.withdrawn:
        note = lifetime_text(state, cell.withdrawn[name])
        if cell.withdrawn[name].in_doubt_until is not None:
            note += ", in doubt"
        return UnitTile(name=name, state="withdrawn", note=note)
    if position in cell.suspects:
        return UnitTile(name=name, state="suspect", note="")
    if position in cell.unwatched:
        return UnitTile(name=name, state="unwatched", note="")
    if is_warned(cell, position):
        return UnitTile(name=name, state="running", note="past a warning level")
    return UnitTile(name=name, state="running", note="")


def _time_text(state: State, entry: Entry) -> str:
    """When an event happened: by the PC's clock or, if the rig is not real, since the start."""
    if state.started.mode == "live":
        return local_time_text(entry.record.utc)
    return f"{entry.record.t / HOUR_S:,.2f} h"
