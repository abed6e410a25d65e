"""The analysis behind `rigctl two-step`: acceleration from one life for each level of stress."""

from collections.abc import Sequence
from typing import NamedTuple

from rigctl import life
from rigctl.analysis.fit_document import AtTimeDocument
from rigctl.analysis.readers.stresses import StressScale
from rigctl.analysis.readers.units_of_measure import measures_temperature
from rigctl.analysis.two_step_document import FactorsDocument, LawLineDocument, UseDocument
from rigctl.base.quantities import split_quantity
from rigctl.life.documents import limits_document
from rigctl.life.laws import KELVIN_PER_EV

TEMPERATURE_LAWS = ("arrhenius", "eyring")


class Level(NamedTuple):
    """One level of stress, and its scale, location or mean life."""

    stress: str
    """As the user wrote it, such as "530K". Without a law, it may be any name."""
    life: float


def factors_document(levels: Sequence[Level]) -> FactorsDocument:
    """The acceleration from each level to the level with the longest life."""
    longest = max(levels, key=lambda level: level.life)
    factors = {level.stress: life.acceleration_factor(level.life, longest.life) for level in levels}
    return FactorsDocument(use=longest.stress, acceleration_factors=factors)


def scale_of_levels(levels: Sequence[Level]) -> StressScale:
    """The scale of the stresses. The first level gives the unit of measure."""
    _, symbol = split_quantity(levels[0].stress)
    if measures_temperature(symbol):
        return StressScale("temperature", symbol)
    return StressScale("stress", symbol)


def law_line_document(levels: Sequence[Level], law: str, uses: Sequence[str]) -> LawLineDocument:
    """The law's line through the levels, and the life at each use stress. Raises ValueError for bad input."""
    scale = scale_of_levels(levels)
    test_stresses = {level.stress: scale.parse(level.stress) for level in levels}
    use_stresses = {use: scale.parse(use) for use in uses}
    stresses = [test_stresses[level.stress] for level in levels]
    lives = [level.life for level in levels]
    line = life.regress_lives(stresses, lives, law)

    use_documents = []
    for use in uses:
        use_stress = use_stresses[use]
        use_life = line.life(use_stress)
        factors = {name: line.acceleration_factor(stress, use_stress) for name, stress in test_stresses.items()}
        use_documents.append(UseDocument(use=use, life=use_life, acceleration_factors=factors))

    energy_ev = None
    if scale.is_temperature and line.law in TEMPERATURE_LAWS:
        energy_ev = line.b / KELVIN_PER_EV
    return LawLineDocument(law=line.law, a=line.a, b=line.b, activation_energy_ev=energy_ev, uses=use_documents)


def add_weibull(document: LawLineDocument, shape: float, lives: str, times: Sequence[float]) -> None:
    """Give each use the Weibull distribution of this shape. `lives` says whether lives are "mean" or "scale"."""
    document["shape"] = shape
    for use in document["uses"]:
        weibull = life.weibull_of_life(use["life"], shape, lives)
        use["scale"] = weibull.scale
        use["mean_life"] = weibull.mean_life
        use["b10"] = weibull.b_life(10)
        use["at"] = [
            AtTimeDocument(
                time=time,
                reliability=limits_document(life.Limits(weibull.reliability(time))),
                hazard=limits_document(life.Limits(weibull.hazard(time))),
            )
            for time in times
        ]
