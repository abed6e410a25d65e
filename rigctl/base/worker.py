"""A thread that does blocking jobs one at a time, in order."""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


class Worker:
    """Unlike an executor's, this thread cannot keep the process alive when a port or a disk hangs."""

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        threading.Thread(target=self._work, name=name, daemon=True).start()

    def do(self, job: Callable[[], T]) -> asyncio.Future[T]:
        """A job is done whole even if its caller is cancelled, so none leaves half an exchange behind."""
        future: Future[T] = Future()
        future.set_running_or_notify_cancel()
        self._jobs.put((job, future))
        return asyncio.wrap_future(future)

    def stop(self, after: Callable[[], None]) -> asyncio.Future[None]:
        """End the thread with one last job."""
        done = self.do(after)
        self._jobs.put(None)
        return done

    def _work(self) -> None:
        for job, future in iter(self._jobs.get, None):
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)
