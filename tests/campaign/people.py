"""An operator who takes any action at any time. Most are mistakes, but an inspection is true."""

import copy
import heapq
import random
from typing import NamedTuple

from rigctl.base.errors import RigctlError
from rigctl.domain import amending, events
from rigctl.domain.actions import Request
from rigctl.plan.model import Source
from rigctl.plan.parsing.plan import parse_plan
from rigctl.runs.stored_plan import stored_design, stored_source
from tests.campaign.scenarios import Intent


class Attempt(NamedTuple):
    t: float
    request: Request
    refusal: str | None


class Operator:
    def __init__(self, seed, intents, truth):
        self._rng = random.Random(f"{seed} operator")
        self._intents = sorted(intents)
        self._truth = truth

    @property
    def next_at_s(self):
        """When the next action is due, or None."""
        return self._intents[0].at_s if self._intents else None

    def intend(self, after_s, action):
        heapq.heappush(self._intents, Intent(self._truth.rig.clock.now() + after_s, action))

    def notice_outage(self, seconds):
        """After an outage, people want the lost time back."""
        if self._rng.random() < 0.4:
            self.intend(seconds + self._rng.choice([-1, 30, 600]), "credit")

    def delay_of_a_readout_s(self):
        return self._rng.choice([0.5, 45, 700])

    def read_out(self, state, send):
        """Find every broken unit, and no other."""
        if not state.readout:
            return
        self._truth.advance()
        waiting = []
        for name in state.readout.cells:
            cell = state.cells[name]
            waiting += [*(cell.name_at(position) for position in cell.living), *cell.withdrawn_to_inspect()]
        units = [self._truth.units[name] for name in waiting]
        failed = [unit.name for unit in units if unit.broke_at is not None]
        if not self.ask(Request("readout", "Ann", failed=failed), state, send).refusal:
            for unit in units:
                unit.answered_at = unit.answered_before_removal_at = self._truth.rig.clock.now()

    def take_next_action(self, state, send):
        """`send` takes a request to the test, and returns its event."""
        action = heapq.heappop(self._intents).action
        attempt = self.ask(self._request(action, state), state, send)
        if action == "pause" and not attempt.refusal:
            self.intend(self._rng.choice([10, 100, 400, 1200]), "continue")
        elif action == "continue" and attempt.refusal and state.held and not state.decision:
            self.intend(60, "continue")

    def ask(self, request, state, send):
        truth = self._truth
        truth.advance()
        running = {position for cell in state.cells.values() for position in cell.living}
        try:
            event = send(request)
        except RigctlError as error:
            return Attempt(truth.rig.clock.now(), request, str(error))
        if isinstance(event, events.Withdrawn | events.Replaced) and event.position in running:
            truth.remove(event.position)
        if request.inspected:
            truth.units[request.unit].inspected = True
        if isinstance(event, events.Replaced):
            truth.fit(event.position, event.name)
        return Attempt(truth.rig.clock.now(), request, None)

    def _request(self, action, state):
        rng = self._rng
        self._truth.advance()
        if action == "amend":
            return self._amendment(state.plan)
        if action == "credit":
            blind = [gap.number for gap in state.gaps if gap.cause.is_blind]
            gap = rng.choice([*blind, *blind, rng.randint(1, len(state.gaps) + 1)])
            return Request(action, "Ann", "I think it was on", gap=gap, duration=f"{rng.choice([20, 200, 1400])} s")
        if action not in ("fail", "withdraw", "inspect", "replace", "overrule"):
            return Request(action, "Ann", "no good reason")
        unit = self._choose_unit(action, state)
        if action != "inspect":
            return Request(action, "Ann", "it looks so", unit.name)
        if unit.broke_at is None:
            return Request("withdraw", "Ann", "it is sound", unit.name, inspected=True)
        return Request("fail", "Ann", "it is broken", unit.name)

    def _amendment(self, old):
        values = copy.deepcopy(old.source.values)
        change = self._rng.choice(["more time", "a threshold", "a port"])
        if change == "more time":
            values["stop"]["max_time"] = f"{old.stop.limit.time_s + 600:g} s"
        elif change == "a threshold":
            values["cells"][0]["failure"]["above"] += 1
        else:
            values["instruments"]["oven"]["address"] += "1"
        new = parse_plan(Source("plan.toml", "", values))
        design = stored_design(new) if amending.needs_new_boundaries(old, new) else None
        return Request("amend", "Ann", change, plan=stored_source(new, "sim"), design=design)

    def _choose_unit(self, action, state):
        """Any unit at all, but more often one that the status draws the eye to."""
        noticed = []
        for cell in state.cells.values():
            if action in ("overrule", "replace"):
                noticed += cell.failures
            if action != "overrule":
                noticed += [cell.name_at(position) for position in sorted(cell.unwatched | cell.suspects.keys())]
        if noticed and self._rng.random() < 0.7:
            return self._truth.units[self._rng.choice(noticed)]
        return self._rng.choice(list(self._truth.units.values()))
