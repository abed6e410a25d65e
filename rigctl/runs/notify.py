"""A run's ways of reaching people: alarms, a heartbeat, the MQTT broker and the web page. None can delay the run."""

import asyncio
import contextlib
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rigctl.base import host
from rigctl.base.errors import RigctlError
from rigctl.base.text import say
from rigctl.domain import events
from rigctl.domain.state import State
from rigctl.journal.reader import read_state
from rigctl.journal.writer import Journal
from rigctl.monitor.alarm_sender import AlarmSender
from rigctl.monitor.alerts import Alerts, Message
from rigctl.monitor.deliveries import deliveries_path
from rigctl.monitor.heartbeat import UrlHeartbeat, heartbeat_url
from rigctl.monitor.publisher import Publisher, broker_at, broker_of
from rigctl.mqtt import Broker
from rigctl.plan.model import Plan
from rigctl.views.wording import headline, remark_lines, rig_lines

_NEVER_SENT = ""
"""A kind of alarm that no plan can ask for."""
_SERVER_EXIT_S = 10


@dataclass(frozen=True)
class NotifyOptions:
    """The --publish, --serve and --port flags."""

    publish: str | None = None
    serve: bool = False
    port: int | None = None


class _OpenJournal(NamedTuple):
    """A journal, and the event loop on which it may be written."""

    journal: Journal
    loop: asyncio.AbstractEventLoop


class Notifier:
    """Tells people about one run. Making a notifier checks the settings. Then call `start`, `attach` and `close`."""

    def __init__(self, plan: Plan, mode: events.Mode, path: Path, options: NotifyOptions, resuming: bool) -> None:
        self.options = options
        self.warnings: list[str] = []
        """Problems with the settings that do not stop the run."""
        self._path = path
        self._mode = mode
        self._broker = broker_for(plan, mode, options.publish)
        self._alerts: Alerts | None = None
        self._publisher: Publisher | None = None
        self._server: subprocess.Popen[bytes] | None = None
        self._open_journal: _OpenJournal | None = None
        self._sender: AlarmSender | None = None
        self._heartbeat: UrlHeartbeat | None = None
        if plan.heartbeat and mode == "live":
            try:
                url = heartbeat_url(plan)
                if url:
                    self._heartbeat = UrlHeartbeat(url, plan.heartbeat.every_s, self._warn)
            except RigctlError as error:
                if not resuming:
                    raise
                self.warnings.append(f"NO HEARTBEAT WILL BE SENT: {error}")
        if plan.alarms and mode != "sim":
            try:
                self._alerts = Alerts(plan, mode, self._warn)
            except RigctlError as error:
                # A resume must go ahead, because it may be what makes the rig safe.
                if not resuming:
                    raise
                self.warnings.append(f"NO ALARMS WILL BE SENT: {error}")

    def start(self) -> None:
        """Serve the web page from a process of its own, if the options ask for the page."""
        if not self.options.serve:
            return
        command = [sys.executable, "-P", "-m", "rigctl", "serve", "--attached"]
        if self.options.port is not None:
            command.append(f"--port={self.options.port}")
        command += ["--", str(self._path)]
        self._server = host.spawn_apart(command)
        answer = host.read_line_from(self._server)
        if not answer:
            raise RigctlError("the web page could not be served, so the test does not start")
        say(answer)

    def attach(self, journal: Journal) -> None:
        """Follow a journal that has just been opened. Call this on the journal's event loop."""
        self._open_journal = _OpenJournal(journal, asyncio.get_running_loop())
        if self._broker and not self._publisher:
            self._publisher = Publisher(self._broker, self._path, self._warn)
        if self._alerts:
            self._sender = AlarmSender(self._alerts, self._path, journal.state, self._warn)
            self._sender.send_owed()
            journal.listeners.append(self._sender.on_event)
        if self._publisher:
            journal.listeners.append(self._publisher.hear)

    def beat_while(self, is_healthy: Callable[[], bool]) -> None:
        """Start the heartbeat. Call this on the control loop, which is where `is_healthy` is asked."""
        if self._heartbeat:
            self._heartbeat.start(is_healthy)

    def close(self, status: Mapping[str, Any] | None) -> None:
        """Tell people how the run ended, and stop. `status` is None if the run never began."""
        self._open_journal = None
        if self._heartbeat:
            self._heartbeat.stop()
        if self._sender and status:
            self._sender.send_ending(_ending_messages_of(status))
        if self._publisher:
            self._publisher.close(status)
        if self._sender:
            self._sender.close()
        elif self._alerts:
            self._alerts.close()
        if self._server:
            with contextlib.suppress(OSError, subprocess.TimeoutExpired):
                self._server.communicate(b"done\n", timeout=_SERVER_EXIT_S)
            self._server.kill()
            self._server.wait()

    def _warn(self, problem: str) -> None:
        """Put a warning in the journal, or else on standard error. Any thread may call this."""
        warning = f"WARNING: {problem}"
        opened = self._open_journal
        if opened is None or self._mode == "sim":
            say(warning)
            return
        try:
            opened.loop.call_soon_threadsafe(opened.journal.append, events.Notice(warning))
        except RuntimeError:  # The event loop has closed.
            say(warning)


