"""Plan files on disk: the user's, and the examples that ship with rigctl."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from rigctl.base.errors import PlanError, reason
from rigctl.base.settings import Settings, suggest
from rigctl.base.text import DATABASE_MARK, decode, has_utf8_characters
from rigctl.plan.checks import check_new_plan
from rigctl.plan.model import Plan, Source
from rigctl.plan.nesting import check_nesting
from rigctl.plan.parsing.paperwork import dates_to_text
from rigctl.plan.parsing.plan import parse_plan

LARGEST_BYTES = 4_000_000
LONGEST_QUOTE = 120


def load_plan(path: str | os.PathLike[str]) -> Plan:
    """Read and validate a plan, with the rig file that it names."""
    plan = parse_plan(read_source(path))
    check_new_plan(plan)
    return plan


def read_source(path: str | os.PathLike[str]) -> Source:
    """A plan's TOML, with the instruments of its rig file. Nothing else in it has been validated."""
    file = os.fspath(path)
    text = _read_text(file)
    values = _parse_toml(file, text)
    if "rig" not in values:
        return Source(file, text, values)
    rig_file = _find_rig_file(Settings(values, file))
    rig = Settings(_parse_toml(rig_file, _read_text(rig_file)), rig_file)
    rig.only("instruments")
    del values["rig"]
    values["instruments"] = rig.table("instruments").values
    return Source(file, text, values, rig_file)


def shipped(name: str) -> Path:
    """A file of `config/`, which is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    if (package / "config").is_dir():
        return package / "config" / name
    return package.parent / "config" / name


def shipped_plan(name: str) -> Path:
    """An example, by the name of its file. Spaces and underscores may stand for hyphens."""
    plans = {path.stem: path for path in sorted(shipped("").glob("*.toml"))}
    wanted = re.sub("[ _]", "-", name.strip().lower()).removesuffix(".toml")
    if wanted not in plans:
        raise PlanError(f"no example is named {name!r}; {suggest(wanted, plans)}")
    return plans[wanted]


def _find_rig_file(top: Settings) -> str:
    if "instruments" in top:
        raise top.error("rig", "the plan has [instruments] too; keep them in one of the two files")
    rig_file = top.path("rig")
    if not rig_file.is_file():
        raise top.error("rig", f"there is no file {rig_file}")
    return str(rig_file)


def _read_text(file: str) -> str:
    try:
        with Path(file).open("rb") as stream:
            return _as_text(stream.read(LARGEST_BYTES + 1))
    except (OSError, ValueError) as error:
        raise PlanError(f"{file}: {reason(error)}") from None


def _as_text(raw: bytes) -> str:
    if raw.startswith(DATABASE_MARK):
        raise ValueError("this is a journal or another database, and a TOML plan is needed here")
    if len(raw) > LARGEST_BYTES:
        raise ValueError(f"a plan may have {LARGEST_BYTES:,} bytes at most")
    text, encoding = decode(raw)
    if encoding == "cp1252":
        _refuse_mixed_encodings(raw)
        # Western text has an accent here and there. Whole words of accented letters are another code page, misread.
        foreign_word = re.search(r"[^\x00-\x7f]{3}", text)
        if foreign_word:
            line = text.count("\n", 0, foreign_word.start()) + 1
            raise ValueError(f"line {line} is in a code page that cannot be told from others; save the file as UTF-8")
    return text


def _refuse_mixed_encodings(raw: bytes) -> None:
    """One stray byte makes a UTF-8 file look like Windows text, in which all its other accents would be garbled."""
    if not has_utf8_characters(raw):
        return
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"line {line} has a character in another encoding than the rest of the file, which is UTF-8; type it again"
        ) from None


def _parse_toml(file: str, text: str) -> dict[str, Any]:
    try:
        check_nesting(text)
        values = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise PlanError(f"{file}: not valid TOML: {error}{_hint(text, str(error))}") from None
    except (ValueError, RecursionError) as error:
        raise PlanError(f"{file}: {reason(error)}") from None
    dates_to_text(values)
    return values


def _hint(text: str, error: str) -> str:
    """The line that a TOML error points at, and the usual remedy."""
    place = re.search(r"\(at line (\d+), column \d+\)$", error)
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()
    shown = line[:LONGEST_QUOTE]
    if not line.isprintable():
        shown = repr(shown)
    return f'\n    {shown}\nText and quantities go in straight quotes, as in sample = "1 s".'
