"""Opening a file as a sheet. The file's first bytes say what kind it is, whatever its name."""

from pathlib import Path

from rigctl.analysis.readers.options import ReadingOptions
from rigctl.analysis.readers.sheets import Sheet
from rigctl.analysis.readers.text_files import text_sheet
from rigctl.analysis.readers.workbooks import workbook_sheets
from rigctl.base.errors import RigctlError, reason

LARGEST_BYTES = 300_000_000

_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_ZIP_SIGNATURE = b"PK\3\4"


def open_sheets(path: Path, options: ReadingOptions) -> list[Sheet]:
    """The rows of a text file or a workbook. Only a workbook with its survivors apart gives several sheets."""
    try:
        content = _read_bytes(path)
        if content.startswith(_OLD_EXCEL_SIGNATURE):
            raise ValueError("this is an old or encrypted Excel file; save it as .xlsx or CSV")
        if content.startswith(_ZIP_SIGNATURE):
            return workbook_sheets(path, content, options)
        return [text_sheet(path, content, options.named_headings)]
    except (OSError, ValueError) as error:
        raise RigctlError(f"{path}: {reason(error)}") from None


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        _check_size(path.stat().st_size)
        content = stream.read(LARGEST_BYTES + 1)
    _check_size(len(content))  # A pipe has no size until it is read.
    return content


def _check_size(size_bytes: int) -> None:
    if size_bytes > LARGEST_BYTES:
        raise ValueError(f"the file is larger than the limit of {LARGEST_BYTES:,} bytes")
