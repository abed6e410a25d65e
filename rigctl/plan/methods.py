"""How a cell's failures are found: a threshold on each unit's sensor, a shared detector, or pressure decay."""

from collections.abc import Collection, Mapping

from rigctl.base import quantities
from rigctl.base.settings import Settings
from rigctl.plan.model import Decay, Selector, Stress, Threshold


def parse_failure(
    table: Settings, instruments: Collection[str], stresses: Mapping[str, Stress], isolated: bool
) -> Threshold:
    table.only("instrument", "above", "below", "hold", "selector", "dwell", "decay")
    instrument = table.choice("instrument", instruments)
    if ("above" in table) == ("below" in table):
        raise table.error("", "give one of above and below; if the sensor sends true for a failure, above = 0")
    if "decay" in table:
        decay = _decay(table, stresses, isolated)
        level = table.amount("above", quantities.PRESSURE_RATE)
        return Threshold(instrument, level, True, table.seconds("hold", "0 s", zero=True), decay)
    if "dwell" in table and "selector" not in table:
        raise table.error("dwell", "is how long a shared detector listens to each unit; add selector, or leave it out")
    selector = Selector(table.choice("selector", instruments), table.seconds("dwell")) if "selector" in table else None
    level = table.number("above" if "above" in table else "below")
    return Threshold(
        instrument, level, "above" in table, table.seconds("hold", "0 s" if selector else "5 s", zero=True), selector
    )


def _decay(table: Settings, stresses: Mapping[str, Stress], isolated: bool) -> Decay:
    if "selector" in table or "below" in table:
        raise table.error("decay", 'needs a sensor on each unit and a rate of loss, such as above = "0.5 psi/min"')
    pressure = stresses.get("pressure")
    if pressure is None or not isolated:
        raise table.error("decay", 'needs a pressure, and valves: add isolation = "..." to the cell')
    if any(stress.cycle for stress in stresses.values()):
        raise table.error("decay", "needs stresses that do not cycle, since a cycle would look like a leak")
    decay = table.table("decay")
    decay.only("every", "settle", "over", "unit")
    unit = decay.unit("unit", quantities.PRESSURE, pressure.unit.symbol)
    found = Decay(decay.seconds("every"), decay.seconds("settle", "5 s", zero=True), decay.seconds("over"), unit)
    if found.every_s <= found.settle_s + found.over_s:
        raise decay.error("every", "must be longer than settle and over together, so that the units are filled again")
    return found
