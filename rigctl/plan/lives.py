"""A life distribution written in a plan."""

from rigctl.base.quantities import CYCLES, TIME, Dimension, Unit
from rigctl.base.settings import Settings
from rigctl.life.distributions import Life
from rigctl.life.laws import KELVIN_PER_EV
from rigctl.plan.stresses import LEVELS

ENERGY = Dimension("an activation energy", "0.7 eV", (Unit("eV", KELVIN_PER_EV),))


def parse_distribution(table: Settings, distribution: str, in_cycles: bool) -> Life:
    table.only("shape", "scale", "location")
    exponential = distribution == "exponential"
    shape = table.number("shape", 1 if exponential else None, above=0)
    if exponential and shape != 1:
        raise table.error("shape", 'an exponential life has no shape; leave it out, or use "weibull"')
    ages = CYCLES if in_cycles else TIME
    location = table.amount("location", ages, zero=True) if "location" in table else 0.0
    return Life(distribution, shape, table.amount("scale", ages), location)


def parse_constants(table: Settings) -> dict[str, float]:
    """For each stress, the b of its law: a plain number or, for a temperature, an activation energy."""
    table.only(*LEVELS)
    return {
        kind: table.measure(kind, ENERGY)[0] if kind == "temperature" and isinstance(value, str) else table.number(kind)
        for kind, value in table.values.items()
    }
