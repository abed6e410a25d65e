"""[[cells]]: units, their stresses, and what counts as a failure."""

from collections.abc import Collection
from dataclasses import replace

from rigctl.base import quantities
from rigctl.base.settings import Settings
from rigctl.instruments import Target
from rigctl.plan.methods import parse_failure
from rigctl.plan.model import Cell, Selector, Stress
from rigctl.plan.profiles import parse_cycle, parse_steps
from rigctl.plan.simulated import parse_lives
from rigctl.plan.stresses import DIFFERENCES, LEVELS, RATES, level

MOST_UNITS = 10_000


def parse_cells(top: Settings, instruments: Collection[str], sample_s: float, in_cycles: bool) -> tuple[Cell, ...]:
    cells: dict[str, Cell] = {}
    taken: set[str] = set()
    uses: dict[str, tuple[str, object]] = {}
    for number, table in enumerate(top.tables("cells"), 1):
        table.only("name", "units", *LEVELS, "failure", "isolation", "soak", "acceleration", "sim")
        first, units = len(taken), _units(table, taken)
        stresses = {kind: _stress(table.table(kind), kind, instruments, sample_s) for kind in LEVELS if kind in table}
        _relate(table, stresses, in_cycles)
        isolation = table.choice("isolation", instruments) if "isolation" in table else None
        cell = Cell(
            name=table.text("name", f"cell {number}"),
            units=units,
            first=first,
            stresses=tuple(stresses.values()),
            failure=parse_failure(table.table("failure"), instruments, stresses, bool(isolation)),
            isolation=isolation,
            soak_s=table.seconds("soak", "0 s", zero=True),
            acceleration=table.number("acceleration", 1, above=0),
            sim=parse_lives(table.table("sim"), len(units), in_cycles) if "sim" in table else None,
        )
        if cell.name in cells:
            raise table.error("name", f"two cells are named {cell.name!r}; give each its own name")
        _share(table, cell, uses)
        cells[cell.name] = cell
    if not cells:
        raise top.error("cells", "missing; add a [[cells]] table with units, a stress and a failure rule")
    return tuple(cells.values())


def _units(table: Settings, taken: set[str]) -> tuple[str, ...]:
    """Adds them to `taken`."""
    listed = isinstance(table.values.get("units"), list)
    count = len(table.values["units"]) if listed else table.integer("units")
    if not 0 < count <= MOST_UNITS - len(taken):
        raise table.error("units", f"a cell needs a unit, and a plan may have {MOST_UNITS:,} at most")
    if listed:
        items = table.array("units")
        names = [str(v) if type(v) is int else items.text(key) for key, v in items.values.items()]
    else:
        names = [str(len(taken) + n + 1) for n in range(count)]
    for name in names:
        if name in taken:
            raise table.error("units", f"two units are named {name!r}; each needs its own name in the plan")
        taken.add(name)
    return tuple(names)


def _relate(table: Settings, stresses: dict[str, Stress], in_cycles: bool) -> None:
    cycling = [kind for kind, stress in stresses.items() if stress.cycle]
    if len(cycling) > 1:
        raise table.error(cycling[1], "only one stress of a cell may cycle")
    if in_cycles and not cycling:
        raise table.error(
            "", 'life is counted in cycles, so a stress needs one: cycle = { low = "...", dwell = "..." }'
        )
    if "isolation" in table and "pressure" not in stresses:
        raise table.error("isolation", "closes a unit off from its pressure, and this cell has none")
    if humidity := stresses.get("humidity"):
        if "temperature" not in stresses:
            raise table.error("humidity", "needs a temperature too, since it is relative to one")
        if humidity.instrument == stresses["temperature"].instrument:
            stresses["humidity"] = replace(
                humidity, instrument=f"{humidity.instrument} humidity", part_of=humidity.instrument
            )


def _stress(table: Settings, kind: str, instruments: Collection[str], sample_s: float) -> Stress:
    pressure = kind == "pressure"
    extra = ("rate", "steps", "cycle", "vented") if pressure else ("rate", "steps", "cycle")
    table.only("instrument", "setpoint", "tolerance", "max", "pause_above", "resume_below", *extra)
    instrument = table.choice("instrument", instruments)
    setpoint, unit = level(table, "setpoint", kind)
    tolerance = table.amount("tolerance", DIFFERENCES[kind])
    maximum, _ = level(table, "max", kind)
    profile = parse_steps(table, kind, setpoint)
    setpoints = [value for _, value in profile.points] if profile else [setpoint]
    lowest, highest = min(setpoints), max(setpoints)
    if highest >= maximum:
        raise table.error(
            "setpoint" if highest == setpoint else "steps",
            f"{unit.show(highest)} must be below max, {unit.show(maximum)}; lower it or raise max",
        )
    pause_above = level(table, "pause_above", kind)[0] if "pause_above" in table else None
    resume_below = level(table, "resume_below", kind)[0] if "resume_below" in table else highest + tolerance
    if pause_above is None and "resume_below" in table:
        raise table.error("resume_below", "has no meaning without pause_above; add that, or leave this out")
    if pause_above is not None and not max(resume_below, highest) < pause_above < maximum:
        raise table.error(
            "pause_above",
            f"must lie between {unit.show(max(resume_below, highest))} and {unit.show(maximum)}",
        )
    rate, vented = table.amount("rate", RATES[kind]) if "rate" in table else None, None
    if pressure:
        if tolerance >= lowest:
            raise table.error("tolerance", "must be less than the setpoint, or no pressure would be in tolerance")
        rate = rate or setpoint / 60
        vented = table.amount("vented", quantities.PRESSURE) if "vented" in table else min(lowest / 50, 20)
        if "vented" in table and vented >= lowest - tolerance:
            raise table.error("vented", f"must be below {unit.show(lowest - tolerance)}, and close to 0")
    target, cycle = (
        Target(setpoint, tolerance, maximum, rate),
        parse_cycle(table, kind, setpoint, tolerance, rate, sample_s),
    )
    return Stress(kind, instrument, target, unit, pause_above, resume_below, vented, profile, cycle)


def _share(table: Settings, cell: Cell, uses: dict[str, tuple[str, object]]) -> None:
    """One instrument plays one role, and holds one stress. A shared detector and its valves serve one cell."""
    wanted: list[tuple[str, str, object]] = [(stress.kind, stress.instrument, stress) for stress in cell.stresses]
    inspection = cell.failure.inspection
    if isinstance(inspection, Selector):
        wanted += [("failure", cell.failure.instrument, cell.name), ("selector", inspection.instrument, cell.name)]
    else:
        wanted.append(("failure", cell.failure.instrument, bool(inspection)))
    wanted += [("isolation", cell.isolation, None)] if cell.isolation else []
    for role, instrument, asked in wanted:
        earlier_role, earlier = uses.setdefault(instrument, (role, asked))
        key = "failure" if role == "selector" else role
        if earlier_role != role:
            raise table.error(key, f"{instrument} is already used for {earlier_role}; name another instrument")
        if earlier != asked:
            advice = "write the same values, or use another" if role in LEVELS else "give this cell one of its own"
            raise table.error(key, f"an earlier cell asks something else of {instrument}; {advice}")
