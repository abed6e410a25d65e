"""What makes a file a journal, and how its rows are chained."""

import hashlib
from pathlib import Path
from typing import NamedTuple

from rigctl.plan.model import Plan

APPLICATION_ID = 0x52494743  # "RIGC"
VERSION = 2
PINNED_LOG_BYTES = 64_000_000
PINNED_PERIOD_S = 300.0
"""With a log that large, routine data is committed this seldom."""


class EventRecord(NamedTuple):
    seq: int
    t: float
    utc: float
    kind: str
    data: str
    hash: str


class ReadingRecord(NamedTuple):
    seq: int
    t: float
    utc: float
    mean: str
    low: str | None
    high: str | None
    hash: str


class Head(NamedTuple):
    t: float = 0.0
    utc: float = 0.0
    events: int = 0
    events_hash: str = ""
    readings: int = 0
    readings_hash: str = ""
    progress: str = ""
    hash: str = ""


class Channel(NamedTuple):
    position: int
    kind: str
    name: str
    unit: str | None


def link(previous: str, *fields: object) -> str:
    """A row's hash, from the hash of the row before it and its other columns in order."""
    text = "\n".join(map(str, (previous, *fields)))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def channels(plan: Plan) -> list[Channel]:
    """The order of the values in a row of readings: the stresses, then the units."""
    units = {"temperature": "degC", "pressure": "kPa", "humidity": "%RH"}
    listed: list[tuple[str, str, str | None]] = [(s.kind, name, units[s.kind]) for name, s in plan.stresses.items()]
    listed += [("failure", unit, None) for unit in plan.units]
    return [Channel(position, *channel) for position, channel in enumerate(listed)]


def log_bytes(journal: Path) -> int:
    """The size of the write-ahead log, which only a reader that never lets go can make large."""
    try:
        return Path(f"{journal.resolve()}-wal").stat().st_size
    except OSError:
        return 0


def row_bytes(plan: Plan) -> int:
    """Roughly, for a row of readings."""
    return 70 + 7 * (3 if plan.record_s > plan.sample_s else 1) * len(channels(plan))
