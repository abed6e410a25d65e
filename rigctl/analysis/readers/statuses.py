"""Whether a row's units failed or survived, as a word or a mark on the time says."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rigctl.analysis.readers.column import Column
from rigctl.life.families import Floats

# The statuses are numbers, so that a NumPy array can hold a whole column of them.
SURVIVED = 0
FAILED = 1
LEFT_CENSORED = 2
"""The unit failed at some time before the time that is given."""
IN_INTERVAL = 3
"""The unit failed at some time since it was last looked at."""

STATUS_ROLES = ("status", "failed", "censored", "unclear")

# fmt: off
_FAILED_WORDS = {
    "f", "fail", "failed", "failure", "dead", "died", "broken", "leak", "leaked", "exact", "event", "uncensored",
    "not censored", "exact failure",
}
_SURVIVED_WORDS = {
    "s", "c", "rc", "+", "cens", "censor", "censored", "right censored", "susp", "suspend", "suspended",
    "suspension", "survived", "survivor", "running", "working", "alive", "ok", "pass", "passed", "runout", "run out",
    "removed", "withdrawn", "not failed", "unfailed", "no failure", "still running", "still working", "in service",
    "did not fail", "dnf", "no fail", "intact", "sound", "survive", "surviving", "operating", "good", "end of test",
}
# What a column of failure modes says of a unit that has not failed.
_NO_MODE_WORDS = {"none", "no", "n/a", "na", "nan", "null", "nil", "0", "no defect", "no fault", "nothing", "nff"}
# fmt: on
_LEFT_CENSORED_WORDS = {"left censored", "lc"}
_INTERVAL_WORDS = {"interval", "interval censored", "ic"}
_STATUS_OF_WORD = (
    dict.fromkeys(_FAILED_WORDS, FAILED)
    | dict.fromkeys(_SURVIVED_WORDS, SURVIVED)
    | dict.fromkeys(_LEFT_CENSORED_WORDS, LEFT_CENSORED)
    | dict.fromkeys(_INTERVAL_WORDS, IN_INTERVAL)
)
KINDS_OF_CENSORING = {"right": SURVIVED, "left": LEFT_CENSORED, "none": FAILED, "complete": FAILED}
"""These are statuses only in a column that is about censoring."""

# A flag says only yes or no. The column's heading must say whether yes means failed or censored.
YES_FLAGS = {"1", "true", "t", "yes", "y", "ja", "oui", "si", "sí", "sim", "wahr", "vrai"}
_NO_FLAGS = {"0", "false", "no", "n", "nein", "non", "nee", "nej", "não", "falsch", "faux"}
FLAGS = YES_FLAGS | _NO_FLAGS
TICKS = {"x", "*", "✓", "✔"}
"""One of these means yes, and an empty cell beside it means no."""

_SAYS_SURVIVED = re.compile(
    r"\b(?:no(?:t| signs? of)? ?(?:yet )?(?:fail|broken|leak)|(?:did ?n.?t|never|without|non) ?fail|un(?:failed|broken)"
    r"|still (?:run|work|go|operat|in |on |alive|ok)|(?<!un)censor|suspen(?:ded|sions?$)|surviv|run ?outs?\b"
    r"|end of (?:the )?test|test (?:end|stopp|complet|terminat)|withdrawn)"
)
_SECTION = re.compile(
    r"#? ?(?:(?P<failed>failures|failed|failure times|times to failure)"
    r"|survivors|suspensions|suspended|(?:right )?censored|runouts|not failed|still running|suspension|censoring)"
    r"(?: units| times| items| data)?(?: \(.*\))?:?"
)
_DIGIT_FLAG_WITH_DECIMALS = re.compile(r"^([01])[.,]0*$")
_MARKED_TIME = re.compile(r"[<>]|\+$", re.MULTILINE)


class MarkedTimes(NamedTuple):
    """A column of times with its marks taken off, and the status that each mark gives."""

    column: Column
    statuses: Floats


def plain_word(cell: str) -> str:
    """One spelling of a status: "Run-out." becomes "run out", and "1.0" becomes "1"."""
    if cell[:1] == "-" and cell[1:].isdigit():
        return cell
    spaced = cell.casefold().replace("-", " ").replace("_", " ")
    word = " ".join(spaced.split()).rstrip(".")
    return _DIGIT_FLAG_WITH_DECIMALS.sub(r"\1", word)


def status_of_word(cell: str) -> int | None:
    """The status that a cell gives in words, if it gives one."""
    return _STATUS_OF_WORD.get(plain_word(cell))


def is_status_word(cell: str) -> bool:
    """Whether a cell says in words that a unit failed or survived."""
    return status_of_word(cell) is not None


def says_survived(cell: str) -> bool:
    """Whether some of a cell's words say that a unit has not failed, as in "removed, no failure"."""
    return _SAYS_SURVIVED.search(plain_word(cell)) is not None


def is_no_mode(cell: str) -> bool:
    """Whether a cell in a column of failure modes says that the unit has not failed. One letter is a mode's name."""
    word = plain_word(cell)
    if not word.strip("\N{EN DASH}\N{EM DASH}"):
        return bool(cell)  # a dash
    return word in _NO_MODE_WORDS or (len(word) > 1 and word in _SURVIVED_WORDS) or says_survived(cell)


def section_status(text: str) -> int | None:
    """The status that a title such as "Survivors:" gives to the rows under it. A bare "failed" is a row's status."""
    section = _SECTION.fullmatch(text.casefold().replace("-", " ").replace("_", " "))
    if section is None:
        return None
    if is_status_word(text):
        return None
    return FAILED if section["failed"] else SURVIVED


def split_marks(column: Column) -> MarkedTimes:
    """Take the marks off a column of times: 120+ and >120 are survivors, and <120 failed at some time before."""
    if not _MARKED_TIME.search("\n".join(column.cells)):
        return MarkedTimes(column, np.full(len(column.cells), FAILED, dtype=np.float64))
    statuses = column.parse_cells(_status_of_mark)
    times = [cell.lstrip("<> ").rstrip("+ ") for cell in column.cells]
    return MarkedTimes(replace(column, cells=times), statuses)


def _status_of_mark(time: str) -> int:
    if time.startswith("<"):
        return LEFT_CENSORED
    if time.startswith(">") or time.endswith("+"):
        return SURVIVED
    return FAILED
