"""Printing that cannot change an exit code: after six weeks, whoever was reading may have gone."""

import contextlib
import json
import os
import sys
from argparse import Namespace
from typing import Any

from rigctl.base.text import say


def show(arguments: Namespace, document: Any, text: str) -> None:
    with contextlib.suppress(OSError):
        print(json.dumps(document, indent=2, allow_nan=False) if arguments.json else text, flush=True)


def complain(message: str) -> None:
    say(f"rigctl: {message}")


def settle() -> None:
    """Python exits 120 if its own last flush fails."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
