"""A life distribution written in a plan."""

from rigctl.base.settings import Settings
from rigctl.life.distributions import Life


def parse_distribution(table: Settings, distribution: str) -> Life:
    """The life in seconds."""
    table.only("shape", "scale", "location")
    exponential = distribution == "exponential"
    shape = table.number("shape", 1 if exponential else None, above=0)
    if exponential and shape != 1:
        raise table.error("shape", 'an exponential life has no shape; leave it out, or use "weibull"')
    return Life(distribution, shape, table.seconds("scale"), table.seconds("location", "0 s", zero=True))
