"""Writing to a journal that has no controller: an operator's action, or that the rig was made safe."""

from collections.abc import Sequence
from pathlib import Path

from rigctl.base import host
from rigctl.base.clock import Clock
from rigctl.base.errors import RigctlError
from rigctl.base.locks import VISITING, Lock
from rigctl.domain import actions, events
from rigctl.domain.state import State
from rigctl.journal.reader import read_state
from rigctl.journal.writer import Journal

_FOR_SAFING = f"{VISITING} that the rig was made safe"
_FOR_AN_ACTION = f"{VISITING} an operator's action"


def try_to_record(path: Path, cause: events.Interrupted, happened: Sequence[events.Event]) -> str | None:
    """Journal that the rig was made safe. Returns why that could not be done, or None."""
    try:
        with Lock.for_journal(path).acquire(_FOR_SAFING, patience_s=2):
            host.run_async(record_safing(path, Clock(), cause, happened))
    except RigctlError as error:
        return f"this is not in the journal: {error}"
    return None


async def record_safing(path: Path, clock: Clock, cause: events.Interrupted, happened: Sequence[events.Event]) -> None:
    """The same, for a caller that holds the journal's lock."""
    journal = Journal.reopen(path, clock, purpose=_FOR_SAFING)
    state = journal.state
    try:
        if state.decision and state.safe:
            return  # a finished journal stays as it is
        if _is_news(state, cause):
            journal.append(state.progress)
            journal.append(cause)
        for event in happened:
            journal.append(event)
        await journal.commit()
    finally:
        await journal.close()


def _is_news(state: State, cause: events.Interrupted) -> bool:
    if state.decision or state.interrupted == cause:
        return False
    # A person's stop replaces any other cause, so that nothing resumes the test behind their back.
    return state.interrupted is None or cause.reason == "operator"


def record_action(path: Path, request: actions.Request) -> events.Action:
    """Journal an operator's action, as the one writer for a moment."""
    with Lock.for_journal(path).acquire(_FOR_AN_ACTION, patience_s=3):
        return host.run_async(_append_action(path, request))


async def _append_action(path: Path, request: actions.Request) -> events.Action:
    is_simulated = read_state(path).started.mode == "sim"  # its time stands still between its runs
    journal = Journal.reopen(path, Clock(), count_gap=not is_simulated, purpose=_FOR_AN_ACTION)
    state = journal.state
    try:
        if request.action in ("abort", "pause") and not state.safe:
            raise RigctlError(f"no controller is running, and the rig may be on stress; use `rigctl safe {path}`")
        if not state.decision:
            journal.append(state.progress)
            if not state.interrupted:
                journal.append(events.CONTROLLER_GONE)
        action = actions.build(state, request, journal.now())
        journal.append(action)
        if isinstance(action, events.Aborted):
            journal.append(actions.interruption(action))
        await journal.commit()
    finally:
        await journal.close()
    return action
