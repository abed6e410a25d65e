"""The flags of the commands that calculate with a plan or with life data, and need no rig."""

import argparse
from pathlib import Path

from rigctl.cli.arguments.common import REPEATED, Commands, add_command, positive_integer

# These repeat the names in `rigctl.life`, so that --help does not wait for NumPy. A test keeps them equal.
DISTRIBUTIONS = ("exponential", "weibull", "weibull3", "inverse-weibull", "inverse-weibull3", "lognormal")
LAWS = ("arrhenius", "power", "eyring", "exponential")
PATHS = ("linear", "proportional", "exponential", "power")


def add_plan(commands: Commands) -> None:
    """Declare `rigctl plan`."""
    summary = "true risks, duration and sizing, before any chamber time is spent"
    plan = add_command(commands, "plan", "planning:plan", summary, file_argument="plan")
    plan.add_argument("--plot", type=Path, metavar="FILE", help="draw the curves, as .png, .svg or .pdf")

    sizing = plan.add_argument_group("sizing")
    sizing.add_argument("--within", metavar="TIME", help="the units needed to finish within this time on stress")
    sizing.add_argument(
        "--precision", type=float, metavar="PERCENT", help="the failures needed for limits this close to the estimate"
    )
    sizing.add_argument(
        "--demonstrate", type=float, metavar="R", help="a success run for this reliability, such as 0.95, ..."
    )
    sizing.add_argument(
        "--at", metavar="TIME", help="... at this age in use (default for a success run: its own length)"
    )
    sizing.add_argument("--shape", type=float, metavar="K", help="the Weibull shape that trades units for hours")
    sizing.add_argument("--good", type=float, metavar="R", help="a good lot's reliability at that age")
    sizing.add_argument(
        "--allocate", action="store_true", help="share the units between the cells for the tightest limit at use"
    )
    sizing.add_argument("--confidence", type=float, metavar="C", help="default: that of the plan's success run, or 0.9")


def add_fit(commands: Commands) -> None:
    """Declare `rigctl fit`."""
    summary = "fit a life distribution to CSV, TSV or xlsx files, or to journals"
    fit = add_command(commands, "fit", "fitting:fit", summary)
    fit.add_argument("files", type=Path, nargs="+", metavar="FILE")
    model = _add_model_group(fit)
    model.add_argument("--steps", type=Path, metavar="FILE", help="the steps of stress that every unit went through")
    model.add_argument("--by-mode", action="store_true", help="a fit for each failure mode, and life to any of them")
    _add_results_group(fit)
    reading = _add_life_reading_group(fit)
    reading.add_argument(
        "--units", type=positive_integer, metavar="N", help="the rest of N units survived to the last failure"
    )


def add_degradation(commands: Commands) -> None:
    """Declare `rigctl degradation`."""
    summary = "project each unit's readings to a threshold, and fit those times as lives"
    command = add_command(commands, "degradation", "degradation:degradation", summary)
    command.add_argument("files", type=Path, nargs="+", metavar="FILE", help="a journal, or rows of unit, time, value")
    command.add_argument(
        "--threshold", metavar="X", help="a level, or a change such as +20%%; for a journal, the plan's by default"
    )
    command.add_argument("--path", choices=PATHS, default="linear", help="the form of each unit's path")
    command.add_argument(
        "--mode", metavar="NAME", help="the criterion whose readings are used, in a journal of several"
    )
    _add_model_group(command)
    _add_results_group(command)
    _add_reading_group(command, "unit, time, value or ignore")
    command.set_defaults(by_mode=False, survived=[], times=None, dates=None, as_of=None)


def add_sprt(commands: Commands) -> None:
    """Declare `rigctl sprt`."""
    summary = "a plan's sequential test on recorded data"
    sprt = add_command(commands, "sprt", "planning:sprt", summary, file_argument="plan")
    sprt.add_argument("file", type=Path, metavar="FILE", help="CSV, TSV, xlsx or a journal, with times on stress")
    sprt.add_argument(
        "--one-at-a-time", action="store_true", help="the units were tested in turn, in the order of the rows"
    )
    sprt.add_argument("--at-use", action="store_true", help="the times are at use conditions already")
    sprt.add_argument(
        "--until", metavar="TIME", help="the units that are not listed survived this long (default: the last failure)"
    )
    sprt.add_argument(
        "--truncate", action="store_true", help="if the data ends first, decide by the sign of the log ratio"
    )
    sprt.add_argument("--plot", type=Path, metavar="FILE", help="draw the path, as .png, .svg or .pdf")
    _add_life_reading_group(sprt)


