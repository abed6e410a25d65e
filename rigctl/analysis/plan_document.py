"""The JSON of `rigctl plan`: the fields of an `Outlook`, followed by those of `Sizing`. Scripts depend on every field.

Hours are time on stress, except in lives, which are at use. A figure "by lot" has the keys "good" and "bad" or, with no
sequential test, the one key "assumed".
"""

from typing import Literal, NotRequired

from typing_extensions import TypedDict

ByLot = dict[str, float]
LifeParameter = Literal["scale", "shape", "location"]


class Remedy(TypedDict, total=False):
    """The settings to change, so that calibrated boundaries reach the stated risks."""

    units: list[int]
    failures: int
    max_time_hours: float
    shape: list[float]
    good: dict[str, float]
    bad: dict[str, float]
    """Each has a B-life, such as "b30", in the plan's `life_unit`."""


class SensitivityRow(TypedDict):
    """The true risks if the lots have this shape, and the true acceleration is this many times the plan's."""

    shape: float
    acceleration_ratio: float
    true_alpha: float
    true_beta: float


class BoundaryRow(TypedDict):
    """Both boundaries at one number of failures. Each is a list of [hours, log ratio] to interpolate.

    An exponential plan also gives them as hours at use, summed over all units.
    """

    failures: int
    accept: list[list[float]]
    reject: list[list[float]]
    accept_total_hours: NotRequired[float | None]
    reject_total_hours: NotRequired[float | None]


class BoundaryTable(TypedDict):
    """Boundaries that are not level, in full."""

    rows: list[BoundaryRow]
    truncated_at: float


class FixedTestDocument(TypedDict):
    """The smallest fixed test with the stated risks, and what the plan saves against that test."""

    failures: int
    expected_hours: ByLot
    hours_saved: ByLot


class LifeDocument(TypedDict):
    """A life at use. `scale` and `location` are in the plan's `life_unit`."""

    distribution: str
    shape: float
    scale: float
    location: float


class CurvePoint(TypedDict):
    """What the plan and the fixed test do at one true life. `lot` names the good life and the bad life."""

    lot: str | None
    life: LifeDocument
    accept_chance: float
    expected_hours: float
    p90_hours: float
    fixed_accept_chance: float | None
    fixed_hours: float | None
    hours_saved: float | None


class Heading(TypedDict):
    """Which plan this is."""

    name: str
    units: int
    life_unit: str


class SprtFields(TypedDict):
    """A sequential test's risks, boundaries and curves."""

    boundaries: str
    alpha: float
    beta: float
    true_alpha: float
    true_beta: float
    true_alpha_error: float
    true_beta_error: float
    exact: bool
    accept_at: float
    reject_at: float
    table: BoundaryTable | None
    reached: bool
    remedies: list[Remedy]
    advice: str | None
    gain_over_calibrated: float | None
    fixed: FixedTestDocument | None
    curves: list[CurvePoint]
    shape_range: list[float] | None
    sensitivity: list[SensitivityRow]
    sensitivity_holds: str
    """The life that the lots keep when their shape changes, such as "B10 life"."""


class NoSprtFields(TypedDict):
    """The fields of `SprtFields`, for a plan with no sequential test."""

    boundaries: None
    alpha: None
    beta: None
    true_alpha: None
    true_beta: None
    true_alpha_error: None
    true_beta_error: None
    exact: None
    accept_at: None
    reject_at: None
    table: None
    reached: None
    remedies: None
    advice: None
    gain_over_calibrated: None
    fixed: None
    curves: None
    shape_range: None
    sensitivity: None
    sensitivity_holds: None


class Durations(TypedDict):
    """How long the test takes, and how it ends. The figures by lot are empty if the plan gives no life."""

    expected_hours: ByLot
    p90_hours: ByLot
    longest_simulated_hours: ByLot
    longest_hours: float | None
    expected_failures: ByLot
    truncation_chance: ByLot | None


class OutlookWithSprt(Heading, SprtFields, Durations):
    """What a plan with a sequential test will do."""

    warnings: list[str]


class OutlookWithoutSprt(Heading, NoSprtFields, Durations):
    """What a plan with no sequential test will do."""

    warnings: list[str]


Outlook = OutlookWithSprt | OutlookWithoutSprt


class DemonstrationDocument(TypedDict):
    """A test that passes with no failure, or with the allowed ones.

    With no `reliability`, it shows that the lot is better than the bad one.
    """

    reliability: float | None
    at_hours: float | None
    confidence: float
    shape: float
    hours: float
    good_lot_passes: float | None
    within_hours: float | None
    units: int | None
    allowed_failures: NotRequired[int]
    good_lot_passes_with_units: NotRequired[float | None]
    """These two are for a success run, whose `units` are those of each cell."""


class PassChance(TypedDict):
    """The chance that a lot is accepted, if each unit has this reliability over the test."""

    reliability: float
    accepted: float


class SuccessRunDocument(TypedDict):
    """What a success run shows if it passes with the allowed failures. `good_lot_passes` is by the `sim.life`."""

    allowed_failures: int
    confidence: float
    reliability: float
    good_lot_passes: float | None
    pass_chances: list[PassChance]


class PrecisionDocument(TypedDict):
    """The failures that one cell needs, for limits on its B10 life within `percent` of the estimate."""

    percent: float
    confidence: float
    shape: float
    failures: int | None
    failures_with_shape_estimated: int | None


class CellAllocation(TypedDict):
    """The units that a cell has, and the number that would be best."""

    name: str
    units: int
    best_units: int


class AllocationDocument(TypedDict):
    """How to share the units between the cells, for the tightest limits on the B10 life at use."""

    confidence: float
    cells: list[CellAllocation]
    precision_percent: float | None
    best_precision_percent: float


class WithinDocument(TypedDict):
    """The units that each cell needs, so that nine tests in ten end within `hours`."""

    hours: float
    units: list[int] | None


class Sizing(TypedDict):
    """The answers to the sizing questions. A question that was not asked has null."""

    demonstration: DemonstrationDocument | None
    success_run: SuccessRunDocument | None
    precision: PrecisionDocument | None
    allocation: AllocationDocument | None
    within: WithinDocument | None
