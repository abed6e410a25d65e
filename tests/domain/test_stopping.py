"""When a cell ends, and which verdict follows."""

import math

import pytest
from pytest import approx
from scipy import stats

from rigctl.domain import events
from rigctl.domain.log_ratio import log_ratio
from rigctl.domain.stopping import cell_end, decide
from rigctl.plan.stop_rules import Limit
from tests.domain.story import HOUR, Story, hours, plan_with
from tests.domain.test_state import CYCLES
from tests.plans import SPRT

ACCEPTS_AT_H = -math.log(0.1 / 0.95) / (1 / 5 - 1 / 20) / 5


def end(story):
    return cell_end(story.state, story.cell)


def test_a_cell_ends_at_its_last_planned_failure():
    story = Story({"stop": {"failures": 2}})
    story.run_to(hours(1))
    story.fail("1")
    assert end(story) is None
    story.fail("2")
    assert end(story) == "failures"


@pytest.mark.parametrize(("replacing", "reason"), [(False, "all_failed"), (True, None)])
def test_an_empty_cell_ends_unless_its_units_are_replaced(replacing, reason):
    story = Story({"stop": {"max_time": "9 h"}, "life.distribution": "exponential", "replace_failed": replacing})
    story.run_to(hours(1))
    for position in "12345":
        story.fail(position)
    assert end(story) == reason


@pytest.mark.parametrize(
    ("changes", "limit"),
    [({"stop": {"max_time": "2 h"}}, hours(2)), (CYCLES | {"stop": {"max_cycles": 12}}, hours(2, amount=12))],
)
def test_a_limit_waits_for_each_sensor_until_it_reports_or_is_called_silent(changes, limit):
    story = Story(changes)
    story.run_to(hours(1))
    assert end(story) is None
    story.run_to(limit, silent=["3"])
    assert end(story) is None
    story.append(events.Unwatched(["3"]))
    assert end(story) == "max_time"


def test_the_end_waits_for_a_pending_failure_but_not_for_ever():
    story = Story({"stop": {"max_time": "2 h"}})
    story.run_to(hours(2))
    story.suspect("1")
    assert end(story) is None
    story.t += story.state.timing.grace_s(story.cell.cell) + 1
    story.append(story.state.progress)
    assert end(story) == "max_time"
    story.append(events.Resumed("", 0))
    assert end(story) is None


def test_planning_sees_the_tightest_limit_of_all_the_rules():
    plan = plan_with(CYCLES, {"stop": {"failures": 3, "max_time": "9 h", "max_cycles": 10}})
    assert plan.stop.limit == Limit(failures=3, time_s=9 * HOUR, age=10 * HOUR)
    assert (plan.trial.failures, plan.trial.max_time) == (3, approx(10 * plan.cells[0].cycle_s))


def test_the_log_ratio_is_scipys_with_an_interval_and_a_withdrawal():
    story = Story({"stop": {"sprt": SPRT}, "cells.0.acceleration": 2})
    story.run_to(hours(1))
    story.fail("1")
    story.act("withdraw", unit="5")
    story.run_to(hours(2))
    story.fail("2", last_good=hours(1))

    def log_likelihood(life):
        return life.logpdf(2) + math.log(life.cdf(4) - life.cdf(2)) + life.logsf([2, 4, 4]).sum()

    expected = log_likelihood(stats.expon(scale=5)) - log_likelihood(stats.expon(scale=20))
    assert log_ratio(story.state) == approx(expected)


def test_acceptance_comes_at_the_boundary_and_waits_for_a_pending_failure():
    story = Story({"stop": {"sprt": SPRT}})
    story.run_to(hours(ACCEPTS_AT_H - 0.01))
    assert decide(story.state) is None
    story.run_to(hours(ACCEPTS_AT_H + 0.01))
    story.suspect("1")
    assert decide(story.state) is None
    story.append(events.Cleared("1"))
    assert decide(story.state) == events.Decision("accept", "sprt", log_ratio(story.state))


def test_early_failures_reject():
    story = Story({"stop": {"sprt": SPRT}})
    story.run_to(hours(0.1))
    verdicts = []
    for position in "123":
        story.fail(position)
        verdicts.append(getattr(decide(story.state), "verdict", None))
    assert verdicts == [None, None, "reject"]


@pytest.mark.parametrize(("unwatched", "verdict"), [([], "accept"), (["1"], "reject")])
def test_an_acceptance_at_truncation_must_survive_the_units_in_doubt(unwatched, verdict):
    story = Story({"stop": {"sprt": SPRT, "max_time": "1 h"}})
    story.run_to(hours(1), silent=unwatched)
    story.append(events.Unwatched(unwatched))
    story.append(events.CellEnded("hot", end(story)))
    decision = decide(story.state)
    assert (decision.verdict, decision.reason) == (verdict, "max_time")


def test_with_no_hypothesis_a_test_is_complete_once_its_cells_have_ended():
    story = Story()
    assert decide(story.state) is None
    story.append(events.CellEnded("hot", "failures"))
    assert decide(story.state) == events.Decision("complete", "failures", None)
