"""Verifying, pruning and copying whole caches."""

from __future__ import annotations

import math
import warnings
from contextlib import closing
from functools import partial
from pathlib import Path

from sqlalchemy import ColumnElement, Connection, Table, delete, func, select, true

from quasinv.errors import CacheError, QuasinvWarning
from quasinv.store import entries, results, schema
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
    keep_algorithm: int | None,
    damaged: bool,
    scan_results: bool,
    everything: bool,
) -> int:
    """Delete what is selected and reclaim the space; see `Database.prune`."""
    if older_than_days is not None and not 0 <= older_than_days < math.inf:
        raise CacheError(f"Cannot prune by an age of {older_than_days} days: give 0 or more.")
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

    filters = [] if older_than_days is None else [old(schema.entries)]
    if method is not None:
        filters.append(schema.entries.c.method == method)
    if keep_algorithm is not None:
        filters.append(schema.entries.c.algorithm != keep_algorithm)
    if everything:
        filters = [true()]

    def work(connection: Connection) -> int:
        count = 0
        if filters:
            count += connection.execute(delete(schema.entries).where(*filters)).rowcount
        if scan_results or everything:
            count += connection.execute(delete(schema.results).where(old(schema.results))).rowcount
        if damaged:
            count += _remove_damaged(connection)
        for table in (schema.coefficients, schema.constants):  # left by deletions in a shell
            orphaned = table.c.entry_id.not_in(select(schema.entries.c.id))
            connection.execute(delete(table).where(orphaned))
        return count

    count = file.write(work)
    try:
        file.vacuum()
    except FaultError as error:
        raise CacheError(f"Removed {count}, but could not reclaim the space. {error}") from None
    return count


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

    report = audit.report()
    if report.problems and not report.entries and not report.results:
        raise _unreadable(source.path, report.problems[0])
    if not report.ok:
        warnings.warn(
            f"The cache {source.path} is damaged: {len(report.damaged_entries)} entries and "
            f"{len(report.damaged_results)} scan results were left out"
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