@contextlib.contextmanager
def sending_ending(plan: Plan, journal: Path, messages: list[Message]) -> Iterator[None]:
    """With no controller: send the messages that end a run, and what the controller had not delivered.

    The end of the `with` block waits for them, for a limited time.
    """
    alerts = Alerts(plan, "live", say)
    close = alerts.close
    try:
        sender = AlarmSender(alerts, journal, read_state(journal), say)
    except Exception:  # People must be told, whatever has become of the journal.
        alerts.send(*messages)
    else:
        sender.send_last_words(messages)
        close = sender.close
    try:
        yield
    finally:
        close()


def send_owed_alarms(journal: Path, state: State, status: Mapping[str, Any]) -> None:
    """For the resume of a finished test: send its verdict, and its other alarms, to each address that lacks them."""
    if not (state.plan.alarms and deliveries_path(journal).exists()):
        return
    try:
        alerts = Alerts(state.plan, state.started.mode, say)
    except RigctlError as error:
        say(f"WARNING: some alarms of this test were not delivered, and cannot be sent now: {error}")
        return
    sender = AlarmSender(alerts, journal, state, say)
    sender.send_owed(_ending_messages_of(status))
    sender.close()


def refuse_new_addressees(old: Plan, new: Plan) -> None:
    """A run finds out whom to tell when it starts. It raises `RigctlError` for an amendment that changes that."""
    for key in ("alarms", "publish", "heartbeat"):
        if old.source.values.get(key) != new.source.values.get(key):
            raise RigctlError(f"[{key}] is read when a run starts; abort the run, amend the plan, and resume")


def broker_for(plan: Plan, mode: str, address: str | None) -> Broker | None:
    """The broker to publish the status to: the one at `address`, from --publish, or else the plan's own.

    A plan's own broker and alarms are for its rig. A simulation, as in CI, must not wake anyone.
    """
    planned_broker = None
    if plan.publish:
        planned_broker = broker_of(plan.publish)  # This checks the plan's settings even when they are not used.
    if address:
        return broker_at("--publish", address)
    if mode == "sim":
        return None
    return planned_broker


def ending_messages(kind: str, cause: str, rig_text: str, safe: bool) -> list[Message]:
    """The alarms for the end of a run. A rig that is not confirmed safe has an alarm of its own, which goes first."""
    if safe:
        return [Message(kind, f"{cause}\n{rig_text}")]
    return [Message("unsafe", rig_text), Message(kind, cause)]


def _ending_messages_of(status: Mapping[str, Any]) -> list[Message]:
    cause = ": ".join(headline(status))
    if status["detail"]:
        cause += f". {status['detail']}"
    for remark in remark_lines(status):
        if remark not in cause:
            cause += f"\n{remark}"
    rig_text = "\n".join(rig_lines(status))
    return ending_messages(_ending_kind(status), cause, rig_text, status["safe"])


def _ending_kind(status: Mapping[str, Any]) -> str:
    if status["verdict"]:
        return "verdict"
    if status["reason"] == "crash":
        return "dead"
    if status["reason"] == "operator":
        return _NEVER_SENT
    return "interlock"
