"""The page and the routes that feed it. They are not public, and may change."""

from pathlib import Path
from typing import Annotated

from fastapi import FastAPI, HTTPException, Query
from fastapi.responses import FileResponse, JSONResponse, Response
from fastapi.staticfiles import StaticFiles

from rigctl.base import host
from rigctl.monitor.fleet import Fleet
from rigctl.monitor.sight import Sight, by_urgency
from rigctl.views.documents.page import FleetPage, FleetRow, Glance, LocalView, OneTestPage
from rigctl.views.glance import overview
from rigctl.views.stress_charts import Hours
from rigctl.web.api import local_test

STATIC = Path(__file__).with_name("static")
WATCHING_S = 5.0
"""An open page asks every second. Someone counts as watching for this long after the last request."""

Hour = Annotated[float | None, Query(ge=0, le=1e9)]


def add_page(app: FastAPI, fleet: Fleet) -> None:
    """Adds the page's files, and the routes that the page asks for its data."""
    app.state.viewed_at = None

    @app.get("/", include_in_schema=False)
    def page() -> Response:
        return FileResponse(STATIC / "index.html")

    @app.get("/page/view", include_in_schema=False)
    def view(test: str | None = None) -> Response:
        app.state.viewed_at = host.uptime()
        if test is None and not fleet.is_one:
            return JSONResponse(_fleet_page(fleet))
        return JSONResponse(_one_test_page(fleet, test))

    @app.get("/page/charts", include_in_schema=False)
    def charts(test: str | None = None, start: Hour = None, end: Hour = None) -> Response:
        hours = _hours(start, end)
        if hours:
            return JSONResponse(local_test(fleet, test).zoomed_charts(hours))
        return JSONResponse(local_test(fleet, test).charts())

    @app.get("/page/unit", include_in_schema=False)
    def unit(position: str, test: str | None = None, start: Hour = None, end: Hour = None) -> Response:
        found = local_test(fleet, test).unit(position, _hours(start, end))
        if found is None:
            raise HTTPException(404, "the journal has no such unit, or cannot be read")
        return JSONResponse(found)

    app.mount("/static", StaticFiles(directory=STATIC))


def _hours(start: float | None, end: float | None) -> Hours | None:
    if start is None or end is None or start >= end:
        return None
    return start, end


def is_watched(app: FastAPI) -> bool:
    """Whether the page is open in some browser."""
    viewed_at: float | None = app.state.viewed_at
    return viewed_at is not None and host.uptime() - viewed_at < WATCHING_S


def _fleet_page(fleet: Fleet) -> FleetPage:
    return FleetPage(problem=fleet.problem, fleet=[_fleet_row(sight) for sight in by_urgency(fleet.see_all())])


def _fleet_row(sight: Sight) -> FleetRow:
    row = FleetRow(id=sight.id, where=sight.where, problem=sight.problem, view=None)
    if sight.glance:
        row["view"] = overview(sight.glance)
    return row


def _one_test_page(fleet: Fleet, identity: str | None) -> OneTestPage:
    sight = fleet.see(identity or "1")
    if sight is None:
        sight = Sight(str(identity), "", problem="No such test is known here.")
    view: Glance | LocalView | None = sight.glance
    if sight.glance and sight.close_up:
        view = LocalView(**sight.glance, **sight.close_up)
    return OneTestPage(
        problem=sight.problem,
        one=fleet.is_one,
        local=sight.id in fleet.local,
        id=sight.id,
        where=sight.where,
        view=view,
    )
