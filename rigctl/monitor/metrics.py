"""Statuses in Prometheus's text format."""

from collections.abc import Iterator, Mapping
from typing import Any

Document = dict[str, Any]
Sample = tuple[str, dict[str, str], float | None]

GAUGES = {
    "up": "1 if the status could be read",
    "state": "1 for the state that the test is in",
    "verdict": "1 for the verdict, once there is one",
    "safe": "1 if the rig has been read back as safe",
    "open_alarms": "Alarms that nobody has acknowledged",
    "log_ratio": "The sequential test's log ratio",
    "accept_at": "The log ratio at which it accepts",
    "reject_at": "The log ratio at which it rejects",
    "accept_in_seconds": "Time on stress to acceptance, if nothing more fails",
    "stress_seconds": "A cell's time on stress",
    "on_stress": "1 if the cell is ageing",
    "units": "Units that have been in the cell",
    "failures": "Units that have failed",
    "suspect_units": "Units with a failure pending",
    "unwatched_units": "Units whose sensor is silent",
}


def metrics(statuses: Mapping[str, Document | None]) -> str:
    lines: dict[str, list[str]] = {name: [] for name in GAUGES}
    for test, status in statuses.items():
        labels = {"id": test} | ({"test": status["name"]} if status else {})
        for name, more, value in _samples(status) if status else [("up", {}, 0.0)]:
            if value is not None:
                shown = ",".join(f'{key}="{_escaped(text)}"' for key, text in (labels | more).items())
                lines[name].append(f"rigctl_{name}{{{shown}}} {float(value)!r}\n")
    return "".join(
        f"# HELP rigctl_{name} {GAUGES[name]}\n# TYPE rigctl_{name} gauge\n" + "".join(found)
        for name, found in lines.items()
    )


def _samples(status: Document) -> Iterator[Sample]:
    yield from (("up", {}, 1), ("safe", {}, status["safe"]), ("open_alarms", {}, status["open_alarms"]))
    for key, words in (("state", "running paused interrupted finished"), ("verdict", "accept reject complete")):
        yield from ((key, {key: word}, status[key] == word) for word in words.split())
    if sprt := status["sprt"]:
        yield from ((key, {}, sprt[key]) for key in ("log_ratio", "accept_at", "reject_at"))
    if status["forecast"] and (hours := status["forecast"]["accept_in_hours"]) is not None:
        yield "accept_in_seconds", {}, 3600 * hours
    for cell in status["cells"]:
        where = {"cell": cell["name"]}
        yield "stress_seconds", where, 3600 * cell["hours"]
        yield from ((key, where, cell[key]) for key in ("on_stress", "units"))
        yield "failures", where, len(cell["failures"])
        yield from ((f"{key}_units", where, len(cell[key])) for key in ("suspect", "unwatched"))


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
