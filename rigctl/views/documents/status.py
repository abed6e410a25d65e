"""The status document. Scripts depend on every field, and the OpenAPI description is made from these types."""

from collections.abc import Mapping
from typing import Any, Literal

from typing_extensions import TypedDict

from rigctl.domain.events import Mode, Verdict
from rigctl.domain.forecast import Basis
from rigctl.life.documents import EstimateDocument, ModesDocument

Phase = Literal["running", "paused", "interrupted", "finished"]
Door = Literal["keep_closed", "with_care", "may_open"]

CONTROLLED = ("running", "paused")
"""The phases in which a controller is at work."""


class InstrumentDocument(TypedDict):
    """One instrument. `safe` is null for a sensor, and for a stress that is only read."""

    identity: str | None
    safe: bool | None
    read_back: str | None


class SprtDocument(TypedDict):
    """Where the sequential test stands. An infinite log ratio is null, and so are risks that the journal lacks.

    `risks_hold` is false if one of the status's `remarks` voids the risks. With a `shape_range`, the true risks are
    the worst in it. `warnings` says if the failures contradict the assumed shape.
    """

    log_ratio: float | None
    accept_at: float
    reject_at: float
    boundaries: str
    true_alpha: float | None
    true_beta: float | None
    risks_hold: bool
    shape_range: list[float] | None
    warnings: list[str]


class FailureForecastDocument(TypedDict):
    """The hours on stress until a failure: the median, and a 90% range."""

    value: float
    lower: float
    upper: float
    basis: Basis


class CellForecastDocument(TypedDict):
    """When a cell will end. `last_failure` is the number of the failure that ends it."""

    name: str
    time_limit_in_hours: float | None
    readout_in_hours: float | None
    last_failure: int | None
    last_failure_in_hours: FailureForecastDocument | None


class ForecastDocument(TypedDict):
    """What would end a test that has no verdict yet. Hours are time on stress, from now.

    `ends_at` is when it will probably end, if the stress stays on. It is null if no end is in sight.
    """

    ends_at: str | None
    accept_in_hours: float | None
    failures_to_reject: int | None
    cells: list[CellForecastDocument]


class LifetimeDocument(TypedDict):
    """A unit that failed or was withdrawn. `hours` is time on stress, and `age` is in the status's `age_unit`.

    The lower figures are null, unless the failure is known only to lie in an interval. A failure has its `mode`,
    the reading that confirmed it as `value` (null if a person found it), and the `utc` at which it was first seen.
    """

    unit: str
    hours: float
    hours_lower: float | None
    age: float
    age_lower: float | None
    mode: str | None
    value: float | bool | None
    utc: str | None


class ProjectedDocument(TypedDict):
    """The age at which a running unit will fail, if it goes on drifting in a straight line. It is only advice."""

    unit: str
    mode: str
    age: float
    long_extrapolation: bool


class CellDocument(TypedDict):
    """One cell. `units` counts every unit that has been in it, and `ended` is the reason for which it ended."""

    name: str
    units: int
    hours: float
    age: float
    on_stress: bool
    ended: str | None
    failures: list[LifetimeDocument]
    withdrawn: list[LifetimeDocument]
    suspect: list[str]
    unwatched: list[str]
    in_doubt: list[str]
    warned: list[str]
    estimate: EstimateDocument
    by_mode: ModesDocument | None
    projected: list[ProjectedDocument]


class AlarmDocument(TypedDict):
    """An alarm that nobody has acknowledged."""

    number: int
    kind: str
    text: str


class GapDocument(TypedDict):
    """A span that a cell was off stress. `hours` is its length, which is null until it ends."""

    number: int
    cell: str
    at_hours: float
    hours: float | None
    credited_hours: float
    cause: str
    creditable: bool
    creditable_hours: float


class DwellDocument(TypedDict):
    """How long a cycling stress was measured to be in tolerance at its peaks and troughs, over its good cycles.

    The extremes are in `symbol`, and the mean ramps in that a minute. They are null in journals that lack them.
    """

    instrument: str
    cycles: int
    short_cycles: int
    mean_high_hours: float
    mean_low_hours: float
    shortest_high_hours: float
    shortest_low_hours: float
    symbol: str
    rise_per_minute: float | None
    fall_per_minute: float | None
    peaks: list[float] | None
    troughs: list[float] | None


class DemonstratedDocument(TypedDict):
    """A success run shows this reliability over its whole length, for every cell, at this one-sided confidence."""

    reliability: float
    confidence: float
    cells: dict[str, float]


class ReadoutDocument(TypedDict):
    """The read-out that the test waits for. It is `ready` once the stresses are off, and a person has been called."""

    cells: list[str]
    ready: bool


class AmendmentDocument(TypedDict):
    """A change of the plan. `hours` is the time on stress then."""

    who: str
    why: str
    hours: float
    changes: list[str]
    voids_risks: bool


class UnsafeDocument(TypedDict):
    """An instrument that is wanted off, and has not been measured as off."""

    instrument: str
    finding: str


class StatusDocument(TypedDict):
    """Where a test stands. `estimate` is the fit across all cells, and `alarms` and `gaps` list only the newest.

    `cautions` are for a person at the door of a rig that has been stopped. `remarks` qualify the verdict, and
    `risks_hold` is false if one of them voids the risks of a sequential test or a success run.
    """

    name: str
    mode: Mode
    age_unit: str
    state: Phase
    verdict: Verdict | None
    reason: str | None
    detail: str | None
    safe: bool
    unsafe: list[UnsafeDocument]
    cautions: list[str]
    door: Door
    remarks: list[str]
    instruments: dict[str, InstrumentDocument]
    sprt: SprtDocument | None
    forecast: ForecastDocument | None
    cells: list[CellDocument]
    estimate: EstimateDocument | None
    by_mode: ModesDocument | None
    alarms: list[AlarmDocument]
    open_alarms: int
    gaps: list[GapDocument]
    dwells: list[DwellDocument]
    allowed_failures: int | None
    demonstrated: DemonstratedDocument | None
    risks_hold: bool
    readout: ReadoutDocument | None
    amendments: list[AmendmentDocument]


AnyStatus = StatusDocument | Mapping[str, Any]
"""A status, either typed or as the plain dictionary that `Result.status` holds."""
