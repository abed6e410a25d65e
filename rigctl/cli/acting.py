"""The commands that are an operator's actions."""

import getpass
from argparse import Namespace

from rigctl.base.errors import RigctlError
from rigctl.base.text import say
from rigctl.cli.output import show
from rigctl.domain.actions import Request
from rigctl.monitor import acting
from rigctl.views.documents.commands import ActionReply


def act(arguments: Namespace) -> int:
    """`rigctl pause`, `rigctl note` and the others: puts the action in the journal."""
    request = Request(
        action=arguments.action,
        who=arguments.who or login_name(),
        why=arguments.why,
        unit=arguments.unit,
        name=arguments.name,
        alarm=arguments.alarm,
        gap=arguments.gap,
        duration=arguments.duration,
        inspected=arguments.inspected,
        failed=arguments.failed,
    )
    done = acting.act(arguments.journal, request, on_waiting=say)
    show(arguments, ActionReply(done=done), f"Journalled: {done}")
    return 0


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise RigctlError("your login name is not known; add --who NAME") from None
