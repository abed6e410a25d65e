"""All that differs between POSIX and Windows. The Windows half is type-checked and has never been run."""

import asyncio
import os
import signal
import subprocess
import sys
import time
from collections.abc import Coroutine
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

if sys.platform == "win32":
    import msvcrt
    import tempfile

    _STOP_SIGNALS: tuple[signal.Signals, ...] = (signal.SIGINT, signal.SIGTERM, signal.SIGBREAK)
    OPERATOR_SIGNAL: signal.Signals | None = None
    _LOCKED_BYTE = 1 << 20  # past the holder's name, which others must be able to read

    def try_lock(descriptor: int, shared: bool = False) -> bool:
        try:
            os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError:
            return False
        finally:
            os.lseek(descriptor, 0, os.SEEK_SET)
        return True

    def lock_root() -> Path:
        return Path(os.environ.get("PROGRAMDATA") or tempfile.gettempdir())

    def spawn_apart(command: list[str]) -> subprocess.Popen[bytes]:
        flags = subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW
        return subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, creationflags=flags)

    def open_pty() -> tuple[int, int, str] | None:
        return None

    def hung_up(descriptor: int) -> bool:
        return False  # the next write finds out

    def never_block(descriptor: int) -> None:
        pass  # a pipe has no such mode before Python 3.12

    def share(descriptor: int) -> None:
        pass  # the folder's permissions decide

else:
    import fcntl
    import select
    import tty

    OPERATOR_SIGNAL: signal.Signals | None = signal.SIGUSR1
    _STOP_SIGNALS: tuple[signal.Signals, ...] = (
        signal.SIGINT,
        signal.SIGTERM,
        signal.SIGHUP,
        signal.SIGQUIT,
        signal.SIGUSR1,
    )

    def try_lock(descriptor: int, shared: bool = False) -> bool:
        """Lock an open file until it is closed or its process dies."""
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def lock_root() -> Path:
        """A folder that all users share. Unlike /tmp, /run/lock is not swept of old files during a test."""
        return Path("/run/lock" if os.access("/run/lock", os.W_OK) else "/tmp")

    def spawn_apart(command: list[str]) -> subprocess.Popen[bytes]:
        """Start a process, piped both ways, that no Ctrl-C or closed terminal of ours reaches."""
        return subprocess.Popen(command, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)

    def open_pty() -> tuple[int, int, str] | None:
        """Both ends of a raw pseudo-terminal, and the name under which a serial driver opens it."""
        near, far = os.openpty()
        tty.setraw(far)
        os.set_blocking(near, False)
        return near, far, os.ttyname(far)

    def hung_up(descriptor: int) -> bool:
        """Whether the terminal or pipe that we write to has lost its other end."""
        poll = select.poll()
        poll.register(descriptor, 0)
        return any(found & (select.POLLERR | select.POLLHUP) for _, found in poll.poll(0))

    def never_block(descriptor: int) -> None:
        os.set_blocking(descriptor, False)

    def share(descriptor: int) -> None:
        os.fchmod(descriptor, 0o666)


def stop_signals() -> list[signal.Signals]:
    """The signals that end a run. Under nohup, a closed terminal is meant to change nothing."""
    return [s for s in _STOP_SIGNALS if s.name != "SIGHUP" or signal.getsignal(s) is not signal.SIG_IGN]


def uptime() -> float:
    """Monotonic seconds that go on through a suspend, so that a suspend shows as a gap in the readings."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


def run_async(job: Coroutine[Any, Any, T]) -> T:
    """On a selector loop: the MQTT client cannot run on the loop that Windows has by default."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(job)
