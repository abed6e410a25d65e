"""Every command and flag."""

import argparse
from pathlib import Path

from rigctl.base.version import __version__

EXIT_CODES = """exit status:
  0 accepted, complete or done    3 rejected
  1 internal error                4 interrupted; the rig is safe, and the test can be resumed
  2 bad input, or refused         5 the rig is NOT confirmed safe"""


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="rigctl",
        description="Run an accelerated life test, and stop it when the statistics allow. Try `rigctl demo`.",
        epilog=EXIT_CODES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rigctl {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, module: str, summary: str, subject: str | None = None) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(handler=f"{module}:{name}")
        if subject:
            sub.add_argument(subject, type=Path, metavar=subject.upper())
        sub.add_argument("--json", action="store_true", help="print one JSON document")
        return sub

    def journal_flag(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--journal", type=Path, metavar="FILE", help="a new file (default: plan name and time)")

    def simulation_flags(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--seed", type=int, metavar="N", help="for the simulated lives and noise (default 0)")
        sub.add_argument("--speed", type=float, metavar="X", help="emulated seconds a real second (default 1)")

    journal_flag(command("demo", "running", "run a whole test on an emulated rig, in about a minute"))

    init = command("init", "plans", "write a starter plan")
    init.add_argument("plan", type=Path, nargs="?", default=Path("plan.toml"), metavar="PLAN")

    check = command("check", "plans", "validate a plan and identify its instruments; moves nothing", "plan")
    check.add_argument("--offline", action="store_true", help="validate the plan alone")

    run = command("run", "running", "run a test to its verdict", "plan")
    journal_flag(run)
    rig = run.add_mutually_exclusive_group()
    rig.add_argument("--sim", action="store_true", help="on simulated instruments, in virtual time")
    rig.add_argument("--emulate", action="store_true", help="with the real drivers, against emulators")
    simulation_flags(run)

    emulate = command("emulate", "emulating", "serve a plan's emulators to a controller in another process", "plan")
    emulate.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("emulated.toml"),
        metavar="FILE",
        help="where to write the plan with the emulators' addresses (default emulated.toml)",
    )
    emulate.add_argument("--broker", metavar="URL", help="publish to this MQTT broker, not an embedded one")
    simulation_flags(emulate)

    resume = command("resume", "running", "carry a test on after an interruption or a crash", "journal")
    resume.add_argument(
        "--replaced", action="append", default=[], metavar="NAME", help="accept a new identity for this instrument"
    )
    resume.add_argument(
        "--unattended", action="store_true", help="only after a crash or a shutdown, not a stop by hand or interlock"
    )

    command("safe", "safing", "vent and stop a rig now, stopping its controller; PLAN may be a journal", "plan")
    command("status", "journals", "show where a test stands, during or after its run", "journal")
    command("verify", "journals", "check every record of a journal, and recompute its figures and verdict", "journal")
    return parser
