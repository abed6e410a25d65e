"""The command line: argument parsing and printing only."""

import io
import os
import sys
import traceback
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module

from rigctl.base.errors import RigctlError, reason
from rigctl.cli.arguments import build_parser
from rigctl.cli.output import complain, flush_output

_EXIT_INTERNAL_ERROR = 1
_EXIT_BAD_INPUT = 2
_EXIT_CTRL_C = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # An ASCII terminal must not fail on a degree sign.
    arguments = build_parser().parse_args(argv)
    try:
        return _run_command(arguments)
    except RigctlError as error:
        complain(str(error))
        return _EXIT_BAD_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return _EXIT_CTRL_C
    except Exception as error:
        advice = "Set RIGCTL_DEBUG=1 to see where."
        if os.environ.get("RIGCTL_DEBUG"):
            advice = traceback.format_exc()
        complain(f"internal error: {type(error).__name__}: {reason(error)}\n{advice}")
        return _EXIT_INTERNAL_ERROR
    finally:
        flush_output()


def _run_command(arguments: Namespace) -> int:
    # A command's module is imported only when the command runs, so that --help is quick.
    module_name, function_name = arguments.handler.split(":")
    module = import_module(f"rigctl.cli.{module_name}")
    command = getattr(module, function_name)
    from rigctl.cli.steps import showing_steps

    with showing_steps():
        return int(command(arguments))
