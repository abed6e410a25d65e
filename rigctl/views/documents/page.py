"""What the page and the terminal show, mostly as finished words. These documents are not public, and may change."""

from typing import Literal

from typing_extensions import TypedDict

from rigctl.views.documents.charts import ChartSet
from rigctl.views.documents.status import Door

RigState = Literal["controlled", "safe", "caution", "unsafe"]
"""A rig that is stopped and vented, but still hot or cold, is "caution"."""
UnitState = Literal["running", "survived", "suspect", "unwatched", "failed", "withdrawn"]


class AlarmLine(TypedDict):
    """An alarm that an operator can acknowledge."""

    number: int
    text: str


class GapLine(TypedDict):
    """A gap in time on stress, and whether an operator can credit it."""

    number: int
    text: str
    creditable: bool


class EstimateLines(TypedDict):
    """One life estimate, in words."""

    title: str
    lines: list[str]


class Overview(TypedDict):
    """The few facts that an overview of many tests shows of each."""

    name: str
    word: str
    """Such as RUNNING or REJECT."""
    stale: str | None
    """A warning, if the controller is dead or out of touch."""
    final: bool
    """Whether the test has finished."""
    rig: str
    rig_state: RigState
    time: str
    """The longest time on stress of any cell."""
    failed: int
    units: int
    unwatched: int
    open_alarms: int
    qualified: bool
    """Whether the verdict has remarks."""
    troubles: list[str]
    """Each thing that needs a person."""
    end: str
    """When the test will end. It is empty unless the test is going on."""


class Glance(Overview):
    """All that can be shown from a status alone. Alarms and gaps are listed newest first."""

    cause: str
    """The reason for `word`."""
    detail: str | None
    door: Door
    door_text: str
    forecast: list[str]
    amendments: list[str]
    danger: list[str]
    remarks: list[str]
    read_back: list[str]
    age: str
    """Empty where age is time on stress."""
    ageing: bool
    sprt: list[str]
    alarms: list[AlarmLine]
    gaps: list[GapLine]
    estimates: list[EstimateLines]


class StressReading(TypedDict):
    """The newest recorded reading of one stress or channel, and whether it is in tolerance or need not be."""

    name: str
    value: str
    setpoint: str
    within: bool


class UnitTile(TypedDict):
    """The unit at one position. `note` says when it failed or was withdrawn."""

    name: str
    position: str
    state: UnitState
    note: str
    is_sound: bool
    """False if it has failed, or if anything about it needs a look."""


class CellTiles(TypedDict):
    """The units of one cell, trouble first, and otherwise in the order of their positions."""

    name: str
    units: list[UnitTile]


class EventLine(TypedDict):
    """One event, in words."""

    when: str
    text: str


class UnitView(ChartSet):
    """One unit's charts, what makes it fail, and its events, newest first."""

    facts: list[str]
    events: list[EventLine]


class CloseUp(TypedDict):
    """What can be shown only of a test whose journal is on this PC. Events are listed newest first."""

    held: bool
    """Whether an operator has paused the test."""
    decided: bool
    to_inspect: list[str] | None
    """The units of the read-out that the test waits for."""
    stresses: list[StressReading]
    cells: list[CellTiles]
    events: list[EventLine]


class LocalView(Glance, CloseUp):
    """All that the page shows of a test on this PC, except its charts."""


class OneTestPage(TypedDict):
    """The page of one test. If the test cannot be seen, `view` is null and `problem` says why."""

    problem: str | None
    one: bool
    """Whether it is the only test, so that there is no overview to go back to."""
    local: bool
    """Whether its journal is on this PC, so that it has charts and takes actions."""
    id: str
    where: str
    view: Glance | LocalView | None


class FleetRow(TypedDict):
    """One test in the overview. If the test cannot be seen, `view` is null and `problem` says why."""

    id: str
    where: str
    problem: str | None
    view: Overview | None


class FleetPage(TypedDict):
    """The overview of several tests."""

    problem: str | None
    """Why the broker's tests are not live, if they are not."""
    fleet: list[FleetRow]
