"""What `rigctl two-step --json` prints. Scripts depend on every field."""

from typing import NotRequired

from typing_extensions import TypedDict

from rigctl.analysis.fit_document import AtTimeDocument


class FactorsDocument(TypedDict):
    """The result without a law: the acceleration from each level to `use`, the level with the longest life."""

    use: str
    acceleration_factors: dict[str, float]


class UseDocument(TypedDict):
    """The life that the law gives at one use stress, and the acceleration from each level to that stress.

    With a shape, it also has the figures of that Weibull distribution. They have no limits.
    """

    use: str
    life: float
    acceleration_factors: dict[str, float]
    scale: NotRequired[float]
    mean_life: NotRequired[float]
    b10: NotRequired[float]
    at: NotRequired[list[AtTimeDocument]]


class LawLineDocument(TypedDict):
    """The result with a law: ln(life) = a + b * the law's function of the stress."""

    law: str
    a: float
    b: float
    activation_energy_ev: float | None
    uses: list[UseDocument]
    shape: NotRequired[float]
