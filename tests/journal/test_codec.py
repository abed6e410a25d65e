"""Events go into a journal and come out as they were, under the names that were released."""

import json
from pathlib import Path

import pytest

from rigctl.base.ages import CYCLE_SCALE, TIME_SCALE, Age
from rigctl.domain import causes, events
from rigctl.journal import codec
from rigctl.journal.reader import Reader

NAME = "oven 2 reads low"
CAUSES = [
    causes.NO_CONTROLLER,
    causes.PAUSED,
    causes.INTERRUPTED,
    causes.CELL_ENDED,
    causes.TEST_ENDED,
    causes.UNKNOWN,
    causes.unread(NAME),
    causes.out_of_tolerance(NAME, "-1.5e-05 °C"),
    causes.not_cycling(NAME),
    causes.cycle_missed(NAME, "0 bar", "9 bar"),
    causes.cycle_unread(NAME),
    causes.valves_stuck(NAME),
    causes.closed_off("9 bar"),
]


def test_every_code_is_tried():
    new_in_format_3 = {causes.Code.CHANGED_AT_PANEL, causes.Code.READOUT, causes.Code.AMENDED}
    assert {cause.code for cause in CAUSES} == set(causes.Code) - new_in_format_3


@pytest.mark.parametrize("cause", CAUSES, ids=lambda cause: cause.code)
def test_a_cause_of_an_old_journal_gets_its_code_from_its_text(cause):
    stored = json.dumps({"cell": "hot", "exposure_s": 1.0, "until": 2.0, "cause": cause.text})
    assert codec.decode("off_stress", stored) == events.OffStress("hot", 1.0, 2.0, cause)


def test_a_new_cause_keeps_its_code_whatever_its_text_says():
    event = events.OffStress("hot", 1.0, 2.0, causes.changed_at_panel("no reading from me"))
    assert codec.decode(event.kind, codec.encode(event, TIME_SCALE)) == event


@pytest.mark.parametrize(
    ("scale", "first_failed", "last_good", "stored"),
    [
        (TIME_SCALE, Age(9, 9), None, [9, None, None, None]),
        (TIME_SCALE, Age(9, 9), Age(5, 5), [9, 5, None, None]),
        (CYCLE_SCALE, Age(9, 7200), None, [9, None, 7200, None]),
        (CYCLE_SCALE, Age(9, 7200), Age(5, 3600), [9, 5, 7200, 3600]),
        (CYCLE_SCALE, Age(9, 7200), Age(9, 3600), [9, None, 7200, 3600]),
    ],
)
def test_the_ages_of_a_failure(scale, first_failed, last_good, stored):
    event = events.Failure("3", True, first_failed, last_good)
    data = codec.encode(event, scale)
    names = ["unit", "value", "age_s", "lower_s", "worn", "worn_lower"]
    assert json.loads(data) == dict(zip(names, ["3", True, *stored], strict=True))
    assert codec.decode(event.kind, data) == event


@pytest.mark.parametrize("path", sorted(Path(__file__).with_name("formats").glob("2-*.db")), ids=lambda path: path.name)
def test_each_released_event_is_written_again_with_every_field_that_it_had(path):
    with Reader(path) as reader:
        scale = reader.state().plan.life.age_scale
        for row in reader.events():
            again = codec.encode(codec.decode(row.kind, row.data), scale)
            assert json.loads(row.data).items() <= json.loads(again).items()
