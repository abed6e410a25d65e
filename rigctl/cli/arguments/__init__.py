"""Every command and its flags. This package imports nothing heavy, so that --help is quick."""

import argparse

from rigctl.base.version import __version__
from rigctl.cli.arguments import actions, analysis, journals, running

EXIT_CODES = """exit status:
  0 accepted, complete or done    3 rejected
  1 internal error                4 interrupted; the rig is safe, and the test can be resumed
  2 bad input, or refused         5 the rig is NOT confirmed safe"""


def build_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line. --help lists the commands in the order in which they are added."""
    parser = argparse.ArgumentParser(
        prog="rigctl",
        description="Run an accelerated life test, and stop it when the statistics allow. Try `rigctl demo`.",
        epilog=EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rigctl {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    # Before a test.
    running.add_demo(commands)
    running.add_init(commands)
    running.add_check(commands)
    running.add_drivers(commands)
    analysis.add_plan(commands)

    # During a test.
    running.add_run(commands)
    running.add_emulate(commands)
    running.add_resume(commands)
    running.add_safe(commands)
    journals.add_status(commands)
    journals.add_watch(commands)
    journals.add_serve(commands)
    actions.add_actions(commands)
    actions.add_amend(commands)

    # After a test.
    journals.add_report(commands)
    journals.add_export(commands)
    journals.add_verify(commands)
    analysis.add_fit(commands)
    analysis.add_degradation(commands)
    analysis.add_sprt(commands)
    analysis.add_two_step(commands)
    analysis.add_system(commands)
    return parser
