"""Showing on standard error that a long calculation is going on."""

import time
from contextlib import AbstractContextManager

from rigctl.base.text import say
from rigctl.life.progress import listening

QUIET_S = 2.0


def showing_steps() -> AbstractContextManager[None]:
    """Within this block, long calculations show their progress."""
    return listening(_StepPrinter())


class _StepPrinter:
    """Names each task as it begins, and then says every few seconds how far it has come."""

    def __init__(self) -> None:
        self._steps: dict[str, int] = {}
        self._said_at = 0.0

    def __call__(self, task: str) -> None:
        done = self._steps.get(task, 0)
        self._steps[task] = done + 1
        if not done:
            say(f"{task}...")
        elif time.monotonic() - self._said_at >= QUIET_S:
            say(f"{task}: {done} rounds of simulation done")
        else:
            return
        self._said_at = time.monotonic()
