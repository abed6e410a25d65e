"""The sequential test over a range of shapes: its plan, its log ratio and its risks."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from rigctl import PlanError
from rigctl.domain import events
from rigctl.domain.log_ratio import log_ratio, worst_log_ratio
from rigctl.life import LifeData
from rigctl.life.planning.design import design
from rigctl.life.shape_check import contradiction
from tests.domain.story import HOUR, Story, hours, plan_with
from tests.plans import DROP

SHAPES = [2.0, 3.15]
RANGE = {"alpha": 0.05, "beta": 0.1, "shape": SHAPES, "good": {"b30": "66 h"}, "bad": {"b30": "40 h"}}
RANGE_PLAN = {"cells.0.units": 15, "stop": {"sprt": RANGE, "failures": 12, "max_time": "200 h"}}
PEERS = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "inverse-weibull": stats.invweibull}


def lot(peer, shape, b30):
    return peer(shape, scale=b30 / peer(shape).ppf(0.3))


@pytest.mark.parametrize("distribution", PEERS)
@pytest.mark.parametrize(
    ("key", "measure"),
    [("b10", lambda life: life.ppf(0.1)), ("b0.1", lambda life: life.ppf(0.001)), ("mean", lambda life: life.mean())],
)
def test_a_lot_may_be_given_by_a_b_life_or_its_mean(distribution, key, measure):
    sprt = RANGE | {"shape": 1.7, "good": {key: "66 h"}, "bad": {key: "40 h"}}
    test = plan_with({"life.distribution": distribution, "stop": {"sprt": sprt}}).stop.sprt
    found = [measure(PEERS[distribution](life.shape, scale=life.scale / HOUR)) for life in (test.good, test.bad)]
    assert found == approx([66, 40])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stop.sprt.shape": [3, 2]}, "the lowest shape and then a higher one"),
        ({"stop.sprt.shape": [2]}, "the lowest and the highest"),
        ({"stop.sprt.shape": [0.2, 3]}, "10 times the lowest at most"),
        ({"stop.sprt.shape": [2, "3"]}, "shape"),
        ({"stop.sprt.good.shape": 2}, "given in .stop.sprt. already"),
        ({"stop.sprt.shape": DROP, "stop.sprt.good.shape": [2, 3]}, "move it up"),
        ({"stop.sprt.good.location": "1 h"}, "needs a known shape"),
        ({"stop.sprt.good.mean": "90 h"}, "keep one of them"),
        ({"stop.sprt.good": {}}, "give one life"),
        ({"stop.sprt.good": {"b100": "9 h"}}, "between 0 and 100"),
        ({"stop.sprt.good": {"b0": {"1": "9 h"}}}, "put quotes around"),
        ({"stop.sprt.good": {"b30": "20 h"}}, "swap the two"),
        ({"stop.sprt.bad": {"b1": "16 h"}}, "at some shapes of the range"),
        ({"life.distribution": "exponential"}, "has no shape"),
        ({"stop.sprt.boundaries": "optimal"}, "shape"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(PlanError, match=message):
        plan_with(RANGE_PLAN, changes)


def scipy_ratio(peer, shapes, exact, intervals, survivors):
    def highest(b30):
        def negative(shape):
            life = lot(peer, shape, b30)
            between = sum(math.log(life.cdf(end) - life.cdf(start)) for start, end in intervals)
            return -(life.logpdf(exact).sum() + between + life.logsf(survivors).sum())

        inside = optimize.minimize_scalar(negative, bounds=shapes, method="bounded").fun
        return -min(inside, *map(negative, shapes))

    return highest(40) - highest(66)


@pytest.mark.parametrize(
    ("distribution", "shapes"), [("weibull", SHAPES), ("weibull", [1, 6]), ("lognormal", [0.3, 0.9])]
)
def test_the_log_ratio_is_scipys_with_an_interval_and_a_withdrawal(distribution, shapes):
    story = Story(
        {"life.distribution": distribution, "stop": {"sprt": RANGE | {"shape": shapes}}, "cells.0.acceleration": 2}
    )
    story.run_to(hours(12))
    story.fail("1")
    story.act("withdraw", unit="5")
    story.run_to(hours(25))
    story.fail("2", last_good=hours(12))
    expected = scipy_ratio(PEERS[distribution], shapes, [24], [(24, 50)], [24, 50, 50])
    assert log_ratio(story.state) == approx(expected, abs=1e-3)


def test_a_unit_in_doubt_is_taken_to_have_failed_at_the_worst_age():
    story = Story({"stop": {"sprt": RANGE}})
    story.run_to(hours(10))
    story.run_to(hours(60), silent=["1"])
    story.append(events.Unwatched(["1"]))
    either = [scipy_ratio(stats.weibull_min, SHAPES, [age], [], [60] * 4) for age in (10, 60)]
    assert worst_log_ratio(story.state) == approx(max(either), abs=1e-3)


def accepted_share(boundaries, shape, b30, tests=20_000):
    """`RANGE_PLAN` by brute force. Between failures the ratio only falls, so it is read just before each."""
    accept_at, reject_at = boundaries.at_the_start
    lives = np.sort(lot(stats.weibull_min, shape, b30).rvs((tests, 15), random_state=5), axis=1)
    shapes = np.geomspace(*SHAPES, 11)[:, None]
    hazard = -math.log(0.7)

    def ratio(failed, age):
        total_power = (failed[None] ** shapes[..., None]).sum(axis=2) + (15 - failed.shape[1]) * age**shapes
        shared = failed.shape[1] * np.log(shapes) + shapes * np.log(failed).sum(axis=1)
        good, bad = (
            shared - failed.shape[1] * shapes * math.log(b) - hazard * total_power / b**shapes for b in (66, 40)
        )
        return bad.max(axis=0) - good.max(axis=0)

    accepted, running = np.zeros(tests, bool), np.ones(tests, bool)
    for r in range(12):
        accepted |= running & (ratio(lives[:, :r], lives[:, r]) <= accept_at)
        after = ratio(lives[:, : r + 1], lives[:, r])
        running &= ~accepted & (after < reject_at)
    return (accepted | (running & (after <= 0))).mean()


def test_the_worst_risks_in_the_range_are_the_stated_ones():
    chosen = design(plan_with(RANGE_PLAN).trial, "calibrated")
    assert (chosen.kind, chosen.alpha.value, chosen.beta.value) == (
        "calibrated",
        approx(0.05, abs=0.003),
        approx(0.1, abs=0.003),
    )
    shapes = np.geomspace(*SHAPES, 3)
    assert max(1 - accepted_share(chosen.boundaries, shape, 66) for shape in shapes) == approx(0.05, abs=0.006)
    assert max(accepted_share(chosen.boundaries, shape, 40) for shape in shapes) == approx(0.1, abs=0.008)


def test_only_a_wrong_shape_is_called_one():
    sprt = plan_with(RANGE_PLAN).stop.sprt
    rng = np.random.default_rng(1)

    def warned(shape, scales):
        tests = [[LifeData.of(scale * HOUR * rng.weibull(shape, 12)) for scale in scales] for _ in range(40)]
        return sum(contradiction(sprt, cells) is not None for cells in tests)

    assert warned(2.0, [50]) == 0
    assert warned(2.5, [5, 500]) == 0  # a wrong acceleration factor is no wrong shape
    assert warned(0.6, [50]) >= 38
