"""A life in an engineer's terms: a B-life, the mean or the scale. Each shape makes another distribution of it."""

import math
from typing import NamedTuple

from rigctl.life.distributions import FAMILIES, Life, exp, steepness


class StatedLife(NamedTuple):
    """`kind` is "scale", "mean" or "b". A B-life has the `percent` of units that fail by `value`."""

    kind: str
    value: float
    percent: float = 0.0

    @classmethod
    def b_life_of(cls, life: Life, percent: float) -> "StatedLife":
        return cls("b", life.quantile(percent / 100), percent)

    @property
    def key(self) -> str:
        """As a plan writes it, such as "b10"."""
        if self.kind == "b":
            return f"b{self.percent:g}"
        return self.kind

    @property
    def name(self) -> str:
        if self.kind == "b":
            return f"B{self.percent:g} life"
        return self.kind.replace("mean", "mean life")

    def life(self, distribution: str, shape: float, location: float = 0.0) -> Life:
        """Raises ValueError if no distribution of that shape has this life."""
        if self.kind == "scale":
            return Life(distribution, shape, self.value, location)
        family = FAMILIES[distribution]
        sigma = 1 / steepness(family, shape)
        if self.kind == "mean":
            above_scale = float(family.log_mean(sigma))
        else:
            above_scale = sigma * family.quantile(self.percent / 100)
        if self.value <= location:
            raise ValueError(f"the {self.name} must be above the location")
        scale = (self.value - location) * exp(-above_scale)
        if not 0 < scale < math.inf:
            raise ValueError(f"with a shape of {shape:g}, this distribution has no such {self.name}")
        return Life(distribution, shape, scale, location)
