"""What can go wrong with a cache file, each with its cause and cure."""

from __future__ import annotations

import enum
import errno
import sqlite3
from pathlib import Path

from quasinv.errors import CacheError

_ELSEWHERE = "or set QUASINV_CACHE to another file"


class Fault(enum.Enum):
    """A cause and its cure."""

    LOCKED = ("is locked by another process", f"Let that process finish, {_ELSEWHERE}")
    READ_ONLY = (
        "is read-only or not accessible",
        f"Check the permissions of the file and its folder, {_ELSEWHERE}",
    )
    FULL = (
        "cannot grow: the disk or quota is full",
        f"Free some space, run `quasinv cache prune`, {_ELSEWHERE}",
    )
    IO = (
        "could not be read or written",
        f"Check that the disk is not full or failing and supports locks, {_ELSEWHERE}",
    )
    DAMAGED = (
        "is damaged and has been kept",
        "Move it away; `quasinv cache import` can then copy what is still readable",
    )
    CHECKSUM = (
        "holds damaged content that fails its checksum",
        "It is replaced when next computed; `quasinv cache verify` checks the rest",
    )
    FOREIGN = (
        "is not a quasinv cache, or is damaged past recognition, and has been left untouched",
        f"Check the path, move the file away, {_ELSEWHERE}",
    )
    NEWER = (
        "was written by a newer release of quasinv and has been left untouched",
        f"Upgrade quasinv, {_ELSEWHERE}",
    )
    PATH = ("cannot be opened", f"Check the path and its permissions, {_ELSEWHERE}")


class FaultError(CacheError):
    """A fault in one file."""

    def __init__(self, fault: Fault, path: Path, detail: str = "") -> None:
        super().__init__(fault, path, detail)  # the arguments, so that it pickles
        self.fault, self.path, self.detail = fault, path, detail

    def __str__(self) -> str:
        cause, cure = self.fault.value
        detail = f" ({self.detail})" if self.detail else ""
        return f"The cache {self.path} {cause}{detail}. {cure}."


# SQLite quotes a damaged schema in its message, which Python may then fail to decode.
STORAGE_ERRORS = (sqlite3.Error, OSError, UnicodeDecodeError)

_BY_MESSAGE = {
    "is locked": Fault.LOCKED,
    "locking protocol": Fault.LOCKED,
    "readonly": Fault.READ_ONLY,
    "is full": Fault.FULL,
    "not a database": Fault.FOREIGN,
    "unable to open": Fault.PATH,
    "malformed": Fault.DAMAGED,
    "no such": Fault.DAMAGED,
    "no column": Fault.DAMAGED,
    "constraint failed": Fault.DAMAGED,
    "decode": Fault.DAMAGED,
    "unsupported file format": Fault.DAMAGED,
}
_BY_ERRNO: dict[int | None, Fault] = {
    errno.EACCES: Fault.READ_ONLY,
    errno.EPERM: Fault.READ_ONLY,
    errno.EROFS: Fault.READ_ONLY,
    errno.ENOSPC: Fault.FULL,
    errno.EDQUOT: Fault.FULL,
}


def diagnose(error: BaseException, path: Path) -> FaultError:
    """Name the fault behind one of `STORAGE_ERRORS`."""
    if isinstance(error, OSError):
        return FaultError(_BY_ERRNO.get(error.errno, Fault.PATH), path, error.strerror or "")
    message = str(error)
    fault = next((f for words, f in _BY_MESSAGE.items() if words in message), Fault.IO)
    return FaultError(fault, path, message[:200])
