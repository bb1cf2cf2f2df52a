"""Verifying, pruning and copying whole caches."""

from __future__ import annotations

import warnings
from contextlib import closing
from functools import partial
from numbers import Real
from pathlib import Path
from sqlite3 import Connection

from sqlalchemy import ColumnElement, Table, delete, func, select, true
from sqlalchemy.dialects import sqlite

from quasinv.errors import CacheError, QuasinvWarning, shown
from quasinv.store import entries, kept, results, tables
from quasinv.store.audit import Audit
from quasinv.store.connection import CacheFile
from quasinv.store.faults import Fault, FaultError
from quasinv.store.records import Verification

_BATCH = 50  # entries copied in a transaction: few syncs, yet no long lock


def verify(file: CacheFile) -> Verification:
    """Check the file's structure and every checksum."""
    audit = Audit(file)
    audit.check_structure()
    for _ in audit.intact_entries():
        pass
    for _page in audit.intact_results():
        pass
    return audit.report()


def prune(
    file: CacheFile,
    *,
    older_than_days: float | None,
    method: str | None,
    keep_versions: tuple[int, str] | None,
    damaged: bool,
    scan_results: bool,
    everything: bool,
) -> int:
    """Delete what is selected and reclaim the space; see `Database.prune`."""
    is_age = isinstance(older_than_days, Real) and 0 <= older_than_days < 1e300
    if older_than_days is not None and not is_age:
        raise CacheError(f"older_than_days must be 0 or more, not {shown(older_than_days)}.")
    if not file.read(lambda _: True, False):
        return 0
    audit = Audit(file)
    audit.check_structure()
    if problems := audit.report().problems:  # deleting from a broken tree can lose more
        raise FaultError(Fault.DAMAGED, file.path, problems[0][:200])

    def old(table: Table) -> ColumnElement[bool]:
        if older_than_days is None or everything:
            return true()
        return func.julianday("now") - func.julianday(table.c.created) >= older_than_days

    digest, is_kept = tables.results.c.digest, tables.results.c.digest.like(results.KEPT)
    # Each filter as it applies to entries, and to kept work.
    filters = [] if older_than_days is None else [(old(tables.entries), old(tables.results))]
    if method is not None:
        filters.append((tables.entries.c.method == method, func.instr(digest, f"{method}/") == 1))
    if keep_versions is not None:
        algorithm, code = keep_versions
        filters.append((tables.entries.c.algorithm != algorithm, digest.not_like(f"%/{code}/%")))
    if everything:
        filters = [(true(), true())]

    def work(connection: Connection) -> int:
        count = 0
        if filters:
            count += _delete(connection, tables.entries, *[x for x, _ in filters])
            count += _delete(connection, tables.results, is_kept, *[x for _, x in filters])
        if scan_results or everything:
            count += _delete(connection, tables.results, ~is_kept, old(tables.results))
        if damaged:
            count += _remove_damaged(connection)
        for table in (tables.coefficients, tables.constants):  # left by deletions in a shell
            orphaned = table.c.entry_id.not_in(select(tables.entries.c.id))
            _delete(connection, table, orphaned)
        return count

    count = file.write(work)
    try:
        file.vacuum()
    except FaultError as error:
        raise CacheError(f"Removed {count}, but could not reclaim the space. {error}") from None
    return count


def _delete(connection: Connection, table: Table, *filters: ColumnElement[bool]) -> int:
    statement = delete(table).where(*filters).compile(dialect=sqlite.dialect(paramstyle="named"))
    return connection.execute(str(statement), statement.params).rowcount


def export(file: CacheFile, path: Path) -> int:
    """Copy everything intact to a new file."""
    try:
        path.touch(exist_ok=False)  # claims the name atomically
    except FileExistsError:
        raise CacheError(f"Cannot export to {path}: it exists. Choose a new name.") from None
    except (OSError, ValueError) as error:
        raise CacheError(f"Cannot export to {path} ({error}). Check the path.") from None
    try:
        with closing(CacheFile(path, patient=True)) as target:
            target.write(lambda _: None)  # the schema, even if there is nothing to copy
            return _copy(file, target)
    except BaseException:
        path.unlink(missing_ok=True)
        raise


def import_(file: CacheFile, path: Path) -> int:
    """Add everything intact from another cache."""
    with closing(CacheFile(path, source=True, patient=True)) as source:
        try:
            if source.read(lambda _: True, False):
                return _copy(source, file)
        except FaultError as error:
            if error.path == path and error.fault is Fault.DAMAGED:
                raise _unreadable(path, error.detail) from None
            raise
    raise CacheError(f"Cannot import {path}: it is missing or empty. Check the path.")


def _copy(source: CacheFile, target: CacheFile) -> int:
    audit, count = Audit(source), 0
    batch: list[entries.Stored] = []

    def add(connection: Connection) -> int:
        return sum(entries.add(connection, stored.record, stored.created) for stored in batch)

    for stored in audit.intact_entries():
        batch.append(stored)
        if len(batch) == _BATCH:
            count += target.write(add)
            batch.clear()
    if batch:
        count += target.write(add)
    for page in audit.intact_results():
        count += target.write(partial(results.add, items=page))
    target.write(kept.trim)

    report = audit.report()
    if report.problems and not (report.entries or report.results or report.kept):
        raise _unreadable(source.path, report.problems[0])
    if not report.ok:
        warnings.warn(
            f"The cache {source.path} is damaged: {len(report.damaged_entries)} entries and "
            f"{len(report.damaged_results)} other results were left out"
            f"{', and part of the file is unreadable' if report.problems else ''}. "
            "They will be computed again when needed.",
            QuasinvWarning,
            stacklevel=4,
        )
    return count


def _unreadable(path: Path, detail: str) -> CacheError:
    return CacheError(
        f"The cache {path} is too damaged to copy from ({detail}). "
        "Use another copy, or start a new cache."
    )


def _remove_damaged(connection: Connection) -> int:
    audits = (entries.audit(connection, entry_id) for entry_id in entries.keys(connection))
    doomed = [stored.id for stored in audits if stored and not stored.intact]
    entries.remove(connection, doomed)
    count, after = len(doomed), 0
    while any(found := results.page(connection, after)):
        results.remove(connection, found.damaged)
        count += len(found.damaged)
        after = max([*found.intact, *found.damaged])
    return count
