"""Plan files on disk: the user's, and the examples that ship with rigctl."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from rigctl.base.errors import PlanError, reason
from rigctl.base.settings import Settings
from rigctl.base.text import DATABASE_MARK, decode
from rigctl.plan.model import Plan, Source
from rigctl.plan.parse import parse_plan

LARGEST_BYTES = 4_000_000


def load_plan(path: str | os.PathLike[str]) -> Plan:
    file = os.fspath(path)
    text, values = _read(file)
    rig_file = None
    if "rig" in values:
        top = Settings(values, file)
        if "instruments" in values:
            raise top.error("rig", "the plan has [instruments] too; keep them in one of the two files")
        rig_file = str(top.path("rig"))
        if not Path(rig_file).is_file():
            raise top.error("rig", f"there is no file {rig_file}")
        rig = Settings(_read(rig_file)[1], rig_file)
        rig.only("instruments")
        values = {key: value for key, value in values.items() if key != "rig"}
        values["instruments"] = rig.table("instruments").values
    return parse_plan(Source(file, text, values, rig_file))


def shipped(name: str) -> Path:
    """A file of `config/`: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent.parent
    return (package if (package / "config").is_dir() else package.parent) / "config" / name


def _read(file: str) -> tuple[str, dict[str, Any]]:
    try:
        with Path(file).open("rb") as stream:
            raw = stream.read(LARGEST_BYTES + 1)
        if raw.startswith(DATABASE_MARK):
            raise ValueError("this is a journal or another database, and a TOML plan is needed here")
        if len(raw) > LARGEST_BYTES:
            raise ValueError(f"a plan may have {LARGEST_BYTES:,} bytes at most")
        text, encoding = decode(raw)
        # Western text has an accent here and there. Whole words of them are another code page, misread.
        if encoding == "cp1252" and (odd := re.search(r"[^\x00-\x7f]{3}", text)):
            line = text.count("\n", 0, odd.start()) + 1
            raise ValueError(f"line {line} is in a code page that cannot be told from others; save the file as UTF-8")
        return text, tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise PlanError(f"{file}: not valid TOML: {error}{_hint(text, str(error))}") from None
    except (OSError, ValueError, RecursionError) as error:
        raise PlanError(f"{file}: {reason(error)}") from None


def _hint(text: str, error: str) -> str:
    if "(at line " not in error:
        return ""
    line = text.split("\n")[int(error.rsplit("(at line ", 1)[1].split(",")[0]) - 1].strip()
    shown = line[:120] if line.isprintable() else repr(line[:120])
    return f'\n    {shown}\nText and quantities go in straight quotes, as in sample = "1 s".'
