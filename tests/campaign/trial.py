"""One scenario, run through its kills, resumes and operator's actions, and then judged."""

import asyncio
import os
import tempfile
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rigctl.control.controller import Refused
from rigctl.domain.actions import Request
from rigctl.domain.state import State
from rigctl.journal.no_controller import record_action
from rigctl.journal.reader import read_state
from rigctl.plan.model import Source
from rigctl.plan.parsing.plan import parse_plan
from rigctl.runs import launch, simulated
from rigctl.runs.session import Session
from rigctl.runs.stop_request import StopRequest
from rigctl_sim.rig import Rig
from rigctl_sim.virtual_time import VirtualClock, VirtualLoop
from tests.campaign import oracle
from tests.campaign.people import Operator
from tests.campaign.scenarios import Scenario
from tests.campaign.told import Span, Told
from tests.campaign.truth import Moment, Truth

RAM_FOLDER = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
LONGEST_LIFE_S = 12 * 3600
"""A controller that still runs after this long would run for ever."""


class Outcome(NamedTuple):
    violations: list[str]
    ending: str
    excuses: set[str]
    """The names of those that the oracle needed."""


class Ending(NamedTuple):
    """What was on disk when a controller had gone, and how the rig really was then."""

    state: State
    rig: Moment
    was_made_safe: bool
    """False if the watchdog died with the controller."""
    lost_progress: bool
    """Whether a kill took back time on stress that had been shown."""


def run_trial(seed, kind="steady"):
    with (
        tempfile.TemporaryDirectory(dir=RAM_FOLDER) as folder,
        asyncio.Runner(loop_factory=VirtualLoop) as runner,
    ):
        trial = Trial(seed, kind, Path(folder, "test.db"), runner)
        ending = trial.run()
        violations = [] if ending == "refused" else oracle.judge(trial)
    return Outcome([f"seed {seed} {kind}: {text}" for text in trial.mishaps + violations], ending, trial.excuses)