def add_two_step(commands: Commands) -> None:
    """Declare `rigctl two-step`."""
    summary = "acceleration from one scale, location or mean life for each level"
    two_step = add_command(commands, "two-step", "fitting:two_step", summary)
    two_step.add_argument("levels", nargs="+", metavar="STRESS=LIFE", help="such as 530K=559.4; any name without --law")
    two_step.add_argument("--law", choices=LAWS, help="the life-stress law to put through them")
    two_step.add_argument("--use", metavar="STRESS", help="report life at this stress", **REPEATED)
    two_step.add_argument("--shape", type=float, metavar="K", help="the Weibull shape that all levels share")
    two_step.add_argument("--lives", choices=("mean", "scale"), help="which life each level gives; needed with --shape")
    two_step.add_argument("--at", metavar="TIME", help="reliability and hazard at this time", **REPEATED)
    two_step.add_argument("--plot", type=Path, metavar="FILE", help="draw both curves, as .png, .svg or .pdf")


def add_system(commands: Commands) -> None:
    """Declare `rigctl system`."""
    summary = "the reliability of parts in series, in parallel and k of n"
    system = add_command(commands, "system", "fitting:system", summary)
    system.add_argument("formula", metavar="FORMULA", help='such as "series(pump, 0.99, k_of_n(2, 3 * valve))"')
    system.add_argument("--part", metavar="NAME=FILE", help="fit this part to a file", **REPEATED)
    system.add_argument("--at", metavar="TIME", help="the time at which to take the fitted parts' reliability")
    system.add_argument("--dist", choices=DISTRIBUTIONS, default="weibull", metavar="D", help="as for fit")


def _add_model_group(fit: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = fit.add_argument_group("the model")
    group.add_argument("--dist", choices=DISTRIBUTIONS, default="weibull", metavar="D", help=", ".join(DISTRIBUTIONS))
    group.add_argument("--model", metavar="COLUMN=LAW", help=f"fit across this stress: {', '.join(LAWS)}", **REPEATED)
    group.add_argument(
        "--use", metavar="COLUMN=VALUE", help="report life at this stress; repeat it for more", **REPEATED
    )
    group.add_argument(
        "--known", metavar="COLUMN=VALUE", help="a known activation energy, such as 0.7eV, or exponent", **REPEATED
    )
    group.add_argument("--shape", type=float, help="assume this shape")
    group.add_argument("--modified", action="store_true", help="estimate a location by the modified estimator")
    group.add_argument("--compare", metavar="COLUMN", help="a fit for each lot in this column, or each cell or file")
    return group


def _add_results_group(fit: argparse.ArgumentParser) -> None:
    group = fit.add_argument_group("what to report")
    group.add_argument(
        "--confidence", type=float, default=0.9, metavar="C", help="of the two-sided limits (default 0.9)"
    )
    group.add_argument(
        "--limits",
        choices=("auto", "likelihood-ratio", "wald", "calibrated"),
        help="auto and calibrated are exact where they can be (default: calibrated for journals, otherwise auto)",
    )
    group.add_argument("--b-life", type=float, metavar="PERCENT", help="the time by which this many fail", **REPEATED)
    group.add_argument("--at", metavar="TIME", help="reliability and hazard at this time", **REPEATED)
    group.add_argument("--rank", action="store_true", help="rank all the distributions")
    group.add_argument("--goodness", action="store_true", help="the Anderson-Darling test")
    group.add_argument("--regression", choices=("median", "mean"), help="rank regression, on these ranks")
    group.add_argument("--test-mean", metavar="TIME", help="test whether an exponential mean life is above this")
    group.add_argument("--plot", type=Path, metavar="FILE", help="draw the fit, as .png, .svg or .pdf")


def _add_reading_group(command: argparse.ArgumentParser, roles: str) -> argparse._ArgumentGroup:
    group = command.add_argument_group("reading the files")
    group.add_argument("--column", metavar="ROLE=HEADING", help=roles, **REPEATED)
    group.add_argument("--unit", metavar="COLUMN=UNIT", help="a column's unit of measure, such as Tj=degC", **REPEATED)
    group.add_argument("--decimal", choices=("point", "comma"), help="for numbers such as 1,234")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    return group


def _add_life_reading_group(command: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = _add_reading_group(command, "time, status, count, mode, entry, ignore and more; a refusal says which")
    group.add_argument("--survived", metavar="WORD", help="this status, mode or sheet marks survivors", **REPEATED)
    group.add_argument(
        "--times", choices=("exact", "read-outs"), help="whether failures came at their times, or before"
    )
    group.add_argument("--dates", choices=("day-first", "month-first"), help="for dates such as 05/01/2024")
    group.add_argument("--as-of", metavar="DATE", help="units with no end date were still running then")
    return group
