"""One data set, written as a file in a random layout with random headings and extra columns."""

import csv
import datetime
import io
import math
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import openpyxl

# fmt: off
TIMES = [
    "time", "Hours", "Time (h)", "Operating hours", "hours_run", "Test duration [h]", "Age", "Lifetime", "Cycles",
    "Cycles completed", "Hours on test", "Time in service", "Running hours", "ElapsedHours", "Mileage", "Laufzeit",
    "Number of cycles", "Total hours", "Survival time", "Time under load (h)", "x",
]
FAILURE_TIMES = ["failures", "Failure times", "Time to failure", "Failed (h)", "Hours (failed)", "Failed at", "TTF"]
SURVIVOR_TIMES = [
    "right censored", "Suspensions", "Suspension times", "Survivors", "Survived (h)", "Still running", "Not failed",
    "Censoring time", "Runouts", "Hours (survivors)", "Laufend",
]
# A heading, the cell of a failure, and the cell of a survivor.
STATUSES = [
    ("Status", "F", "S"), ("status", "failed", "censored"), ("Result", "Fail", "Pass"), ("event", "1", "0"),
    ("censored", "0", "1"), ("Failed?", "yes", "no"), ("Unit failed", "Y", "N"), ("Still running", "no", "yes"),
    ("Test outcome", "broken", "intact"), ("Ausfall", "ja", "nein"), ("Befund", "kaputt", "heil"), ("cens", "0", "1"),
    ("Status (1=censored)", "0", "1"), ("Failed", "x", ""), ("Suspended", "", "x"), ("status", "2", "1"),
    ("Censoring", "None", "Right"), ("Zustand", "2", "1"), ("Pass/Fail", "Fail", "Pass"), ("flag", "True", "False"),
    ("Condition at end", "cracked", "sound"), ("Disposition", "Failed", "Removed"), ("Suspended", "", "1"),
]
MODES = ["Failure mode", "Mode", "Cause", "Failure mechanism", "Defect", "Status", "Finding", "Type of failure"]
NO_MODES = ["None", "", "Censored", "-", "n/a", "No failure", "still running", "end of test", "OK", "Suspension"]
COUNTS = [
    "count", "Qty", "Number", "Units", "Counts", "n", "No. of units", "Pieces", "Anzahl", "Frequency", "How many",
    "Number of samples", "# of parts", "Weight", "num_units", "Sample count",
]
LOWERS_AND_UPPERS = [
    ("left", "right"), ("Start", "End"), ("From", "To"), ("Hours Lower", "Hours Upper"), ("Last inspected", "Time"),
    ("Interval start (h)", "Interval end (h)"), ("Last good", "Found failed at (h)"), ("lower bound", "upper bound"),
]
READOUTS = ["Hours", "Read-out (h)", "Inspection time", "Time", "Cycles"]
FAILURE_COUNTS = ["Failures", "Number failed", "No. of failures", "New failures", "Fails", "Failed", "Units failed"]
SURVIVOR_COUNTS = ["Suspensions", "Removed", "Number censored", "Survivors", "Withdrawn"]
START_AND_END_DATES = [
    ("Start", "End"), ("Start date", "End date"), ("Installed", "Removed"), ("Date in", "Date out"),
    ("Test started", "Test stopped"), ("Begin", "Finish"),
]
DATE_FORMS = [
    "%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M", "%Y-%m-%dT%H:%MZ",
]
ENTRIES = ["entry", "Entry age", "Age at entry (h)", "Left truncation", "Prior hours", "Age at start", "Eintritt"]
# fmt: on


@dataclass
class Written:
    """A file, and the lives that it means: how many units have each (lower, upper, entry)."""

    columns: list
    truth: Counter
    remedies: list = field(default_factory=list)
    """The flags that are true of this file."""
    more_sheets: dict = field(default_factory=dict)
    has_survivors_beside: bool = False
    harmless: list = field(default_factory=list)
    """The headings of columns that must never cause a refusal."""


