"""The kinds of stress, and the quantities each is written in."""

from rigctl.base import quantities
from rigctl.base.quantities import Unit
from rigctl.base.settings import Settings

LEVELS = {"temperature": quantities.TEMPERATURE, "pressure": quantities.PRESSURE}
DIFFERENCES = {"temperature": quantities.TEMPERATURE_DIFFERENCE, "pressure": quantities.PRESSURE}


def level(table: Settings, key: str, kind: str) -> tuple[float, Unit]:
    value, unit = table.measure(key, LEVELS[kind])
    if kind == "temperature" and value <= -quantities.ZERO_CELSIUS_K:
        raise table.error(key, "must be above absolute zero")
    if kind == "pressure" and value <= 0:
        raise table.error(key, "must be above 0; pressures are gauge, and vacuum is not supported")
    return value, unit
