"""Whether a life-stress model suits its data: one shape at all levels, a law that fits, a use stress in reach."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from rigctl.life.data import LifeData
from rigctl.life.existence import why_no_maximum
from rigctl.life.families import special
from rigctl.life.likelihood import Likelihood, Surface

SIGNIFICANT = 0.05
MOST_LEVELS = 30
"""With more, the stress was measured for each unit and not set in levels."""


class ModelChecks:
    def __init__(self, surface: Surface, data: LifeData) -> None:
        self._surface = surface
        stepped = not isinstance(surface, Likelihood)  # then every unit has had every level
        self.levels = [] if stepped else data.by_level(list(surface.model), MOST_LEVELS)

    @cached_property
    def common_shape_p(self) -> float | None:
        """A likelihood-ratio test of one shape against one for each level that can be fitted alone."""
        alone = [(part, height) for _, part in self.levels if (height := self._height(part, {})) is not None]
        if self._surface.steepness or len(alone) < 2:
            return None
        together = self._height_with_free_scales([part for part, _ in alone])
        return _p_value(sum(height for _, height in alone), together, len(alone) - 1)

    @cached_property
    def law_p(self) -> float | None:
        """A likelihood-ratio test of the law against a free scale at each level that has failures."""
        parts = [part for _, part in self.levels if part.failures]
        spare = len(parts) - 1 - len(self._surface.model)
        if spare < 1:
            return None
        return _p_value(
            self._height_with_free_scales(parts), self._height(LifeData.join(parts), self._surface.model), spare
        )

    def warnings(self, use: Mapping[str, float]) -> tuple[str, ...]:
        found = []
        if self.common_shape_p is not None and self.common_shape_p < SIGNIFICANT:
            found.append(
                f"The shape differs between stress levels (p = {self.common_shape_p:.2g}): the model is wrong, or "
                "another failure mechanism is at work."
            )
        if self.law_p is not None and self.law_p < SIGNIFICANT:
            found.append(f"The levels' lives do not follow the law (p = {self.law_p:.2g}), so do not extrapolate it.")
        for index, stress in enumerate(self._surface.model if use else ()):
            x, (low, high) = self._surface.at_stress(use)[0][index], self._surface.x_failing[:, index]
            if (beyond := max(low - x, x - high) / (high - low)) > 1:
                found.append(
                    f"The use {stress} is far outside the data, by {beyond:.1f} times the range in which units failed. "
                    "The limits assume that the law holds out there."
                )
        return tuple(found)

    def _height(self, data: LifeData, model: Mapping[str, str]) -> float | None:
        if not data.failures:
            return None
        likelihood = Likelihood(self._surface.family, data, model, self._surface.steepness)
        peak = None if why_no_maximum(data, likelihood) else likelihood.maximise()
        return peak.log_likelihood if peak else None

    def _height_with_free_scales(self, parts: list[LifeData]) -> float | None:
        names = [str(number) for number in range(1, len(parts))]
        marked = [
            replace(part, stresses={name: np.full(part.count.size, float(name == str(number))) for name in names})
            for number, part in enumerate(parts)
        ]
        return self._height(LifeData.join(marked), dict.fromkeys(names, "exponential"))


def _p_value(wider: float | None, narrower: float | None, freedom: int) -> float | None:
    if wider is None or narrower is None:
        return None
    return float(special().chdtrc(freedom, max(2 * (wider - narrower), 0)))
