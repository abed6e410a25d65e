"""The flags of the commands with which an operator acts on a test."""

from argparse import ArgumentParser
from pathlib import Path

from rigctl.cli.arguments.common import REPEATED, Commands, add_command, positive_integer

_SUMMARIES = {
    "pause": "take the stress off until someone continues the test",
    "continue": "end an operator's pause",
    "abort": "make the rig safe and end the run",
    "acknowledge": "mark alarms as seen",
    "note": "add a note to a test's journal",
    "fail": "record a failure that was seen by eye",
    "withdraw": "take a unit off test, as a survivor",
    "replace": "put a new unit in the place of another",
    "overrule": "declare a unit's failure false",
    "credit": "count a gap in the readings as time on stress",
    "readout": "record the inspection that a test waits for, and carry on",
}
_ACTIONS_ON_A_UNIT = ("fail", "withdraw", "replace", "overrule")
_ACTIONS_THAT_NEED_A_REASON = (*_ACTIONS_ON_A_UNIT, "credit")


def add_actions(commands: Commands) -> None:
    """Declare a command for each action."""
    for action, summary in _SUMMARIES.items():
        command = add_command(commands, action, "acting:act", summary, file_argument="journal")
        # One function runs every action, so each action must have the arguments of all the others.
        command.set_defaults(
            action=action, unit=None, name=None, alarm=None, gap=None, duration=None, inspected=False, failed=[]
        )
        _add_subject(command, action)
        if action == "note":
            command.add_argument("why", metavar="TEXT")
        else:
            command.add_argument("--why", default="", metavar="TEXT", required=action in _ACTIONS_THAT_NEED_A_REASON)
        command.add_argument("--who", metavar="NAME", help="default: your login name")


def add_amend(commands: Commands) -> None:
    """Declare `rigctl amend`."""
    summary = "put an edited plan in force, for a running or a stopped test"
    amend = add_command(commands, "amend", "amending:amend", summary, file_argument="journal")
    amend.add_argument("plan", type=Path, metavar="PLAN")
    amend.add_argument("--why", default="", metavar="TEXT", help="required, unless --dry-run is given")
    amend.add_argument("--who", metavar="NAME", help="default: your login name")
    amend.add_argument("--dry-run", action="store_true", help="show what it would change, and journal nothing")


def _add_subject(command: ArgumentParser, action: str) -> None:
    """Add the arguments that say which unit, alarm or gap the action is about."""
    if action in _ACTIONS_ON_A_UNIT:
        command.add_argument("unit", metavar="UNIT")
    if action == "withdraw":
        command.add_argument("--inspected", action="store_true", help="a person has found the unit sound")
    if action == "replace":
        command.add_argument("--name", help='of the new unit (default: as in "7#2")')
    if action == "acknowledge":
        command.add_argument(
            "alarm",
            type=positive_integer,
            nargs="?",
            metavar="NUMBER",
            help="as `rigctl status` lists it (default: all)",
        )
    if action == "readout":
        command.add_argument("--failed", metavar="UNIT[=MODE]", help="a unit that has failed; repeat it", **REPEATED)
    if action == "credit":
        command.add_argument("gap", type=positive_integer, metavar="GAP", help="as `rigctl status` lists it")
        command.add_argument("duration", metavar="TIME", help='how much of it was on stress, such as "3 h"')
