"""The top level of a plan."""

import re
from collections.abc import Collection
from pathlib import Path

from rigctl.base.settings import Settings
from rigctl.plan.model import Alarms, HeartbeatSpec, Plan, Safety, Source
from rigctl.plan.parsing.cells import parse_cells
from rigctl.plan.parsing.channels import parse_channels
from rigctl.plan.parsing.instruments import parse_instruments, refuse_credentials
from rigctl.plan.parsing.life import parse_count, parse_cycles_of, parse_life
from rigctl.plan.parsing.paperwork import parse_about
from rigctl.plan.parsing.simulation import parse_simulation
from rigctl.plan.parsing.stop import parse_stop
from rigctl.plan.stop_rules import RuleContext

SHORTEST_SAMPLE_S = 0.01
SHORTEST_WATCHDOG_S = 3
ALARM_KINDS = (
    "verdict",
    "failure",
    "interlock",
    "unwatched",
    "unsafe",
    "dead",
    "excursion",
    "wear",
    "readout",
    "warning",
    "channel",
)
KEYS = (
    "name",
    "about",
    "sample",
    "record",
    "replace_failed",
    "rig",
    "instruments",
    "channels",
    "cells",
    "life",
    "stop",
    "safety",
    "sim",
    "alarms",
    "publish",
    "heartbeat",
)


def parse_plan(source: Source) -> Plan:
    """Validate all but the drivers' own settings, so that a journal opens where its drivers are absent."""
    top = Settings(source.values, source.file)
    top.only(*KEYS)
    sample_s = top.seconds("sample", "1 s")
    if sample_s < SHORTEST_SAMPLE_S:
        raise top.error("sample", f'must be "{SHORTEST_SAMPLE_S} s" or longer')
    record_s = _record_s(top, sample_s)
    instrument_tables = Settings(source.values, source.rig_file or source.file).table("instruments")
    life_table = top.table("life", required=False)
    cells = parse_cells(top, instrument_tables, sample_s, parse_count(life_table), parse_cycles_of(life_table))
    logged = parse_channels(top, instrument_tables.values, cells)
    heartbeat = _heartbeat(top, instrument_tables.values)
    instruments = parse_instruments(instrument_tables, cells, heartbeat, logged.values())
    life = parse_life(life_table, cells)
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
        stop=parse_stop(top, RuleContext(cells, life, replace_failed)),
        safety=_safety(top.table("safety", required=False)),
        sim=parse_simulation(top.table("sim", required=False), instruments, cells, logged),
        source=source,
        replace_failed=replace_failed,
        alarms=_alarms(top),
        publish=_publish(top),
        heartbeat=heartbeat,
        logged=logged,
        about=parse_about(top.table("about", required=False)),
    )


def _record_s(top: Settings, sample_s: float) -> float:
    if "record" not in top:
        return sample_s
    record_s = top.seconds("record")
    if record_s < sample_s:
        raise top.error("record", "must be at least as long as sample; leave it out to store every reading")
    return record_s


def _publish(top: Settings) -> Settings | None:
    if "publish" not in top:
        return None
    return refuse_credentials(top.table("publish"))


def _secret_variable(table: Settings, key: str, usual: str) -> str:
    """The variable that holds a table's addresses. Ask for it first, since any other error could repeat a secret."""
    variable = str(table.values.get(key, usual))
    if "://" in str(table.values) or not re.fullmatch(r"\w+", variable):
        raise table.error(
            "",
            "the journal stores the plan, so addresses belong in the environment: "
            f"put them in {usual}, or name another variable with {key}",
        )
    return variable


def _heartbeat(top: Settings, instruments: Collection[str]) -> HeartbeatSpec | None:
    if "heartbeat" not in top:
        return None
    table = top.table("heartbeat")
    variable: str | None = _secret_variable(table, "url_env", "RIGCTL_HEARTBEAT_URL")
    table.only("instrument", "url_env", "every")
    if "url_env" not in table:
        variable = None
    instrument = None
    if "instrument" in table:
        instrument = table.choice("instrument", instruments)
    if not (instrument or variable):
        raise table.error("", 'needs instrument = "..." for a relay, or url_env = "RIGCTL_HEARTBEAT_URL", or both')
    every_s = table.seconds("every", "5 s")
    if every_s < SHORTEST_SAMPLE_S:
        raise table.error("every", f'must be "{SHORTEST_SAMPLE_S} s" or longer')
    return HeartbeatSpec(instrument, variable, every_s)


def _alarms(top: Settings) -> Alarms | None:
    if "alarms" not in top:
        return None
    table = top.table("alarms")
    variable = _secret_variable(table, "urls_env", "RIGCTL_ALARM_URLS")
    table.only("urls_env", "on", "every")
    kinds: tuple[str, ...] = ALARM_KINDS
    if "on" in table:
        listed = table.array("on")
        kinds = tuple(listed.choice(key, ALARM_KINDS) for key in listed.values)
    return Alarms(variable, kinds, table.seconds("every", "1 min", zero=True))


def _safety(table: Settings) -> Safety:
    table.only("unreadable", "reach", "settle", "give_up", "confirm", "watchdog", "excursion")
    safety = Safety(
        unreadable_s=table.seconds("unreadable", "30 s"),
        reach_s=table.seconds("reach", "4 h"),
        settle_s=table.seconds("settle", "1 min", zero=True),
        give_up_s=table.seconds("give_up", "12 h"),
        confirm_s=table.seconds("confirm", "30 s"),
        watchdog_s=table.seconds("watchdog", "30 s"),
        excursion_s=table.seconds("excursion", "30 s"),
    )
    if safety.watchdog_s < SHORTEST_WATCHDOG_S:
        problem = f'must be "{SHORTEST_WATCHDOG_S} s" or longer, or a busy PC would pass for a frozen one'
        raise table.error("watchdog", problem)
    return safety