def _units(rng):
    """(age, failed) for each unit. The survivors are all the oldest, or else leave at random."""
    ages = rng.sample(range(100, 990), rng.randint(7, 14))
    if rng.random() < 0.5:
        limit = sorted(ages)[-3]
        return [(min(age, limit), age < limit) for age in ages]
    failed = [True] * 4 + [False] * 2 + [rng.random() < 0.6 for _ in ages[6:]]
    return list(zip(ages, rng.sample(failed, len(failed)), strict=True))


def _truth(units, counts=None):
    truth = Counter()
    for index, (age, failed) in enumerate(units):
        truth[age, age if failed else math.inf, 0] += counts[index] if counts else 1
    return truth


def _with_status(rng, written, units):
    heading, failure, survivor = rng.choice(STATUSES)
    written.columns.append((heading, [failure if failed else survivor for _, failed in units]))
    written.remedies.append(["--column", f"status={heading}", "--survived", survivor])
    if survivor == "sound":
        written.remedies.append(["--column", f"mode={heading}"])
    role = "failed" if failure in ("1", "ja", "True", "yes") else "censored"
    written.remedies.append(["--column", f"{role}={heading}"])
    return written


def _with_time(rng, cells, truth, headings=TIMES):
    heading = rng.choice(headings)
    return Written([(heading, cells)], truth, [["--column", f"time={heading}"]])


def status_column(rng):
    units = _units(rng)
    return _with_status(rng, _with_time(rng, [age for age, _ in units], _truth(units)), units)


def all_failed(rng):
    units = [(age, True) for age in rng.sample(range(100, 990), 9)]
    return _with_time(rng, [age for age, _ in units], _truth(units))


def counted(rng):
    units = _units(rng)
    counts = [rng.choice([1, 1, 2, 3, 12]) for _ in units[1:]] + [40]
    written = _with_status(rng, _with_time(rng, [age for age, _ in units], _truth(units, counts)), units)
    heading = rng.choice(COUNTS)
    written.columns.append((heading, counts))
    written.remedies.append(["--column", f"count={heading}"])
    return written


def mode_column(rng):
    units = _units(rng)
    written = _with_time(rng, [age for age, _ in units], _truth(units))
    heading = rng.choice(MODES)
    no_mode = rng.choice(NO_MODES)
    modes = [("seal", "crack")[index % 2] if failed else no_mode for index, (_, failed) in enumerate(units)]
    written.columns.append((heading, modes))
    written.remedies += [["--column", f"mode={heading}"], ["--column", f"status={heading}", "--survived", no_mode]]
    return written


def side_by_side(rng):
    units = _units(rng)
    failures = [age for age, failed in units if failed]
    survivors = [age for age, failed in units if not failed]
    if rng.random() < 0.3:
        failures = [age if failed else "" for age, failed in units]
        survivors = ["" if failed else age for age, failed in units]
    rows = max(len(failures), len(survivors))
    written = _with_time(rng, failures + [""] * (rows - len(failures)), _truth(units), FAILURE_TIMES)
    heading = rng.choice(SURVIVOR_TIMES)
    written.columns.append((heading, survivors + [""] * (rows - len(survivors))))
    written.remedies.append(["--column", f"survivor_times={heading}"])
    written.has_survivors_beside = True
    return written


def two_sheets(rng):
    units = _units(rng)
    written = _with_time(rng, [age for age, failed in units if failed], _truth(units), ["Hours", "time", "Age (h)"])
    name = rng.choice(["Survivors", "Suspensions", "Right censored", "Not failed", "Sheet2"])
    written.more_sheets[name] = [(written.columns[0][0], [age for age, failed in units if not failed])]
    written.remedies.append(["--survived", name])
    return written


