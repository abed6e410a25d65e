"""A thread that does blocking jobs one at a time, in order."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


class Worker:
    """Unlike an executor's, this thread cannot keep the process alive when a port or a disk hangs."""

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], Any], asyncio.Future[Any]] | None] = SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def do(self, job: Callable[[], T]) -> asyncio.Future[T]:
        """A job is done whole even if its caller is cancelled, so none leaves half an exchange behind."""
        future: asyncio.Future[T] = asyncio.get_running_loop().create_future()
        self._jobs.put((job, future))
        return future

    def stop(self, after: Callable[[], None]) -> asyncio.Future[None]:
        """End the thread with one last job."""
        done = self.do(after)
        self._jobs.put(None)
        return done

    def _work(self) -> None:
        for job, future in iter(self._jobs.get, None):
            outcome: tuple[Callable[[Any], None], Any]
            try:
                outcome = future.set_result, job()
            except Exception as error:
                outcome = future.set_exception, error
            with contextlib.suppress(RuntimeError):  # its loop has closed
                future.get_loop().call_soon_threadsafe(_settle, future, *outcome)


def _settle(future: asyncio.Future[Any], finish: Callable[[Any], None], value: Any) -> None:
    if not future.done():
        finish(value)
