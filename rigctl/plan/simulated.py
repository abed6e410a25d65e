"""What only the simulator reads: a cell's `sim`, and [sim] with its faults."""

from collections.abc import Mapping

from rigctl.base.quantities import CYCLES, PRESSURE, TIME
from rigctl.base.settings import Settings
from rigctl.life.distributions import FAMILIES
from rigctl.plan.lives import parse_constants, parse_distribution
from rigctl.plan.model import Cell, Fault, InstrumentSpec, SimulatedLives, Simulation
from rigctl.plan.stresses import DIFFERENCES

_STRESSES = ("temperature", "pressure", "humidity")
_ANY = (*_STRESSES, "failure", "isolation", "selector")
FAULT_ROLES: dict[str, tuple[str, ...]] = {
    "drop": _ANY,
    "late": _ANY,
    "garble": _ANY,
    "disconnect": _ANY,
    "stuck": ("failure",),
    "silent": ("failure",),
    "overshoot": _STRESSES,
    "alarm": ("temperature",),
    "no_vent": ("pressure",),
    "power_cut": _STRESSES,
    "crash": (),
}
"""The roles of the instruments that each fault can strike."""


def parse_lives(table: Settings, units: int, in_cycles: bool) -> SimulatedLives:
    table.only("life", "failure_times", "b", "leak_drop")
    if ("life" in table) == ("failure_times" in table):
        raise table.error("", "give one of life and failure_times")
    constants = parse_constants(table.table("b", required=False))
    drop = table.amount("leak_drop", PRESSURE) if "leak_drop" in table else 0.0
    if "life" in table:
        life = table.table("life").allowing("distribution")
        return SimulatedLives(
            parse_distribution(life, life.choice("distribution", FAMILIES, "weibull"), in_cycles), (), constants, drop
        )
    items = table.array("failure_times")
    if len(items.values) > units:
        raise table.error("failure_times", f"lists {len(items.values)} times; the cell has {units} units")
    times = tuple(items.amount(key, CYCLES if in_cycles else TIME, zero=True) for key in items.values)
    return SimulatedLives(None, times, constants, drop)


def parse_simulation(table: Settings, instruments: Mapping[str, InstrumentSpec], cells: tuple[Cell, ...]) -> Simulation:
    table.only("thermal_lag", "faults")
    faults = tuple(_fault(fault, instruments, cells) for fault in table.tables("faults"))
    return Simulation(table.seconds("thermal_lag", "5 min"), faults)


def _fault(table: Settings, instruments: Mapping[str, InstrumentSpec], cells: tuple[Cell, ...]) -> Fault:
    kind = table.choice("kind", FAULT_ROLES)
    roles = FAULT_ROLES[kind]
    extra = {"stuck": ("units",), "silent": ("units",), "overshoot": ("by",)}.get(kind, ())
    table.only("kind", "at", "duration", *(("instrument",) if roles else ()), *extra)
    start_s = table.seconds("at", zero=True)
    if kind == "crash" or (kind == "power_cut" and "instrument" not in table):
        return Fault(kind, start_s, table.seconds("duration"), None, (), 0)
    duration_s = table.seconds("duration") if "duration" in table else None
    instrument = table.choice("instrument", [name for name, spec in instruments.items() if spec.role in roles])
    watched = [unit for cell in cells if cell.failure.instrument == instrument for unit in cell.units]
    units = tuple(str(unit) for unit in table.array("units").values.values())
    if strangers := [unit for unit in units if unit not in watched]:
        raise table.error("units", f"{instrument} watches no unit named {strangers[0]!r}")
    by = table.amount("by", DIFFERENCES[str(instruments[instrument].role)]) if kind == "overshoot" else 0
    return Fault(kind, start_s, duration_s, instrument, units or tuple(watched), by)