def _readouts(rng):
    times = sorted(rng.sample([48, 96, 168, 250, 500, 750, 1000], rng.randint(3, 5)))
    found = [rng.randint(2, 6) for _ in times]
    left = rng.randint(8, 60)
    truth = Counter({(start, end, 0): n for start, end, n in zip([0, *times], times, found, strict=False)})
    truth[times[-1], math.inf, 0] = left
    return times, found, left, truth


def intervals(rng):
    times, found, left, truth = _readouts(rng)
    lower, upper = rng.choice(LOWERS_AND_UPPERS)
    first = rng.choice([0, 0, "*", "", "NA"]) if upper not in ("Time", "Found failed at (h)") else 0
    count = rng.choice(COUNTS)
    columns = [(lower, [first, *times]), (upper, [*times, rng.choice(["", "*", "Inf", "inf", "NA"])])]
    remedies = [["--column", f"time={upper}"], ["--column", f"time_lower={lower}"], ["--column", f"count={count}"]]
    return Written([*columns, (count, [*found, left])], truth, remedies)


def counts_at_readouts(rng):
    times, found, left, truth = _readouts(rng)
    written = _with_time(rng, times, truth, READOUTS)
    so_far = [sum(found[: index + 1]) for index in range(len(found))]
    total = left + so_far[-1]
    written.columns.append(rng.choice([(rng.choice(FAILURE_COUNTS), found), ("Cumulative failures", so_far)]))
    choices = [
        (rng.choice(SURVIVOR_COUNTS), [rng.choice([0, ""])] * (len(times) - 1) + [left]),
        (rng.choice(["Remaining", "Survivors", "Still working", "Passed"]), [total - n for n in so_far]),
        (rng.choice(["At risk", "Units on test", "Tested"]), [total - n for n in [0, *so_far[:-1]]]),
        (rng.choice(["Sample size", "Units tested", "N"]), [total] * len(times)),
    ]
    written.columns.append(rng.choice(choices))
    for role in ("failure_count", "cumulative_failures"):
        counting = ["--column", f"{role}={written.columns[1][0]}"]
        written.remedies.append(["--column", f"ignore={written.columns[2][0]}", *counting, "--units", str(total)])
    return written


