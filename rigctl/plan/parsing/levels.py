"""A level of a stress, wherever a plan gives one."""

from rigctl.base.settings import Settings
from rigctl.base.stress_kinds import StressKind


def parse_level(table: Settings, key: str, kind: StressKind) -> float:
    """A value that this kind of stress can physically have."""
    value, _ = table.measure(key, kind.level)
    if not kind.physical.allows(value):
        raise table.error(key, kind.physical.rule)
    return value
