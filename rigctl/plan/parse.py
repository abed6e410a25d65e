"""The top level of a plan."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from rigctl.base.settings import Settings
from rigctl.plan.cells import parse_cells
from rigctl.plan.model import Alarms, Cell, InstrumentSpec, Plan, Safety, Source
from rigctl.plan.rules import counts_cycles, parse_life, parse_stop
from rigctl.plan.simulated import parse_simulation

SHORTEST_SAMPLE_S = 0.01
ALARM_KINDS = ("verdict", "failure", "interlock", "unwatched", "unsafe", "dead")


def parse_plan(source: Source) -> Plan:
    """Validate all but the drivers' own settings, so that a journal opens where its drivers are absent."""
    top = Settings(source.values, source.file)
    top.only(
        "name",
        "sample",
        "record",
        "replace_failed",
        "rig",
        "instruments",
        "cells",
        "life",
        "stop",
        "safety",
        "sim",
        "alarms",
        "publish",
    )
    sample_s = top.seconds("sample", "1 s")
    if sample_s < SHORTEST_SAMPLE_S:
        raise top.error("sample", f'must be "{SHORTEST_SAMPLE_S} s" or longer')
    record_s = top.seconds("record") if "record" in top else sample_s
    if record_s < sample_s:
        raise top.error("record", "must be at least as long as sample; leave it out to store every reading")
    tables = Settings(source.values, source.rig_file or source.file).table("instruments")
    cells = parse_cells(top, tables.values, sample_s, counts_cycles(top.table("life", required=False)))
    instruments = _instruments(tables, cells)
    life = parse_life(top.table("life", required=False), cells)
    replace_failed = top.flag("replace_failed", False)
    if replace_failed and life.distribution != "exponential":
        raise top.error("replace_failed", 'is for a constant failure rate; set distribution = "exponential" in [life]')
    return Plan(
        name=top.text("name", Path(source.file).stem),
        sample_s=sample_s,
        record_s=record_s,
        instruments=instruments,
        cells=cells,
        life=life,
        stop=parse_stop(top.table("stop", required=False), cells, life, replace_failed),
        safety=_safety(top.table("safety", required=False)),
        sim=parse_simulation(top.table("sim", required=False), instruments, cells),
        source=source,
        replace_failed=replace_failed,
        alarms=_alarms(top.table("alarms")) if "alarms" in top else None,
        publish=refuse_credentials(top.table("publish")) if "publish" in top else None,
    )


def _instruments(tables: Settings, cells: tuple[Cell, ...]) -> Mapping[str, InstrumentSpec]:
    roles = {stress.instrument: stress.kind for cell in cells for stress in cell.stresses}
    roles |= {cell.failure.instrument: "failure" for cell in cells}
    roles |= {
        name: "isolation" if name == cell.isolation else "selector" for cell in cells for name in cell.valve_banks
    }
    specs = {}
    for name in tables.values:
        table = tables.table(tables.printable(name, name))
        refuse_credentials(table)
        role = roles.get(name)
        general = ("driver", "stale", "must_vary") if role in (None, "failure") else ("driver",)
        specs[name] = InstrumentSpec(
            name=name,
            driver=table.text("driver"),
            settings=table.allowing(*general),
            role=role,
            stale_s=table.seconds("stale", "30 s"),
            must_vary=table.flag("must_vary", False),
        )
    # A chamber's humidity is an instrument of its own, on the same line.
    for stress in (stress for cell in cells for stress in cell.stresses if stress.part_of):
        if stress.instrument in tables.values:
            raise tables.error(stress.instrument, f"is the name of {stress.part_of}'s humidity; choose another")
        specs[stress.instrument] = replace(specs[str(stress.part_of)], name=stress.instrument, role="humidity")
    return specs


def refuse_credentials(table: Settings) -> Settings:
    try:
        in_address = "@" in urlsplit(str(table.values.get("address"))).netloc
    except ValueError:
        return table  # the driver says what is wrong with its address
    if in_address or "password" in table:
        raise table.error(
            "address" if in_address else "password",
            "the journal stores the plan, so credentials belong in the environment: "
            "set RIGCTL_MQTT_USERNAME and RIGCTL_MQTT_PASSWORD",
        )
    return table


def _alarms(table: Settings) -> Alarms:
    variable = str(table.values.get("urls_env", "RIGCTL_ALARM_URLS"))
    if "://" in str(table.values) or not re.fullmatch(r"\w+", variable):  # and no error may repeat it
        raise table.error(
            "",
            "the journal stores the plan, so addresses belong in the environment: "
            "put them in RIGCTL_ALARM_URLS, or name another variable with urls_env",
        )
    table.only("urls_env", "on", "every")
    listed = table.array("on")
    kinds = tuple(listed.choice(key, ALARM_KINDS) for key in listed.values) if "on" in table else ALARM_KINDS
    return Alarms(variable, kinds, table.seconds("every", "1 min", zero=True))


def _safety(table: Settings) -> Safety:
    table.only("unreadable", "reach", "settle", "give_up", "confirm", "watchdog")
    safety = Safety(
        unreadable_s=table.seconds("unreadable", "30 s"),
        reach_s=table.seconds("reach", "4 h"),
        settle_s=table.seconds("settle", "1 min", zero=True),
        give_up_s=table.seconds("give_up", "12 h"),
        confirm_s=table.seconds("confirm", "30 s"),
        watchdog_s=table.seconds("watchdog", "30 s"),
    )
    if safety.watchdog_s < 3:
        raise table.error("watchdog", 'must be "3 s" or longer, or a busy PC would pass for a frozen one')
    return safety
