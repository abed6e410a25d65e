"""Life-stress laws: how ln(scale) moves with a stress S."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from rigctl.life.families import Floats

KELVIN_PER_EV = 11604.518
"""One over Boltzmann's constant."""


@dataclass(frozen=True)
class Law:
    """ln(scale) = a + b * covariate(S) + offset(S)."""

    covariate: Callable[[Floats], Floats]
    offset: Callable[[Floats], Floats] = np.zeros_like
    needs_positive: bool = True


LAWS = {
    "arrhenius": Law(lambda s: 1 / s),
    "power": Law(np.log),
    "eyring": Law(lambda s: 1 / s, offset=lambda s: -np.log(s)),
    "exponential": Law(lambda s: s, needs_positive=False),
}


def design(model: Mapping[str, str], stresses: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The covariates (a column for each stress of the model) and the summed offsets."""
    columns, offsets = [], []
    for stress, name in model.items():
        if name not in LAWS:
            raise ValueError(f"{stress}: unknown law {name!r}; choose from {', '.join(LAWS)}")
        if stress not in stresses:
            raise ValueError(f"the model needs a value for {stress}")
        law, levels = LAWS[name], stresses[stress]
        if not np.isfinite(levels).all():
            raise ValueError(f"{stress}: every unit needs a finite stress")
        if law.needs_positive and (levels <= 0).any():
            raise ValueError(f"{stress}: the {name} law needs stresses above 0, not {levels.min():g}")
        columns.append(law.covariate(levels))
        offsets.append(law.offset(levels))
    return np.column_stack(columns), np.sum(offsets, axis=0)
