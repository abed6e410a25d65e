"""How a long calculation says how far it has come. This package does no I/O, so a caller must listen."""

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

Listener = Callable[[str], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextlib.contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Within this block, and in this thread, `listener` gets the name of the task after each of its steps."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def step(task: str) -> None:
    """A step of this task is about to begin."""
    listener = _listener.get()
    if listener:
        listener(task)
