"""An operator's action, from outside the controller."""

from pathlib import Path

from rigctl.base import host
from rigctl.base.clock import Clock
from rigctl.base.errors import RigctlError
from rigctl.base.locks import VISITING, Lock
from rigctl.control import actions, inbox
from rigctl.journal import events
from rigctl.journal.reader import read_state
from rigctl.monitor.event_text import action_text
from rigctl.monitor.liveness import has_controller
from rigctl.monitor.status import DEAD


def act(journal: Path, request: actions.Request) -> str:
    """Through the controller or, where there is none, as the one writer for a moment. Returns what was done."""
    mode = read_state(journal).started.mode
    if has_controller(journal):
        if mode == "sim":
            raise RigctlError("a test in virtual time takes no actions while it runs; try it with --emulate")
        return inbox.send(journal, request)
    with Lock.for_journal(journal).acquire(f"{VISITING} an operator's action", patience_s=3):
        return action_text(host.run_async(_write(journal, request)))


async def _write(path: Path, request: actions.Request) -> events.Action:
    from rigctl.journal.writer import Journal  # the database library is slow to load

    # A simulated test's time stands still between its runs.
    journal = Journal.reopen(path, Clock(), count_gap=read_state(path).started.mode != "sim")
    state = journal.state
    try:
        if request.action in ("abort", "pause") and not state.decision and not state.safe:
            raise RigctlError(f"no controller is running, and the rig may be on stress; use `rigctl safe {path}`")
        if not state.decision:
            journal.append(state.progress)
            if not state.interrupted:
                journal.append(DEAD)
        journal.append(action := actions.build(state, request, journal.now()))
        if isinstance(action, events.Aborted):
            journal.append(actions.interruption(action))
        await journal.commit()
    finally:
        await journal.close()
    return action
