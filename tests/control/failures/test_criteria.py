"""A cell with two criteria: a leak sensor that holds for a minute, and a resistance that fails at once."""

from dataclasses import replace

import pytest

from rigctl.control.ageing.meters import TimeMeter
from rigctl.control.ageing.stopwatch import Stopwatch
from rigctl.control.failures.detection import Detector
from rigctl.control.failures.inspection import Inspection
from rigctl.control.failures.watch import Watch
from rigctl.control.stations.window import Window
from rigctl.instruments import Observation
from rigctl.plan.thresholds import Level, Threshold
from tests.domain.story import Story, plan_with

GOOD = {"leak": 1.0, "meter": 5.0}


class Bench:
    def __init__(self):
        plan = plan_with({"sample": "10 s", "cells.0.failure.hold": "1 min", "instruments.meter": {"driver": "scpi"}})
        (cell,) = plan.cells
        leak = replace(cell.criteria[0], mode="leak")
        short = replace(leak, mode="short", instrument="meter", threshold=Threshold(below=Level(0.1)), hold_s=0)
        self.story = Story(plan=replace(plan, cells=(replace(cell, criteria=(leak, short)),)))
        self.cell = self.story.cell
        self.recorded = {}
        self.window = Window("oven", 25)
        self.stopwatch = Stopwatch(self.story, self.cell, [self.window])
        parts = (Inspection(), self.stopwatch, TimeMeter(), self.recorded.__setitem__, None, None)
        watches = [Watch(self.story, self.cell, criterion, *parts) for criterion in (leak, short)]
        self.detector = Detector(self.story, self.cell, watches)
        self.sample()

    def sample(self, count=1, **of_unit_1):
        for _ in range(count):
            now = self.story.t
            self.window.extend(now)
            self.stopwatch.update(now)
            for sensor, good in GOOD.items():
                seen = [Observation("1", of_unit_1.get(sensor, good)), *(Observation(unit, good) for unit in "2345")]
                self.detector.observe(sensor, seen, now)
            self.detector.review(now)
            self.story.t += 10


@pytest.fixture
def bench():
    return Bench()


@pytest.mark.parametrize(("readings", "mode"), [({"leak": 99.0}, "leak"), ({"meter": 0.0}, "short")])
def test_either_criterion_fails_the_unit_under_its_own_mode(bench, readings, mode):
    bench.sample(7, **readings)
    failure = bench.cell.failures["1"]
    assert (failure.mode, failure.age.amount, list(bench.cell.failures)) == (mode, 10, ["1"])


def test_a_good_reading_of_one_criterion_clears_no_suspicion_of_the_other(bench):
    bench.sample(3, leak=99.0)
    assert list(bench.cell.suspects) == ["1"]
    bench.sample()
    assert not bench.cell.suspects


def test_the_first_criterion_to_last_gives_the_mode(bench):
    bench.sample(2, leak=99.0)
    bench.sample(leak=99.0, meter=0.0)
    assert (bench.cell.failures["1"].mode, bench.cell.failures["1"].age.amount) == ("short", 30)


def test_a_unit_is_confirmed_and_watched_only_as_far_as_both_sensors_see_it(bench):
    bench.sample(6, meter=None)
    assert [age.amount for age in bench.detector.confirmed_ages()] == [0, 60, 60, 60, 60]
    assert bench.cell.unwatched == {"1"}
    bench.sample()
    assert not bench.cell.unwatched


def test_each_criterion_has_channels_of_its_own(bench):
    channels = bench.story.state.plan.channels
    recorded = {(channels[column].kind, channels[column].name): value for column, value in bench.recorded.items()}
    assert (len(recorded), recorded["leak", "4"], recorded["short", "4"]) == (10, 1.0, 5.0)
