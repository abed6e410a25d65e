"""One line of the table that `python -m benchmarks` prints."""

import json
from typing import NamedTuple


class Row(NamedTuple):
    what: str
    figure: str
    ratio: float
    """Measured in one run: against a peer, against the short case, or against the limit."""
    target: float | None = None
    at_least: bool = False

    @property
    def met(self):
        return self.target is None or (self.ratio >= self.target if self.at_least else self.ratio <= self.target)


def report(rows):
    for row in rows:
        print(json.dumps(list(row)), flush=True)
