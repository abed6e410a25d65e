"""[[cells]]: units, their stresses, and what counts as a failure."""

from collections.abc import Collection

from rigctl.base import quantities
from rigctl.base.settings import Settings
from rigctl.instruments import Target
from rigctl.plan.model import Cell, Stress, Threshold
from rigctl.plan.simulated import parse_lives
from rigctl.plan.stresses import DIFFERENCES, LEVELS, level

MOST_UNITS = 10_000


def parse_cells(top: Settings, instruments: Collection[str]) -> tuple[Cell, ...]:
    cells: list[Cell] = []
    uses: dict[str, Stress | None] = {}
    for number, table in enumerate(top.tables("cells"), 1):
        table.only("name", "units", *LEVELS, "failure", "soak", "acceleration", "sim")
        taken = {unit for cell in cells for unit in cell.units}
        units = _units(table, taken)
        cell = Cell(
            name=table.text("name", f"cell {number}"),
            units=units,
            first=len(taken),
            stresses=tuple(_stress(table.table(kind), kind, instruments) for kind in LEVELS if kind in table),
            failure=_threshold(table.table("failure"), instruments),
            soak_s=table.seconds("soak", "0 s", zero=True),
            acceleration=table.number("acceleration", 1, above=0),
            sim=parse_lives(table.table("sim"), len(units)) if "sim" in table else None,
        )
        if any(cell.name == other.name for other in cells):
            raise table.error("name", f"two cells are named {cell.name!r}; give each its own name")
        _share(table, cell, uses)
        cells.append(cell)
    if not cells:
        raise top.error("cells", "missing; add a [[cells]] table with units, a stress and a failure rule")
    return tuple(cells)


def _units(table: Settings, taken: set[str]) -> tuple[str, ...]:
    listed = isinstance(table.values.get("units"), list)
    count = len(table.values["units"]) if listed else table.integer("units")
    if not 0 < count <= MOST_UNITS - len(taken):
        raise table.error("units", f"a cell needs a unit, and a plan may have {MOST_UNITS:,} at most")
    if listed:
        items = table.array("units")
        names = [str(v) if type(v) is int else items.text(key) for key, v in items.values.items()]
    else:
        names = [str(len(taken) + n + 1) for n in range(count)]
    seen = set(taken)
    for name in names:
        if name in seen:
            raise table.error("units", f"two units are named {name!r}; each needs its own name in the plan")
        seen.add(name)
    return tuple(names)


def _stress(table: Settings, kind: str, instruments: Collection[str]) -> Stress:
    pressure = kind == "pressure"
    extra = ("rate", "vented") if pressure else ()
    table.only("instrument", "setpoint", "tolerance", "max", "pause_above", "resume_below", *extra)
    instrument = table.choice("instrument", instruments)
    setpoint, unit = level(table, "setpoint", kind)
    tolerance = table.amount("tolerance", DIFFERENCES[kind])
    maximum, _ = level(table, "max", kind)
    if setpoint >= maximum:
        raise table.error(
            "setpoint",
            f"{unit.show(setpoint)} must be below max, {unit.show(maximum)}; lower it or raise max",
        )
    pause_above = level(table, "pause_above", kind)[0] if "pause_above" in table else None
    resume_below = level(table, "resume_below", kind)[0] if "resume_below" in table else setpoint + tolerance
    if pause_above is None and "resume_below" in table:
        raise table.error("resume_below", "has no meaning without pause_above; add that, or leave this out")
    if pause_above is not None and not max(resume_below, setpoint) < pause_above < maximum:
        raise table.error(
            "pause_above",
            f"must lie between {unit.show(max(resume_below, setpoint))} and {unit.show(maximum)}",
        )
    rate = vented = None
    if pressure:
        if tolerance >= setpoint:
            raise table.error("tolerance", "must be less than the setpoint, or no pressure would be in tolerance")
        rate = table.amount("rate", quantities.PRESSURE_RATE) if "rate" in table else setpoint / 60
        vented = table.amount("vented", quantities.PRESSURE) if "vented" in table else min(setpoint / 50, 20)
        if "vented" in table and vented >= setpoint - tolerance:
            raise table.error("vented", f"must be below {unit.show(setpoint - tolerance)}, and close to 0")
    target = Target(setpoint, tolerance, maximum, rate)
    return Stress(kind, instrument, target, unit, pause_above, resume_below, vented)


def _threshold(table: Settings, instruments: Collection[str]) -> Threshold:
    table.only("instrument", "above", "below", "hold")
    instrument = table.choice("instrument", instruments)
    if ("above" in table) == ("below" in table):
        raise table.error("", "give one of above and below; if the sensor sends true for a failure, above = 0")
    level = table.number("above" if "above" in table else "below")
    return Threshold(instrument, level, "above" in table, table.seconds("hold", "5 s", zero=True))


def _share(table: Settings, cell: Cell, uses: dict[str, Stress | None]) -> None:
    """One instrument plays one role, and holds one stress."""
    wanted = [(stress.kind, stress.instrument, stress) for stress in cell.stresses]
    for key, instrument, stress in [*wanted, ("failure", cell.failure.instrument, None)]:
        earlier = uses.setdefault(instrument, stress)
        if (earlier and earlier.kind) != (stress and stress.kind):
            role = earlier.kind if earlier else "failure"
            raise table.error(key, f"{instrument} is already used for {role}; name another instrument")
        if earlier != stress:
            raise table.error(
                key,
                f"an earlier cell asks something else of {instrument}; write the same values, or use another",
            )
