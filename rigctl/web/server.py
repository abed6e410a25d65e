"""The server's socket, its token and its lifetime."""

import contextlib
import io
import mimetypes
import secrets
import socket
import sys
import threading
import time
from collections.abc import Collection

import psutil
import uvicorn

from rigctl.base import host
from rigctl.base.errors import RigctlError, reason
from rigctl.monitor.fleet import Fleet
from rigctl.web.app import build_app

USUAL_PORT = 8350
SHORTEST_TOKEN = 12
LAST_LOOK_S, AFTERMATH_S = 3.0, 30.0


class Server:
    """It is listening once it has been made."""

    def __init__(self, fleet: Fleet, address: str, port: int | None, names: Collection[str], token: str | None) -> None:
        if token and not (
            len(token) >= SHORTEST_TOKEN and token.isascii() and token.isprintable() and " " not in token
        ):
            raise RigctlError(f"RIGCTL_TOKEN must be at least {SHORTEST_TOKEN} letters, digits or marks, with no space")
        self.token, self.token_was_given = token or secrets.token_urlsafe(18), bool(token)
        self._socket = _listen(address, port)
        fleet.see_all()  # the first fit loads its libraries, which no viewer should wait for
        everywhere = address in ("0.0.0.0", "::")
        shown = socket.gethostname() if everywhere else f"[{address}]" if ":" in address else address
        self.url = f"http://{shown}:{self._socket.getsockname()[1]}/"
        mimetypes.add_type("text/javascript", ".js")  # Windows's registry may say otherwise
        self._app = build_app(fleet, self.token, [shown, *names])
        self._server = uvicorn.Server(
            uvicorn.Config(self._app, log_level="critical", lifespan="off", timeout_graceful_shutdown=2)
        )

    def run(self, attached: bool) -> None:
        with contextlib.suppress(psutil.Error):  # a controller on the same PC comes first
            psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))
        if attached:
            threading.Thread(target=self._outlast_controller, daemon=True).start()
        with contextlib.suppress(KeyboardInterrupt):
            self._server.run([self._socket])

    def _outlast_controller(self) -> None:
        """If anyone is watching: long enough to show the verdict or, if it died, what its watchdog did."""
        ended_well = io.FileIO(sys.stdin.fileno(), closefd=False).readline()
        if host.uptime() - self._app.state.viewed_at < 5:
            time.sleep(LAST_LOOK_S if ended_well else AFTERMATH_S)
        self._server.should_exit = True


def _listen(address: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        listening = socket.create_server((address, USUAL_PORT if port is None else port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        if port is None:
            return _listen(address, 0)
        raise RigctlError(f"cannot listen on {address}, port {port}: {reason(error)}") from None
    listening.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listening
