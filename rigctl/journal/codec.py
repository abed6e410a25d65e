"""Events as a journal stores them: a kind, and a JSON object. Stored names are the format: add, never change.

Each format only adds kinds and fields to the one before, so one reader serves all. Three things are stored otherwise
than the domain has them:

- Some fields have other names, which `_STORED_NAMES` lists.
- An age is a time on stress. Where age is not time, its amount stands beside that, in a field whose name has `worn`.
- A cause is its text, with its code and its instrument beside it. Before format 3 it was the text alone, and such a
  cause gets its code from the wording.
"""

import json
import re
from collections.abc import Sequence
from typing import Any

import orjson

from rigctl.base.ages import Age, AgeScale
from rigctl.domain import events
from rigctl.domain.causes import Cause, Code
from rigctl.plan.criteria import ONLY_MODE

Fields = dict[str, Any]

_STORED_NAMES: dict[type[events.Event], dict[str, str]] = {
    events.OnStress: {"on_stress_s": "exposure_s"},
    events.OffStress: {"on_stress_s": "exposure_s"},
    events.Cleared: {"position": "unit"},
    events.Unwatched: {"positions": "units"},
    events.Watched: {"positions": "units"},
    events.Warned: {"position": "unit"},
    events.Paused: {"why": "cause"},
    events.SeenFailed: {"position": "unit"},
    events.Withdrawn: {"position": "unit"},
    events.Replaced: {"position": "unit"},
    events.Overruled: {"position": "unit"},
}

_WORDING_OF_CAUSES = {
    Code.NO_CONTROLLER: r"the controller was not running",
    Code.UNREAD: r"no reading from (?P<instrument>.*)",
    Code.PAUSED: r"paused",
    Code.INTERRUPTED: r"interrupted",
    Code.CELL_ENDED: r"the cell has ended",
    Code.TEST_ENDED: r"the test has ended",
    Code.CLOSED_OFF: r"its units are closed off at \S+ \S+",
    Code.CYCLE_MISSED: r"a cycle of (?P<instrument>.*) went from \S+ \S+ to \S+ \S+",
    Code.CYCLE_UNREAD: r"a cycle of (?P<instrument>.*) was not read throughout",
    Code.NOT_CYCLING: r"(?P<instrument>.*) is not cycling",
    Code.VALVES_STUCK: r"(?P<instrument>.*) does not switch",
    Code.OUT_OF_TOLERANCE: r"(?P<instrument>.*) reads \S+ \S+",
}


def encode(event: events.Event, scale: AgeScale) -> str:
    if isinstance(event, events.Progress):
        # This one is in every commit, with a number for each unit, so it takes the quicker library.
        return orjson.dumps(_progress_fields(event, scale)).decode()
    if isinstance(event, events.Crossing):
        fields = _crossing_fields(event, scale)
    else:
        fields = _renamed(vars(event), _STORED_NAMES.get(type(event), {}))
    if isinstance(event, events.OffStress):
        fields["cause"] = event.cause.text
        fields["code"] = event.cause.code
        fields["instrument"] = event.cause.instrument
    return json.dumps(fields, ensure_ascii=False, allow_nan=False, separators=(",", ":"))


def decode(kind: str, data: str) -> events.Event:
    """Raises ValueError, LookupError or TypeError for a record that is no event."""
    event_class = events.KINDS[kind]
    fields = json.loads(data)
    if not isinstance(fields, dict):
        raise TypeError("its data is not a JSON object")
    if event_class is events.Progress:
        return _progress(**fields)
    if issubclass(event_class, events.Crossing):
        return _crossing(event_class, **fields)
    own_names = {stored: own for own, stored in _STORED_NAMES.get(event_class, {}).items()}
    fields = _renamed(fields, own_names)
    if event_class is events.OffStress:
        fields["cause"] = _take_cause(fields)
    if event_class is events.Started:
        fields.setdefault("rules", events.FIRST_RULES)
    return event_class(**fields)


def _renamed(fields: Fields, names: dict[str, str]) -> Fields:
    return {names.get(name, name): value for name, value in fields.items()}


def _take_cause(fields: Fields) -> Cause:
    if "code" in fields:
        return Cause(Code(fields.pop("code")), fields["cause"], fields.pop("instrument"))
    return _cause_from_text(fields["cause"])


def _cause_from_text(text: str) -> Cause:
    for code, wording in _WORDING_OF_CAUSES.items():
        match = re.fullmatch(wording, text)
        if match:
            return Cause(code, text, match.groupdict().get("instrument"))
    return Cause(Code.UNKNOWN, text)


def _progress_fields(progress: events.Progress, scale: AgeScale) -> Fields:
    fields: Fields = {
        "exposure_s": [age.on_stress_s for age in progress.cells],
        "survived_s": [age.on_stress_s for age in progress.confirmed],
        "worn": None,
        "worn_survived": None,
        "uncounted_s": progress.uncounted_s,
        "dwells": {instrument: dwells._asdict() for instrument, dwells in progress.dwells.items()},
    }
    if not scale.is_time:
        fields["worn"] = [age.amount for age in progress.cells]
        fields["worn_survived"] = [age.amount for age in progress.confirmed]
    return fields


def _progress(
    exposure_s: list[float],
    survived_s: list[float],
    worn: list[float] | None = None,
    worn_survived: list[float] | None = None,
    uncounted_s: Sequence[float] = (),
    dwells: dict[str, Fields] | None = None,
) -> events.Progress:
    measured = {instrument: events.Dwells(**figures) for instrument, figures in dict(dwells or {}).items()}
    return events.Progress(_ages(exposure_s, worn), _ages(survived_s, worn_survived), tuple(uncounted_s), measured)


def _ages(times_s: Sequence[float], amounts: Sequence[float] | None) -> list[Age]:
    return [Age(time_s, amount) for time_s, amount in zip(times_s, amounts or times_s, strict=True)]


def _crossing_fields(crossing: events.Crossing, scale: AgeScale) -> Fields:
    first_failed = crossing.first_failed
    last_good = crossing.last_good
    fields: Fields = {
        "unit": crossing.position,
        "value": crossing.value,
        "age_s": first_failed.on_stress_s,
        "lower_s": crossing.unseen_from_s,
        "worn": None,
        "worn_lower": None,
    }
    if not scale.is_time:
        fields["worn"] = first_failed.amount
        if last_good:
            fields["worn_lower"] = last_good.amount
    if crossing.mode != ONLY_MODE:
        fields["mode"] = crossing.mode
    if crossing.untested_units:
        fields["untested_units"] = crossing.untested_units
    return fields


def _crossing(
    event_class: type[events.Crossing],
    unit: str,
    value: events.Value,
    age_s: float,
    lower_s: float | None,
    worn: float | None = None,
    worn_lower: float | None = None,
    mode: str = ONLY_MODE,
    untested_units: int = 0,
) -> events.Crossing:
    if worn is None:
        worn = age_s
        worn_lower = lower_s
    last_good = None
    if worn_lower is not None:
        # Units also wear off stress, so a failure can be an interval of age with an exact time on stress.
        last_good = Age(age_s if lower_s is None else lower_s, worn_lower)
    return event_class(unit, value, Age(age_s, worn), last_good, mode, untested_units)
