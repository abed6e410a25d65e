"""The command line: argument parsing and printing only."""

import io
import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from rigctl.base.errors import RigctlError, reason
from rigctl.cli.arguments import build_parser
from rigctl.cli.output import complain, settle


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an ASCII terminal must not fail on a degree sign
    arguments = build_parser().parse_args(argv)
    try:
        # Each command loads only what it needs, so that --help is quick.
        module, function = arguments.handler.split(":")
        return int(getattr(import_module(f"rigctl.cli.{module}"), function)(arguments))
    except RigctlError as error:
        complain(str(error))
        return 2
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    except Exception as error:
        debugging = os.environ.get("RIGCTL_DEBUG")
        advice = traceback.format_exc() if debugging else "Set RIGCTL_DEBUG=1 to see where."
        complain(f"internal error: {type(error).__name__}: {reason(error)}\n{advice}")
        return 1
    finally:
        settle()
