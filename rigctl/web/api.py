"""The public routes. The OpenAPI description is made from their names, types and docstrings."""

import json
import secrets
from typing import Annotated, Literal

from fastapi import Depends, FastAPI, HTTPException
from fastapi.encoders import jsonable_encoder
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, ConfigDict, Field

from rigctl.base.errors import RigctlError
from rigctl.domain.actions import Request
from rigctl.monitor.acting import act
from rigctl.monitor.fleet import Fleet
from rigctl.monitor.local import LocalTest
from rigctl.monitor.metrics import metrics
from rigctl.views.documents.commands import ActionReply
from rigctl.views.documents.status import StatusDocument

Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


class Action(BaseModel):
    """An operator's action."""

    model_config = ConfigDict(extra="forbid")

    action: Literal[
        "pause",
        "continue",
        "abort",
        "acknowledge",
        "note",
        "fail",
        "withdraw",
        "replace",
        "overrule",
        "credit",
        "readout",
    ]
    who: str
    why: str = Field("", description="The reason, or the note")
    test: str | None = Field(None, description="With several journals, which one: 1 for the first")
    unit: str | None = None
    name: str | None = Field(None, description="Of the new unit, for replace")
    alarm: int | None = Field(None, description="For acknowledge; all, if left out")
    gap: int | None = None
    duration: str | None = Field(None, description='For credit, such as "3 h"')
    inspected: bool = Field(False, strict=True, description="For withdraw: a person has found the unit sound")
    failed: list[str] = Field([], description='For readout: each failed unit, as "7" or "7=crack"')


def local_test(fleet: Fleet, identity: str | None) -> LocalTest:
    """The test on this PC that a request names. With only one journal, a request need not name it."""
    if not identity and len(fleet.local) == 1:
        identity = "1"
    if identity not in fleet.local:
        raise HTTPException(404, "no journal on this PC has that number; a rig on another PC is worked from that PC")
    return fleet.local[identity]


def _refuse_invalid(request: object, error: Exception) -> Response:
    """FastAPI's own reply repeats the input, and fails on input that strict JSON or UTF-8 cannot hold."""
    assert isinstance(error, RequestValidationError)
    try:
        text = json.dumps({"detail": jsonable_encoder(error.errors())}, allow_nan=False)
    except (ValueError, RecursionError):
        problems = [{"type": found["type"], "loc": found["loc"], "msg": found["msg"]} for found in error.errors()]
        text = json.dumps({"detail": problems})
    return Response(text, 422, media_type="application/json")


def add_api(app: FastAPI, fleet: Fleet, token: str) -> None:
    """Adds the routes for the status, the metrics and actions."""
    app.add_exception_handler(RequestValidationError, _refuse_invalid)

    def require_token(given: Bearer) -> None:
        if given and secrets.compare_digest(given.credentials.encode(), token.encode()):
            return
        raise HTTPException(401, "an action needs the token that the server printed", {"WWW-Authenticate": "Bearer"})

    # The model only describes the reply. A status is sent as it is, since a newer rigctl may have added fields.
    @app.get("/api/status", response_model=StatusDocument | list[StatusDocument])
    def status() -> Response:
        """The status document of the one journal, or a list of those that can be read."""
        sights = fleet.see_all()
        if not fleet.is_one:
            return JSONResponse([sight.status for sight in sights if sight.status])
        [sight] = sights
        if sight.status is None:
            raise HTTPException(503, sight.problem)
        return JSONResponse(sight.status)

    @app.get("/metrics", response_class=PlainTextResponse)
    def prometheus() -> Response:
        """For Prometheus."""
        text = metrics({sight.where: sight.status for sight in fleet.see_all()})
        return PlainTextResponse(text, media_type="text/plain; version=0.0.4")

    @app.post(
        "/api/actions", dependencies=[Depends(require_token)], responses={409: {"description": "Refused, and why"}}
    )
    def actions(action: Action) -> ActionReply:
        """Returns once the action is in the journal."""
        test = local_test(fleet, action.test)
        try:
            done = act(test.path, Request(**action.model_dump(exclude={"test"})))
        except RigctlError as error:
            # The message may repeat text from the request that UTF-8 cannot encode.
            raise HTTPException(409, str(error).encode(errors="replace").decode()) from None
        test.see(within_s=0)  # The next status must show the action.
        return ActionReply(done=done)
