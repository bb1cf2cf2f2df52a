"""Whose file this is, which revision it has, and bringing it up to date."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from quasinv.store import schema
from quasinv.store.faults import STORAGE_ERRORS, Fault, FaultError

_HEADER_BYTES = 100


def identify(driver: sqlite3.Connection, path: Path) -> str | None:
    """The file's revision, or None if it is blank. Refuses a foreign or newer file."""
    (owner,) = driver.execute("PRAGMA application_id").fetchone()
    if owner != schema.APPLICATION_ID:
        (objects,) = driver.execute("SELECT count(*) FROM sqlite_master").fetchone()
        (version,) = driver.execute("PRAGMA user_version").fetchone()
        # A database in WAL mode may have all its tables in the log.
        if owner or objects or version or os.path.exists(f"{path}-wal"):
            raise FaultError(Fault.FOREIGN, path)
        return None
    rows = driver.execute("SELECT version_num FROM alembic_version").fetchall()
    if len(rows) != 1:
        raise FaultError(Fault.DAMAGED, path, "no single schema revision")
    revision = str(rows[0][0])
    if revision not in schema.REVISIONS:
        raise FaultError(Fault.NEWER, path, f"schema revision {revision!r}")
    return revision


def screen(path: Path, size: int) -> None:
    """Refuse a foreign or newer file before SQLite can change it.

    An ordinary connection replays a journal or log that the owner left, even just to read.
    A plain open() would not, but closing it drops every lock this process has on the file.
    """
    if 0 < size < _HEADER_BYTES:  # SQLite takes a file of one byte for an empty one
        raise FaultError(Fault.FOREIGN, path)
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro&immutable=1", uri=True)) as driver:
            identify(driver, path)
    except FaultError as error:
        if error.fault is not Fault.DAMAGED:
            raise
    except STORAGE_ERRORS:
        pass  # This look takes no lock and may meet a write half done: the locked one decides.


def load_upgrade(driver: sqlite3.Connection) -> Callable[[], None]:
    """A function that migrates in the caller's transaction, and ends it.

    Importing Alembic is slow, so it is a separate step, done before the file is locked.
    """
    from importlib import resources

    from alembic import command
    from alembic.config import Config
    from sqlalchemy import StaticPool, create_engine
    from sqlalchemy.exc import DBAPIError

    folder = resources.files("quasinv.migrations")
    engine = create_engine(
        "sqlite://", poolclass=StaticPool, pool_reset_on_return=None, creator=lambda: driver
    )
    engine.connect().close()  # its first connection rolls back whatever is open

    def upgrade() -> None:
        try:
            with engine.begin() as connection:
                config = Config(attributes={"connection": connection})
                config.set_main_option("script_location", str(folder).replace("%", "%%"))
                command.upgrade(config, "head")
        except DBAPIError as error:
            raise error.orig or error from None

    return upgrade
