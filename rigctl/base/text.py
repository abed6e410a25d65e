"""Text in and out: files as editors and spreadsheets save them, and remarks to the user."""

import codecs
import contextlib
import sys
from pathlib import Path

DATABASE_MARK = b"SQLite format 3\0"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(raw: bytes, lenient: bool = False) -> tuple[str, str]:
    """The text with plain line ends, and its encoding. Raises ValueError for what is not text.

    `lenient` is for files whose numbers are all that matter: a byte that fits no character is then replaced.
    """
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked(raw)
    try:
        text = raw.decode(encoding, "replace" if lenient and encoding == "cp1252" else "strict")
    except UnicodeDecodeError as error:
        raise ValueError(f"byte {error.start} is not valid {encoding}; save the file as UTF-8") from None
    if "\0" in text:
        raise ValueError("this is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a"), encoding


def _unmarked(raw: bytes) -> str:
    start = raw[:400]
    if start[1::2].count(0) > len(start) / 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) / 4:
        return "utf-16-be"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"  # what Notepad and Excel call ANSI in western locales
    return "utf-8"


def say(text: str) -> None:
    """A line on standard error that is not worth failing over."""
    with contextlib.suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def is_database(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            return stream.read(16) == DATABASE_MARK
    except OSError:
        return False


def name_units(units: list[str]) -> str:
    more = f" and {len(units) - 12} more" if len(units) > 12 else ""
    return f"unit{'s' * (len(units) > 1)} {', '.join(units[:12])}{more}"
