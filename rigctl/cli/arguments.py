"""Every command and flag."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rigctl.base.version import __version__

# Named here, and held equal to the statistics' own by a test, so that --help does not wait for NumPy.
DISTRIBUTIONS = ("exponential", "weibull", "weibull3", "inverse-weibull", "inverse-weibull3", "lognormal")
LAWS = ("arrhenius", "power", "eyring", "exponential")
REPEATED: dict[str, Any] = {"action": "append", "default": []}
ACTIONS = {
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
}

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
        sub.set_defaults(handler=f"{module}:{name.replace('-', '_')}")
        if subject:
            sub.add_argument(subject, type=Path, metavar=subject.upper())
        sub.add_argument("--json", action="store_true", help="print one JSON document")
        return sub

    def journal_flag(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--journal", type=Path, metavar="FILE", help="a new file (default: plan name and time)")

    def simulation_flags(sub: argparse.ArgumentParser) -> None:
        sub.add_argument("--seed", type=int, metavar="N", help="for the simulated lives and noise (default 0)")
        sub.add_argument("--speed", type=float, metavar="X", help="emulated seconds a real second (default 1)")

    def outreach_flags(sub: argparse.ArgumentParser, serve: bool = True) -> None:
        if serve:
            sub.add_argument("--serve", action="store_true", help="serve the web page while it runs")
        sub.add_argument("--port", type=_port, metavar="N", help="for the page (default 8350, or any that is free)")
        sub.add_argument("--publish", metavar="URL", help="publish the status to this MQTT broker")

    demo = command("demo", "running", "run a whole test on an emulated rig, in about a minute")
    journal_flag(demo)
    outreach_flags(demo, serve=False)

    init = command("init", "plans", "write a starter plan")
    init.add_argument("plan", type=Path, nargs="?", default=Path("plan.toml"), metavar="PLAN")

    check = command("check", "plans", "validate a plan and identify its instruments; moves nothing", "plan")
    check.add_argument("--offline", action="store_true", help="validate the plan alone")
    check.add_argument("--trace", action="store_true", help="show the bytes on the wire")
    check.add_argument("--trial-alarm", action="store_true", help="send one to each alarm address")

    drivers = command(
        "drivers", "drivers", "list the installed drivers, their settings and what each was tested against"
    )
    drivers.add_argument("names", nargs="*", metavar="NAME", help="these alone")

    _plan_flags(
        command("plan", "planning", "true risks, duration and sizing, before any chamber time is spent", "plan")
    )

    run = command("run", "running", "run a test to its verdict", "plan")
    journal_flag(run)
    rig = run.add_mutually_exclusive_group()
    rig.add_argument("--sim", action="store_true", help="on simulated instruments, in virtual time")
    rig.add_argument("--emulate", action="store_true", help="with the real drivers, against emulators")
    simulation_flags(run)
    outreach_flags(run)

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

    outreach_flags(resume)

    command("safe", "safing", "vent and stop a rig now, stopping its controller; PLAN may be a journal", "plan")
    command("status", "journals", "show where a test stands, during or after its run", "journal")
    watch = command("watch", "watching", "follow tests live in the terminal")
    serve = command("serve", "watching", "follow tests live in a browser")
    for sub in (watch, serve):
        sub.add_argument("journals", type=Path, nargs="*", metavar="JOURNAL")
        sub.add_argument("--broker", metavar="URL", help="and every test that publishes to this MQTT broker")
    serve.add_argument("--port", type=_port, metavar="N", help="default 8350, or any that is free")
    serve.add_argument("--host", default="127.0.0.1", metavar="ADDRESS", help="to listen on (default 127.0.0.1)")
    serve.add_argument("--allow-host", metavar="NAME", help="another name for this PC in the page's URL", **REPEATED)
    serve.add_argument("--attached", action="store_true", help=argparse.SUPPRESS)  # to the controller that started it
    for name, summary in ACTIONS.items():
        _action_flags(name, command(name, "acting", summary, "journal"))

    report = command("report", "journals", "write a test's report, as one HTML or PDF file", "journal")
    report.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: the journal's name, with .html")
    export = command("export", "journals", "write a test's life data, readings or events as CSV", "journal")
    export.add_argument(
        "--what", choices=("life", "readings", "events", "close-ups"), default="life", help="default life"
    )
    export.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: standard output")
    command("verify", "journals", "check every record of a journal, and recompute its figures and verdict", "journal")
    _fit_flags(command("fit", "fitting", "fit a life distribution to CSV, TSV or xlsx files, or to journals"))

    _sprt_flags(command("sprt", "planning", "a plan's sequential test on recorded data", "plan"))

    two_step = command("two-step", "fitting", "acceleration from one scale, location or mean life for each level")
    two_step.add_argument("levels", nargs="+", metavar="STRESS=LIFE", help="such as 530K=559.4; any name without --law")
    two_step.add_argument("--law", choices=LAWS, help="the life-stress law to put through them")
    two_step.add_argument("--use", action="append", default=[], metavar="STRESS", help="report life at this stress")

    system = command("system", "fitting", "the reliability of parts in series, in parallel and k of n")
    system.add_argument("formula", metavar="FORMULA", help='such as "series(pump, 0.99, k_of_n(2, 3 * valve))"')
    system.add_argument("--part", action="append", default=[], metavar="NAME=FILE", help="fit this part to a file")
    system.add_argument("--at", metavar="TIME", help="the time at which to take the fitted parts' reliability")
    system.add_argument("--dist", choices=DISTRIBUTIONS, default="weibull", metavar="D", help="as for fit")
    return parser


def _action_flags(name: str, sub: argparse.ArgumentParser) -> None:
    add = sub.add_argument
    sub.set_defaults(handler="acting:act", action=name, unit=None, name=None, alarm=None, gap=None, duration=None)
    if name in ("fail", "withdraw", "replace", "overrule"):
        add("unit", metavar="UNIT")
    if name == "replace":
        add("--name", help='of the new unit (default: as in "7#2")')
    elif name == "acknowledge":
        add("alarm", type=_positive, nargs="?", metavar="NUMBER", help="as `rigctl status` lists it (default: all)")
    elif name == "credit":
        add("gap", type=_positive, metavar="GAP", help="as `rigctl status` lists it")
        add("duration", metavar="TIME", help='how much of it was on stress, such as "3 h"')
    if name == "note":
        add("why", metavar="TEXT")
    else:
        add("--why", default="", metavar="TEXT", required=name not in ("pause", "continue", "abort", "acknowledge"))
    add("--who", metavar="NAME", help="default: your login name")


def _fit_flags(fit: argparse.ArgumentParser) -> None:
    fit.add_argument("files", type=Path, nargs="+", metavar="FILE")

    add = fit.add_argument_group("the model").add_argument
    add("--dist", choices=DISTRIBUTIONS, default="weibull", metavar="D", help=f"{', '.join(DISTRIBUTIONS)}")
    add("--model", metavar="COLUMN=LAW", help=f"fit across this stress: {', '.join(LAWS)}", **REPEATED)
    add("--use", metavar="COLUMN=VALUE", help="report life at this stress; repeat it for more", **REPEATED)
    add("--steps", type=Path, metavar="FILE", help="the steps of stress that every unit went through")
    add("--shape", type=float, help="assume this shape")
    add("--modified", action="store_true", help="estimate a location by the modified estimator")

    add = fit.add_argument_group("what to report").add_argument
    add("--confidence", type=float, default=0.9, metavar="C", help="of the two-sided limits (default 0.9)")
    add("--limits", choices=("auto", "likelihood-ratio", "wald"), default="auto", help="auto is exact where it can be")
    add("--b-life", type=float, metavar="PERCENT", help="the time by which this many fail", **REPEATED)
    add("--at", metavar="TIME", help="reliability and hazard at this time", **REPEATED)
    add("--rank", action="store_true", help="rank all the distributions")
    add("--goodness", action="store_true", help="the Anderson-Darling test")
    add("--regression", choices=("median", "mean"), help="rank regression, on these ranks")
    add("--test-mean", metavar="TIME", help="test whether an exponential mean life is above this")
    add("--plot", type=Path, metavar="FILE", help="draw the fit, as .png, .svg or .pdf")

    _reading_flags(fit)("--units", type=_positive, metavar="N", help="the rest of N units survived to the last failure")


def _plan_flags(plan: argparse.ArgumentParser) -> None:
    plan.add_argument("--plot", type=Path, metavar="FILE", help="draw the curves, as .png, .svg or .pdf")
    add = plan.add_argument_group("sizing").add_argument
    add("--within", metavar="TIME", help="the units needed to finish within this time on stress")
    add("--precision", type=float, metavar="PERCENT", help="the failures needed for limits this close to the estimate")
    add("--demonstrate", type=float, metavar="R", help="a zero-failure test of this reliability, such as 0.95, ...")
    add("--at", metavar="TIME", help="... at this age in use")
    add("--allocate", action="store_true", help="share the units between the cells for the tightest limit at use")
    add("--confidence", type=float, default=0.9, metavar="C", help="for the last three (default 0.9)")


def _sprt_flags(sprt: argparse.ArgumentParser) -> None:
    add = sprt.add_argument
    add("file", type=Path, metavar="FILE", help="CSV, TSV, xlsx or a journal, with times on stress")
    add("--one-at-a-time", action="store_true", help="the units were tested in turn, in the order of the rows")
    add("--at-use", action="store_true", help="the times are at use conditions already")
    add("--until", metavar="TIME", help="the units that are not listed survived this long (default: the last failure)")
    add("--truncate", action="store_true", help="if the data ends first, decide by the sign of the log ratio")
    add("--plot", type=Path, metavar="FILE", help="draw the path, as .png, .svg or .pdf")
    _reading_flags(sprt)


def _reading_flags(command: argparse.ArgumentParser) -> Callable[..., object]:
    add = command.add_argument_group("reading the files").add_argument
    add("--column", metavar="ROLE=HEADING", help="time, time_lower, status, failed, censored or count", **REPEATED)
    add("--decimal", choices=("point", "comma"), help="for numbers such as 1,234")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    return add


def _positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 10**12:
        raise argparse.ArgumentTypeError(f"expected a whole number, 1 or more, not {text!r}")
    return int(text)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"expected a port, from 0 (any) to 65535, not {text!r}")
    return int(text)
