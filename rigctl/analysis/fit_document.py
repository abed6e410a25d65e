"""What `rigctl fit --json` prints. Scripts depend on every field."""

from typing import NotRequired

from typing_extensions import TypedDict

from rigctl.life.documents import EstimateDocument, LimitsDocument, ModesDocument, RatiosDocument


class SkippedRowDocument(TypedDict):
    """A row of a file that is neither the header nor data."""

    row: int
    text: str


class InputDocument(TypedDict):
    """What one file holds, and how the file was read."""

    file: str
    units: int
    failures: int
    survivors: int
    read_as: list[str]
    skipped_rows: int
    skipped: list[SkippedRowDocument]


class BLifeDocument(LimitsDocument):
    """The time by which `percent` of the units fail."""

    percent: float


class AtTimeDocument(TypedDict):
    """The reliability and the hazard at one time."""

    time: float
    reliability: LimitsDocument
    hazard: LimitsDocument


class OtherUseDocument(TypedDict):
    """The lives at a use stress after the first one."""

    use: dict[str, float]
    scale: LimitsDocument
    mean_life: LimitsDocument
    b10: LimitsDocument
    warnings: list[str]
    b_lives: list[BLifeDocument]
    at: list[AtTimeDocument]


class RankedDocument(TypedDict):
    """How well one distribution fits, by Akaike's criterion."""

    distribution: str
    log_likelihood: float
    aic: float


class AndersonDarlingDocument(TypedDict):
    """The result of the Anderson-Darling test of the fit."""

    statistic: float
    p_value: float
    resamples: int


class RankRegressionDocument(TypedDict):
    """The straight line through the points of the probability plot."""

    shape: float
    scale: float
    r_squared: float


class MeanLifeTestDocument(TypedDict):
    """Whether the data shows that an exponential mean life is above `mean`."""

    mean: float
    shown: bool
    p_value: float
    total_time: float
    critical_time: float


class ProjectedUnitDocument(TypedDict):
    """When one unit's path reaches the threshold. `time` is null for a survivor, whose age is `last_time`."""

    unit: str
    time: float | None
    last_time: float
    long_extrapolation: bool


class FitDocument(ModesDocument):
    """An estimate, the files that it comes from, and a field for each further result that was requested."""

    time_unit: str | None
    input: list[InputDocument]
    b_lives: NotRequired[list[BLifeDocument]]
    at: NotRequired[list[AtTimeDocument]]
    other_uses: NotRequired[list[OtherUseDocument]]
    ranking: NotRequired[list[RankedDocument]]
    anderson_darling: NotRequired[AndersonDarlingDocument]
    rank_regression: NotRequired[RankRegressionDocument]
    mean_life_test: NotRequired[MeanLifeTestDocument]
    groups: NotRequired[dict[str, EstimateDocument]]
    ratios: NotRequired[dict[str, RatiosDocument]]
    same_life_p: NotRequired[float | None]
    path: NotRequired[str]
    units: NotRequired[list[ProjectedUnitDocument]]
