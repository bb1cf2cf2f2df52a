"""Transactions on one SQLite file, safe across threads, processes and forks.

The journal mode is SQLite's default, DELETE: WAL needs shared memory, which NFS lacks.
"""

from __future__ import annotations

import os
import sqlite3
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from sqlite3 import Connection
from typing import Any, TypeVar

from quasinv.store import revision, schema
from quasinv.store.faults import STORAGE_ERRORS, Fault, FaultError, diagnose

T = TypeVar("T")

WAIT = 5.0  # seconds to wait for another process's lock
BRIEF_WAIT = 0.005  # the same, once a wait has run out and until the file is free again

# One transaction at a time in a process. A fork waits for it, because a child that inherits
# an open transaction sees a lock that never clears. Alembic is not thread-safe either.
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )

# (path, writing) for which a wait ran out; shared, so that a new object does not wait again.
_blocked: set[tuple[Path, bool]] = set()


class CacheFile:
    """A lazily opened file. Every fault comes out as a `FaultError`.

    A `source` is never written to. A `patient` file always waits in full for a lock.
    """

    def __init__(self, path: Path, *, source: bool = False, patient: bool = False) -> None:
        self.path = path
        self._source = source
        self._patient = patient
        self._connection: Connection | None = None
        self._opened: tuple[int, ...] = ()  # the process and the inode that it belongs to
        self._damage: tuple[tuple[int, ...], str] | None = None

    def read(self, work: Callable[[Connection], T], default: T) -> T:
        """Run `work` on a consistent view; a missing or blank file gives `default`."""
        with self._guard(writing=False):
            connection = self._connect(create=False)
            if connection is None:
                return default
            with self._transaction(connection, writing=False) as found:
                if found is None:
                    return default
                if found == schema.REVISIONS[-1]:
                    return work(connection)
            return self.write(work)  # which upgrades first

    def write(self, work: Callable[[Connection], T]) -> T:
        """Run `work` in one transaction, creating or upgrading the file first if need be."""
        with self._guard(writing=True):
            connection = self._connect(create=True)
            assert connection is not None
            if self._damage and self._damage[0] == self._version():
                # Writing to a broken tree can destroy what could still be salvaged.
                raise FaultError(Fault.DAMAGED, self.path, self._damage[1])
            with self._transaction(connection, writing=True) as found:
                if found == schema.REVISIONS[-1]:
                    return work(connection)
            upgrade = revision.load_upgrade(connection)
            with self._transaction(connection, writing=True) as found:
                if found != schema.REVISIONS[-1]:  # another process may have come first
                    upgrade()
            return self.write(work)

    def vacuum(self) -> None:
        """Give unused space back to the file system."""
        with self._guard(writing=True):
            if connection := self._connect(create=False):
                connection.execute("VACUUM")

    def close(self) -> None:
        """Let go of the file. The next use opens it again."""
        with _lock:
            connection, self._connection = self._connection, None
            if connection is not None:
                with suppress(*STORAGE_ERRORS):
                    connection.close()

    @contextmanager
    def _guard(self, *, writing: bool) -> Iterator[None]:
        with _lock:
            try:
                yield
            except BaseException as error:
                self.close()
                if not isinstance(error, (FaultError, *STORAGE_ERRORS)):
                    raise
                failure = error if isinstance(error, FaultError) else diagnose(error, self.path)
                if failure.fault is Fault.LOCKED:
                    _blocked.update({(self.path, False), (self.path, True)})
                elif failure.fault is Fault.DAMAGED:
                    self._damage = (self._version(), failure.detail)
                raise failure from None
            # A read gets past some locks that stop a write, so it says nothing of writes.
            _blocked.difference_update({(self.path, False), (self.path, writing)})

    @contextmanager
    def _transaction(self, connection: Connection, *, writing: bool) -> Iterator[str | None]:
        self._set_wait(connection, writing=writing)
        with connection:  # commits, or rolls back
            # Not IMMEDIATE, which may wait for readers again at each page it spills.
            connection.execute("BEGIN EXCLUSIVE" if writing else "BEGIN")
            # Every time: a newer release may have upgraded the file since it was opened.
            yield revision.identify(connection, self.path)

    def _set_wait(self, driver: Connection, *, writing: bool) -> None:
        brief = not self._patient and (self.path, writing) in _blocked
        driver.execute(f"PRAGMA busy_timeout = {1000 * (BRIEF_WAIT if brief else WAIT):.0f}")

    def _connect(self, *, create: bool) -> Connection | None:
        status = self._status()
        if status and self._connection and self._opened == _identity(status):
            return self._connection
        self.close()  # forked, or the file has been moved, replaced or deleted
        if status:
            revision.screen(self.path, status.st_size)
        elif create:
            self.path.parent.mkdir(parents=True, exist_ok=True)
        else:
            return None
        uri = f"{self.path.as_uri()}?mode={'ro' if self._source else 'rwc' if create else 'rw'}"
        driver = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
        self._connection, self._opened = driver, _identity(status or self.path.stat())
        driver.execute("PRAGMA foreign_keys = ON")
        driver.execute("PRAGMA page_size = 16384")  # for a new file; rows run to kilobytes
        return self._connection

    def _status(self) -> os.stat_result | None:
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return None
        except ValueError as error:  # a name that no file can have
            raise FaultError(Fault.PATH, self.path, str(error)) from None
        if not stat.S_ISREG(status.st_mode):
            raise FaultError(Fault.PATH, self.path, "not a regular file")
        return status

    def _version(self) -> tuple[int, ...]:
        """Something that changes when the file is replaced or restored."""
        try:
            status = self.path.stat()
        except OSError:
            return ()
        return (status.st_ino, status.st_size, status.st_mtime_ns)


def fetch(connection: Connection, statement: str, *parameters: object) -> list[Any]:
    """All rows of a query. Text that is not UTF-8 comes back mangled, to fail its checksum."""
    try:
        return connection.execute(statement, parameters).fetchall()
    except sqlite3.OperationalError as error:
        if "decode" not in str(error):
            raise
    connection.text_factory = lambda data: data.decode(errors="replace")  # too slow to use always
    try:
        return connection.execute(statement, parameters).fetchall()
    finally:
        connection.text_factory = str


def absolute(path: str | os.PathLike[str]) -> Path:
    """A path that still names the same file after a change of directory."""
    return Path(os.path.expanduser(path)).absolute()


def _identity(status: os.stat_result) -> tuple[int, ...]:
    return (os.getpid(), status.st_dev, status.st_ino)
