"""What a run returns."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Result:
    status: dict[str, Any]
    """The document that `rigctl status --json` prints."""
    journal: Path
    exit_code: int

    @property
    def verdict(self) -> str | None:
        """Accept, reject or complete, in lower case. None if the test was interrupted."""
        return self.status["verdict"] or None

    @property
    def reason(self) -> str:
        return str(self.status["reason"])

    @property
    def safe(self) -> bool:
        return bool(self.status["safe"])
