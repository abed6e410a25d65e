"""`rigctl watch`: when to draw the screen, and when to stop."""

import contextlib
import time
from typing import TextIO

from rich.console import Console
from rich.live import Live

from rigctl.monitor.fleet import Fleet
from rigctl.monitor.screen import screen
from rigctl.monitor.sight import Sight

LOOK_EVERY_S = 1.0
LONGEST_QUIET_S = 600.0
"""A pipe gets a screen this often, even with no news."""


def follow(fleet: Fleet, stream: TextIO) -> None:
    """Shows the tests until all of them have finished. A pipe gets a new screen only when there is news."""
    console = Console(file=stream, highlight=False)
    with contextlib.ExitStack() as stack:
        live = None
        if console.is_terminal:
            live = stack.enter_context(Live(console=console, screen=True, auto_refresh=False, transient=True))
        news_shown = None
        sights = fleet.see_all()
        while not _all_finished(fleet, sights):
            news = _news(fleet, sights)
            if live:
                live.update(screen(fleet, sights, console.width, console.height), refresh=True)
            elif news != news_shown:
                console.print(screen(fleet, sights, console.width))
            news_shown = news
            time.sleep(LOOK_EVERY_S)
            sights = fleet.see_all()
    console.print(screen(fleet, sights, console.width))


def _all_finished(fleet: Fleet, sights: list[Sight]) -> bool:
    if fleet.has_broker:
        return False  # Another test may start at any time.
    return all(sight.glance is not None and sight.glance["final"] for sight in sights)


def _news(fleet: Fleet, sights: list[Sight]) -> list[object]:
    """Everything whose change is worth a new screen. It is only ever compared."""
    news: list[object] = [fleet.problem, time.monotonic() // LONGEST_QUIET_S]
    for sight in sights:
        news.append(sight.problem)
        glance = sight.glance
        if glance:
            news += [glance["word"], glance["rig"], glance["failed"], glance["unwatched"], glance["open_alarms"]]
        if sight.close_up:
            news.append(sight.close_up["events"])
    return news
