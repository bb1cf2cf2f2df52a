"""Transactions on one SQLite file, safe across threads, processes and forks.

The journal mode is SQLite's default, DELETE: WAL needs shared memory, which NFS lacks.
"""

from __future__ import annotations

import os
import sqlite3
import stat
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

from sqlalchemy import ClauseElement, Connection, Executable, NullPool, create_engine
from sqlalchemy.dialects import sqlite
from sqlalchemy.exc import OperationalError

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

# One engine serves every file, so that statements are compiled once in a process.
_uri: ContextVar[str] = ContextVar("uri")
_engine = create_engine(
    "sqlite://",
    poolclass=NullPool,
    creator=lambda: sqlite3.connect(
        _uri.get(), uri=True, isolation_level=None, check_same_thread=False
    ),
)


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
            upgrade = revision.load_upgrade()
            with self._transaction(connection, writing=True) as found:
                if found != schema.REVISIONS[-1]:  # another process may have come first
                    upgrade(connection)
            return self.write(work)

    def vacuum(self) -> None:
        """Give unused space back to the file system."""
        with self._guard(writing=True):
            if connection := self._connect(create=False):
                _driver(connection).execute("VACUUM")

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
        driver = _driver(connection)
        self._set_wait(driver, writing=writing)
        with connection.begin():
            # Not IMMEDIATE, which may wait for readers again at each page it spills.
            driver.execute("BEGIN EXCLUSIVE" if writing else "BEGIN")
            # Every time: a newer release may have upgraded the file since it was opened.
            yield revision.identify(driver, self.path)

    def _set_wait(self, driver: sqlite3.Connection, *, writing: bool) -> None:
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
        _uri.set(f"{self.path.as_uri()}?mode={'ro' if self._source else 'rwc' if create else 'rw'}")
        self._connection = _engine.connect()
        self._opened = _identity(status or self.path.stat())
        driver = _driver(self._connection)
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


def fetch(
    connection: Connection,
    statement: Executable | str,
    parameters: Mapping[str, object] | None = None,
) -> Sequence[Any]:
    """All rows of a query. Text that is not UTF-8 comes back mangled, to fail its checksum.

    A `direct` statement gives plain tuples.
    """
    driver = _driver(connection)

    def rows() -> Sequence[Any]:
        if isinstance(statement, str):
            return driver.execute(statement, parameters or {}).fetchall()
        return connection.execute(statement, parameters).all()

    try:
        return rows()
    except (OperationalError, sqlite3.OperationalError) as error:
        if "decode" not in str(getattr(error, "orig", error)):
            raise
    driver.text_factory = lambda data: data.decode(errors="replace")  # too slow to use always
    try:
        return rows()
    finally:
        driver.text_factory = str


def direct(statement: ClauseElement) -> str:
    """For the driver itself, where SQLAlchemy's own work would outlast a small solve."""
    return str(statement.compile(dialect=sqlite.dialect(paramstyle="named")))


def absolute(path: str | os.PathLike[str]) -> Path:
    """A path that still names the same file after a change of directory."""
    return Path(os.path.expanduser(path)).absolute()


def _driver(connection: Connection) -> sqlite3.Connection:
    return cast(sqlite3.Connection, connection.connection.dbapi_connection)


def _identity(status: os.stat_result) -> tuple[int, ...]:
    return (os.getpid(), status.st_dev, status.st_ino)