def durations(rng):
    units = _units(rng)
    form = rng.choice(["{age}:30:00", "{days} days {hours:02}:30:00", "{days}d {hours}h 30m", "{age}:30"])
    cells = [form.format(age=age, days=age // 24, hours=age % 24) for age, _ in units]
    truth = _truth([(age + 0.5, failed) for age, failed in units])
    written = _with_time(rng, cells, truth, ["Duration", "Time on test", "Run time (hh:mm:ss)", "Elapsed"])
    written.remedies.append(["--unit", f"{written.columns[0][0]}=h"])
    return _with_status(rng, written, units)


def dates(rng):
    units = _units(rng)
    start, end = rng.choice(START_AND_END_DATES)
    form = rng.choice(DATE_FORMS)
    starts = [datetime.datetime(2024, 1, rng.randint(2, 9), 8, tzinfo=datetime.UTC) for _ in units]
    ends = [begun + datetime.timedelta(hours=age) for begun, (age, _) in zip(starts, units, strict=True)]
    columns = [(start, [each.strftime(form) for each in starts]), (end, [each.strftime(form) for each in ends])]
    remedies = [["--dates", "month-first" if form.startswith("%m") else "day-first"], ["--column", f"time={end}"]]
    return _with_status(rng, Written(columns, _truth(units), remedies), units)


def mounted_later(rng):
    units = _units(rng)
    starts = [rng.choice([0, 0, 120, 260, 410]) for _ in units[1:]] + [75]
    start, end = rng.choice([("Start time", "End time"), ("start", "stop"), ("Mounted at (h)", "End (h)")])
    columns = [(start, starts), (end, [begun + age for begun, (age, _) in zip(starts, units, strict=True)])]
    return _with_status(rng, Written(columns, _truth(units), [["--column", f"start={start}"]]), units)


def entry_ages(rng):
    units = _units(rng)
    entries = [rng.randint(20, 95) for _ in units]
    truth = Counter(
        (age, age if failed else math.inf, entry) for (age, failed), entry in zip(units, entries, strict=True)
    )
    written = _with_time(rng, [age for age, _ in units], truth, ["time", "Age", "Hours", "Exit age"])
    heading = rng.choice(ENTRIES)
    written.columns.append((heading, entries))
    written.remedies.append(["--column", f"entry={heading}"])
    return _with_status(rng, written, units)


LAYOUTS = [
    status_column,
    all_failed,
    counted,
    mode_column,
    side_by_side,
    two_sheets,
    intervals,
    counts_at_readouts,
    durations,
    dates,
    mounted_later,
    entry_ages,
]


def _add_extra_columns(rng, written):
    rows = len(written.columns[0][1])
    remarks = ["", "checked", "see photo 3", "ok", "", "weld looked rough", "removed for analysis"]
    harmless = [
        (rng.choice(["Remarks", "Comment", "Notes"]), [rng.choice(remarks) for _ in range(rows)]),
        (rng.choice(["Temperature (C)", "Frequency (Hz)", "Voltage", "Load [kN]", "DegreesC", "Stress"]), [85] * rows),
        (rng.choice(["Lot", "Rig", "Chamber"]), [rng.choice([1, 7, "C", "S"])] * rows),
        ("Operator", [rng.choice(["AB", "CD"]) for _ in range(rows)]),
        ("Test date", [f"2024-03-{rng.randint(1, 28):02}" for _ in range(rows)]),
        ("Mass (g)", [rng.randint(20, 40) for _ in range(rows)]),
    ]
    if not written.has_survivors_beside:
        serials = rng.choice([range(1, rows + 1), range(50_231, 50_231 + 3 * rows, 3), "ABCDEFGHIJKLMNOP"[:rows]])
        harmless.append(
            (rng.choice(["Serial", "Unit", "S/N", "Sample ID", "Part no.", "Asset", "Specimen #"]), serials)
        )
    if written.has_survivors_beside or rows < 7:  # There, a column of several values could split the rows.
        harmless = [column for column in harmless if column[0] not in ("Operator", "Test date", "Mass (g)")]
    for column in rng.sample(harmless, rng.randint(0, 3)):
        written.columns.append(column)
        written.harmless.append(column[0])
    if rng.random() < 0.2:
        heading = rng.choice(["Gewicht", "x2", "Score"])
        written.columns.append((heading, [rng.choice([2, 3, 5, 7.5]) for _ in range(rows)]))
        written.remedies.append(["--column", f"ignore={heading}"])


def _rows(columns):
    return [[heading for heading, _ in columns], *map(list, zip(*(cells for _, cells in columns), strict=True))]


def write(rng, layout):
    """Returns the file's path, and what it means."""
    written = layout(rng)
    _add_extra_columns(rng, written)
    rng.shuffle(written.columns)
    rows = _rows(written.columns)
    if rng.random() < 0.2:
        rows = [[rng.choice(["Life test results", "Pump endurance, hours to failure", "Lot 7"])], [], *rows]
    if written.more_sheets or rng.random() < 0.05:
        book = openpyxl.Workbook()
        book.active.title = "Failures" if written.more_sheets else "Data"
        for name, its_rows in {
            book.active.title: rows,
            **{k: _rows(v) for k, v in written.more_sheets.items()},
        }.items():
            sheet = book[name] if name in book else book.create_sheet(name)
            for row in its_rows:
                sheet.append(row)
        book.save("data.xlsx")
        return Path("data.xlsx"), written
    text = io.StringIO()
    csv.writer(text, delimiter=rng.choice(",,;\t")).writerows(rows)
    Path("data.csv").write_text(text.getvalue(), newline="")
    return Path("data.csv"), written
