"""Locks between processes. The system frees one when its holder dies, however it dies."""

import contextlib
import hashlib
import json
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from rigctl.base import host
from rigctl.base.errors import RigctlError, reason

VISITING = "recording"
"""How the purpose begins when a journal's holder is there to add a few events, and is no controller."""

_NO_LINKS = getattr(os, "O_NOFOLLOW", 0)


@dataclass(frozen=True)
class Holder:
    pid: int
    purpose: str
    journal: str | None


class Lock:
    def __init__(self, path: Path, what: str) -> None:
        self.path, self._what = path, what
        self._descriptor: int | None = None

    @classmethod
    def for_journal(cls, journal: Path) -> Self:
        real = journal.resolve()
        return cls(real.with_name(real.name + ".lock"), str(journal))

    @classmethod
    def for_instrument(cls, resource: str, what: str, role: str = "control") -> Self:
        folder = host.lock_root() / "rigctl"
        with contextlib.suppress(OSError):  # it is there already, or `acquire` says what is wrong
            folder.mkdir()
            folder.chmod(0o777)
        return cls(folder / f"{hashlib.sha256(resource.encode()).hexdigest()[:24]}.{role}", what)

    def acquire(self, purpose: str, patience_s: float = 0.2, journal: Path | None = None) -> Self:
        """Take the lock, or raise an error that names its holder. Some patience outlasts another's `is_held`."""
        deadline = time.monotonic() + patience_s
        while not self._try(Holder(os.getpid(), purpose, str(journal.resolve()) if journal else None)):
            if time.monotonic() > deadline:
                holder = self.holder()
                who = f"process {holder.pid} ({holder.purpose})" if holder else "another process"
                raise RigctlError(f"{self._what} is in use by {who}")
            time.sleep(0.02)
        return self

    def _try(self, holder: Holder) -> bool:
        try:
            descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT | _NO_LINKS, 0o666)
        except OSError as error:
            raise RigctlError(f"{self._what}: cannot create {self.path}: {reason(error)}") from None
        if not host.try_lock(descriptor) or os.fstat(descriptor).st_nlink != 1:  # 0: just released
            os.close(descriptor)
            return False
        self._descriptor = descriptor
        with contextlib.suppress(OSError):  # on a full disk, the lock still holds without a name
            os.ftruncate(descriptor, 0)
            os.write(descriptor, json.dumps(vars(holder)).encode())
            host.share(descriptor)  # so that another user can take over after a crash
        return True

    def release(self) -> None:
        if self._descriptor is not None:
            with contextlib.suppress(OSError):
                self.path.unlink()
            os.close(self._descriptor)
            self._descriptor = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.release()

    def is_held(self) -> bool:
        try:
            descriptor = os.open(self.path, os.O_RDONLY | _NO_LINKS)
        except OSError:
            return False
        try:
            return not host.try_lock(descriptor, shared=True)
        finally:
            os.close(descriptor)

    def holder(self) -> Holder | None:
        """Who took the lock last. Ask `is_held` whether they still have it."""
        try:
            written = json.loads(self.path.read_text())
            return Holder(int(written["pid"]), str(written["purpose"]), written["journal"] and str(written["journal"]))
        except (OSError, ValueError, KeyError, TypeError):
            return None
