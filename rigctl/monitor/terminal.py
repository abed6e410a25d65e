"""`rigctl watch`: what the page shows, in a terminal. Every name goes in as `Text`, which is never markup."""

import contextlib
import time
from typing import Any, TextIO

from rich.columns import Columns
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from rigctl.monitor.fleet import Fleet, Sight
from rigctl.monitor.text_charts import probability_plot, sprt_path, stress_trace

Document = dict[str, Any]

STYLES = {"ACCEPT": "green", "COMPLETE": "green", "REJECT": "red", "INTERRUPTED": "red", "PAUSED": "yellow"}
LOUD = "bold white on red"
MARKS = {
    "running": ("", ""),
    "suspect": ("?", "black on yellow"),
    "failed": ("x", "bold red"),
    "unwatched": ("!", LOUD),
    "withdrawn": ("-", "dim"),
}
LISTED_UNITS, QUIET_S = 120, 600.0


def follow(fleet: Fleet, stream: TextIO) -> None:
    """Until every test has finished. A pipe gets a new screen only when there is news."""
    console, shown = Console(file=stream, highlight=False), None
    with (
        Live(console=console, screen=True, auto_refresh=False, transient=True)
        if console.is_terminal
        else contextlib.nullcontext() as live
    ):
        while True:
            sights = fleet.see_all()
            if not fleet.has_broker and all(s.view and s.view["final"] for s in sights):
                break
            news = (fleet.problem, time.monotonic() // QUIET_S, [_news(sight) for sight in sights])
            if live:
                live.update(_screen(fleet, sights, console.width), refresh=True)
            elif news != shown:
                console.print(_screen(fleet, sights, console.width))
            shown = news
            time.sleep(1)
    console.print(_screen(fleet, sights, console.width))


def _news(sight: Sight) -> object:
    view = sight.view or {}
    return sight.problem, *(view.get(key) for key in ("word", "rig", "failed", "unwatched", "open_alarms", "events"))


def _text(text: object, style: str = "") -> Text:
    """A status from a broker may hold anything, and an escape would drive the terminal."""
    return Text("".join(c if c.isprintable() else " " for c in str(text)), style)


def _screen(fleet: Fleet, sights: list[Sight], width: int) -> RenderableType:
    # A frozen SSH link leaves the last screen standing, and this is the only sign of it.
    parts: list[RenderableType] = [
        _text(f"As of {time.strftime('%a %H:%M:%S')}. Ctrl-C stops watching, not the test.", "dim")
    ]
    parts += [_text(fleet.problem, LOUD)] if fleet.problem else []
    if not fleet.is_one:
        return Group(*parts, _overview(sights))
    if (view := sights[0].view) is None:
        return Group(*parts, _text(f"NO DATA: {sights[0].problem}", LOUD))
    return Group(*parts, *_close_up(view, fleet.local[sights[0].id].charts()["charts"], width))


def _overview(sights: list[Sight]) -> Table:
    table = Table("Test", "State", "Rig", "On stress", "Failed", "Alarms", "Where", box=None)
    for sight in sights:
        if view := sight.view:
            word = (
                _text("DEAD OR OUT OF TOUCH", LOUD)
                if view["stale"]
                else _text(view["word"], f"bold {STYLES.get(view['word'], '')}")
            )
            rig = _text("NOT SAFE", LOUD) if view["rig_state"] == "unsafe" else _text(view["rig_state"])
            figures = (view["time"], f"{view['failed']} of {view['units']}", view["open_alarms"] or "", sight.where)
            table.add_row(_text(view["name"]), word, rig, *map(_text, figures))
        else:
            table.add_row(_text(sight.problem), _text("NO DATA", LOUD))
    return table


def _close_up(view: Document, charts: list[Document], width: int) -> list[RenderableType]:
    style = STYLES.get(view["word"], "blue")
    readings = [
        f"{s['name']} {s['value']}{'' if s['within'] else ' (set to ' + s['setpoint'] + ')'}" for s in view["stresses"]
    ]
    top = [
        *([_text(f" STALE: {view['stale']} ", LOUD)] if view["stale"] else []),
        _text(f" {view['word']} ", f"bold reverse {style}") + _text(f" {view['cause']}"),
        *([_text(view["detail"])] if view["detail"] else []),
        _text(view["rig"], LOUD if view["rig_state"] == "unsafe" else "bold"),
        _text("; ".join(view["read_back"] or readings)),
        _text(
            f"{view['time']} on stress, {view['age'] and view['age'] + ', '}{view['failed']} of {view['units']} failed",
            "bold",
        ),
        *map(_text, view["forecast"]),
    ]
    parts: list[RenderableType] = [Panel(Group(*top), title=_text(view["name"]), border_style=style)]
    parts += [_text(f"ALARM {alarm['number']}: {alarm['text']}", "bold red") for alarm in view["alarms"][:3]]
    for cell in view["cells"]:
        units = [unit for i, unit in enumerate(cell["units"]) if i < LISTED_UNITS or unit["state"] != "running"]
        grid = Text(" ").join(_text(unit["name"] + MARKS[unit["state"]][0], MARKS[unit["state"]][1]) for unit in units)
        more = f" and {len(cell['units']) - len(units)} more running" * (len(units) < len(cell["units"]))
        parts.append(_text(f"{cell['name']}: ", "bold") + grid + _text(more))
    parts.append(_text("x failed   ? suspect   ! unwatched   - withdrawn", "dim"))
    parts += map(_text, view["sprt"][:1])
    parts += [Text(line) for chart in charts if chart["id"] == "sprt" for line in sprt_path(chart, min(width, 100) - 1)]
    parts += [_text(line) for estimate in view["estimates"][-1:] for line in estimate["lines"][:5]]
    parts += [Text(), *(_text(f"{event['when']}  {event['text']}") for event in view["events"][:8])]
    return [*parts, _small_charts(charts, width)]


def _small_charts(charts: list[Document], width: int) -> Columns:
    """They come last, since a short terminal shows only the top of the screen."""
    if width < 40:
        return Columns()
    columns = min(max(width // 2 - 1, 36), 60)
    drawn = [stress_trace(chart, columns) for chart in charts if chart["id"].startswith("stress")]
    drawn += [probability_plot(chart, columns) for chart in charts if chart["id"] == "probability"]
    return Columns([Text("\n").join(map(_text, ["", *lines])) for lines in drawn], width=columns)
