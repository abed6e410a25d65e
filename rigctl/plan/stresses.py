"""The kinds of stress, and the quantities each is written in."""

from rigctl.base import quantities
from rigctl.base.quantities import Unit
from rigctl.base.settings import Settings

LEVELS = {"temperature": quantities.TEMPERATURE, "pressure": quantities.PRESSURE, "humidity": quantities.HUMIDITY}
DIFFERENCES = LEVELS | {"temperature": quantities.TEMPERATURE_DIFFERENCE}
RATES = {
    "temperature": quantities.TEMPERATURE_RATE,
    "pressure": quantities.PRESSURE_RATE,
    "humidity": quantities.HUMIDITY_RATE,
}


def level(table: Settings, key: str, kind: str, zero: bool = False) -> tuple[float, Unit]:
    value, unit = table.measure(key, LEVELS[kind])
    if kind == "temperature" and value <= -quantities.ZERO_CELSIUS_K:
        raise table.error(key, "must be above absolute zero")
    if kind == "pressure" and (value < 0 or (value == 0 and not zero)):
        raise table.error(key, "must be above 0; pressures are gauge, and vacuum is not supported")
    if kind == "humidity" and not 0 < value <= 100:
        raise table.error(key, "must be above 0, and 100 %RH at most")
    return value, unit
