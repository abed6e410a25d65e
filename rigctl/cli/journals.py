"""Commands that read a journal."""

from argparse import Namespace

from rigctl.base.errors import JournalError
from rigctl.base.locks import Lock
from rigctl.cli.output import show
from rigctl.monitor.status import read_status
from rigctl.monitor.status import status as status_of
from rigctl.monitor.wording import status_text
from rigctl.report import verify as audit


def status(arguments: Namespace) -> int:
    document = read_status(arguments.journal)
    show(arguments, document, status_text(document))
    return 0


def verify(arguments: Namespace) -> int:
    path = arguments.journal
    try:
        state, head = audit.verify(path)
    except JournalError as error:
        if arguments.json:
            show(arguments, {"ok": False, "problem": str(error)}, "")
        raise
    recomputed = status_of(state, Lock.for_journal(path).is_held())
    document = {"ok": True, "events": head.events, "readings": head.readings, "hash": head.hash, "status": recomputed}
    summary = f"{path} is whole: {head.events:,} events and {head.readings:,} rows of readings, with hash {head.hash}."
    show(arguments, document, f"{summary}\nRecomputed from it:\n\n{status_text(recomputed)}")
    return 0
