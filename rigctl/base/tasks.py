"""Ending asyncio tasks."""

import asyncio
from collections.abc import Iterable


async def cancel_all(tasks: Iterable[asyncio.Task[None]], patience_s: float = 2.0) -> None:
    """Again and again: before Python 3.12, a library's `wait_for` can swallow a cancellation."""
    for _ in range(round(patience_s / 0.02)):
        if not (tasks := [task for task in tasks if task.cancel()]):
            return
        await asyncio.wait(tasks, timeout=0.02)
