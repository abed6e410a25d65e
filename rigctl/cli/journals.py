"""Commands that read a journal."""

from argparse import Namespace

from rigctl.cli.output import show
from rigctl.monitor.status import read_status
from rigctl.monitor.wording import status_text


def status(arguments: Namespace) -> int:
    document = read_status(arguments.journal)
    show(arguments, document, status_text(document))
    return 0