class Trial:
    def __init__(self, seed, kind, path, runner):
        self.scenario = Scenario(seed, kind)
        self.plan = parse_plan(Source("plan.toml", "", self.scenario.plan))
        self.path = path
        self._seed = seed
        self._runner = runner
        self._session = Session(self.plan, path, launch.started_event(self.plan, "sim", seed, 1.0), is_new=True)
        self.truth = Truth(Rig(self.plan, runner.run(_virtual_clock()), seed), self._shown_on_stress_s)
        self._clock = self.truth.rig.clock
        self._operator = Operator(seed, self.scenario.intents, self.truth)
        self._has_acted = False
        self._began_s = 0.0
        self._shown = None
        """The state that `status` would show now."""
        self.lives = []
        self.endings = []
        self.dispute = None
        """The attempt to overrule the failure that ended the test, and the state just after it."""
        self.told = None
        self.mishaps = []
        self.excuses = set()

    def run(self):
        """Returns how the test ended."""
        try:
            self._run_to_the_end()
            if self.scenario.disputes_the_verdict:
                self._dispute_the_verdict()
        except Refused:
            if any(plant.active for plant in self.truth.rig.plants.values()) or self._session.journal.state.prechecked:
                self.mishaps.append("refused after the rig had moved")
            return "refused"
        self.told = Told(self.path, self.endings[-1].state, self.lives, with_estimates=self._seed % 16 == 0)
        status = self.told.status
        return (status["verdict"] or "interrupted") + ("" if status["safe"] else ", not safe")

    def _run_to_the_end(self):
        kills = list(self.scenario.kills)
        while True:
            kill = kills.pop(0) if kills else None
            state = self._runner.run(self._one_life(kill))
            was_aborted = state.interrupted and state.interrupted.reason == "operator"
            if (state.decision and state.safe) or not (kill or was_aborted):
                return
            self._stay_down(kill.down_s if kill else 200)

    def _dispute_the_verdict(self):
        state = self.endings[-1].state
        history = [alarm for alarm in state.alarms if alarm.kind == "failure"]
        if not (state.decision and history) or state.t - history[-1].t > 60:
            return
        unit = history[-1].failure.unit
        ended_by_it = state.decision.reason in ("failures", "all_failed", "sprt") and state.decision.verdict != "accept"
        if not ended_by_it or unit not in state.cell_of[history[-1].failure.position].failures:
            return
        request = Request("overrule", "Ann", "it was noise", unit)
        attempt = self._operator.ask(request, state, partial(record_action, self.path))
        self.dispute = (attempt, read_state(self.path))
        if not attempt.refusal:
            self._stay_down(300)
            self._runner.run(self._one_life(None))

    def _stay_down(self, seconds):
        """With no controller, an operator's action goes straight into the journal."""
        until_s = self._clock.now() + seconds
        self._operator.notice_outage(seconds)
        while (due_s := self._operator.next_at_s) is not None and due_s < until_s:
            self._runner.run(self._let_time_pass(due_s))
            self._operator.take_next_action(read_state(self.path), partial(record_action, self.path))
        self._runner.run(self._let_time_pass(until_s))

    async def _let_time_pass(self, until_s):
        while (left_s := until_s - self._clock.now()) > 1e-3:
            await asyncio.sleep(min(left_s, self.plan.sample_s))
            self.truth.advance()

    async def _one_life(self, kill):
        """Run one controller until it ends or is killed. Returns the state that it left on disk."""
        loop = asyncio.get_running_loop()
        session = self._session
        session.stop = StopRequest()
        struck = loop.create_future()
        helpers = []

        def strike(turns):
            if turns:
                loop.call_soon(strike, turns - 1)
            elif kill.how == "signal":
                session.stop.make("signal", "SIGTERM")
            elif not struck.done():
                struck.set_result(None)

        def on_open(journal, controller):
            self._shown = journal.state
            send = partial(self._send, journal, controller)

            def come_when_called(t, utc, event):
                if event.kind == "readout_called":
                    delay_s = self._operator.delay_of_a_readout_s()
                    helpers.append(loop.call_later(delay_s, self._operator.read_out, journal.state, send))

            journal.listeners.append(come_when_called)
            helpers.append(asyncio.create_task(self._operate(journal, send)))
            if kill and isinstance(kill.after, str):
                journal.listeners.append(lambda t, utc, event: event.kind == kill.after and strike(kill.turns))

        self._began_s = self._clock.now()
        if kill and isinstance(kill.after, float):
            helpers.append(loop.call_at(max(kill.after, self._began_s + 100), strike, kill.turns))
        task = asyncio.create_task(session.control(self._clock, self.truth.instruments(), on_open))
        await asyncio.wait([task, struck], timeout=LONGEST_LIFE_S, return_when=asyncio.FIRST_COMPLETED)
        if not (task.done() or struck.done()):
            self.mishaps.append("the test never ends")
        for helper in helpers:
            helper.cancel()
        # A live controller commits every second, and an operator waits to be told that an action is on disk.
        if not task.done() and (self._has_acted or (kill and isinstance(kill.after, float))):
            await session.journal.commit()
        self.lives.append(Span(self._began_s, self._clock.now()))

        was_made_safe = True
        if task.done():
            task.result()
        else:
            await simulated.kill(task)
            was_made_safe = bool(kill) and kill.how == "kill"
            if was_made_safe:
                await simulated.act_as_watchdog(session, self._clock, self.truth.instruments())
        return self._note_ending(was_made_safe)

    def _send(self, journal, controller, request):
        if request.action == "amend":
            event = controller.amend(request, self.truth.instruments())
            self.lives.append(Span(self._began_s, self._clock.now()))  # All is built again, as at a resume.
            self._began_s = self._clock.now()
        else:
            event = controller.act(request)
        self._has_acted = True
        journal.when_durable(partial(setattr, self, "_has_acted", False))
        return event

    async def _operate(self, journal, send):
        while (due_s := self._operator.next_at_s) is not None:
            await asyncio.sleep(max(due_s - self._clock.now(), 0.5))
            self._operator.take_next_action(journal.state, send)

    def _note_ending(self, was_made_safe):
        self.truth.advance()
        state = read_state(self.path)
        lost_progress = any(cell.time_s < self._shown.cells[name].time_s for name, cell in state.cells.items())
        self._shown = state
        self.endings.append(Ending(state, self.truth.look(), was_made_safe, lost_progress))
        for unit in self.truth.units.values():  # A kill takes back the credit that was not on disk.
            unit.least_s = min(unit.least_s, state.cell_of[unit.position].measured.on_stress_s)
        return state

    def _shown_on_stress_s(self, cell):
        return self._shown.cells[cell].measured.on_stress_s if self._shown else 0.0


async def _virtual_clock():
    return VirtualClock()
