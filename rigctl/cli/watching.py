"""Commands that follow tests as they run."""

import contextlib
import os
import sys
from argparse import Namespace

from rigctl.base.errors import RigctlError
from rigctl.cli.output import show
from rigctl.journal.reader import Reader
from rigctl.monitor.fleet import Fleet
from rigctl.monitor.publisher import broker_at


def _fleet(arguments: Namespace, must_exist: bool = True) -> Fleet:
    if not (arguments.journals or arguments.broker):
        raise RigctlError("name a journal, or a broker with --broker URL")
    for path in arguments.journals if must_exist else ():
        with Reader(path):
            pass
    return Fleet(arguments.journals, arguments.broker and broker_at("--broker", arguments.broker))


def watch(arguments: Namespace) -> int:
    from rigctl.monitor.terminal import follow

    with (
        _fleet(arguments) as fleet,
        contextlib.suppress(KeyboardInterrupt, BrokenPipeError),
    ):  # that is how one stops watching
        follow(fleet, sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        statuses = [sight.status for sight in fleet.see_all()]
        show(arguments, statuses[0] if fleet.is_one else statuses, "")
    return 0


def serve(arguments: Namespace) -> int:
    from rigctl.web.server import Server

    fleet = _fleet(arguments, must_exist=not arguments.attached)
    server = Server(fleet, arguments.host, arguments.port, arguments.allow_host, os.environ.get("RIGCTL_TOKEN"))
    # A token of the user's own is not repeated, since this line may end up in a log.
    link = server.url + ("" if server.token_was_given else f"#token={server.token}")
    document = {"url": server.url, "token": None if server.token_was_given else server.token}
    show(arguments, document, f"Web page: {link}")
    with fleet:
        server.run(arguments.attached)
    return 0
