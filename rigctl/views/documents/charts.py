"""Charts as plain data. The page, the terminal and the files only draw them."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, NotRequired

from typing_extensions import TypedDict

Role = Literal[
    "accept", "reject", "tolerance", "spread", "line", "points", "failure", "now", "limit", "baseline", "samples"
]
MarkKind = Literal["pause", "excursion", "read-out", "gap", "failure"]


class Series(TypedDict):
    """A line, a band or a set of points. A line or a band is broken wherever a value is None."""

    role: Role
    """Only the role says how the series looks."""
    name: str
    """For the legend. It is empty if the series is left out of the legend."""
    x: Sequence[float | None]
    y: Sequence[float | None]
    y2: NotRequired[Sequence[float | None]]
    """A band is filled between `y` and `y2`."""
    shown: NotRequired[Sequence[float]]
    """What to say of each point, where `y` is only its place on the paper."""
    group: NotRequired[int]
    """The series of one group have one colour."""


class Tick(NamedTuple):
    """A labelled place on an axis."""

    height: float
    label: str


class Axis(TypedDict):
    """One axis of a chart."""

    label: str
    range: NotRequired[tuple[float, float]]
    zoom: NotRequired[tuple[float, float]]
    """A narrower range, for a close view."""
    whole: NotRequired[bool]
    """Whether it is marked at whole numbers only."""
    log: NotRequired[bool]
    ticks: NotRequired[list[Tick]]


class Mark(TypedDict):
    """A span or a moment on a trace, in hours since the start."""

    kind: MarkKind
    start: float
    end: float
    text: str


class Chart(TypedDict):
    """One chart. Its `id` is "sprt", "probability", or "stress-", "channel-" or "unit-" and a number."""

    id: str
    title: str
    x: Axis
    y: Axis
    series: list[Series]
    marks: NotRequired[list[Mark]]


class ChartSet(TypedDict):
    """All the charts of a test."""

    charts: list[Chart]
    complete: bool
    """False until the whole journal has been read."""


class PointDocument(TypedDict):
    """A point on the path of a sequential test. An infinite log ratio is null."""

    failures: int
    log_ratio: float | None
    accept_at: float
    reject_at: float
