"""The cache's storage: text in, text out, with no knowledge of the mathematics."""

from __future__ import annotations

import itertools
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path

from quasinv.errors import QuasinvWarning
from quasinv.store import entries, kept, results, schema
from quasinv.store.connection import CacheFile, absolute
from quasinv.store.faults import Fault, FaultError
from quasinv.store.records import Entry, Kept, Key, Record, Verification


class Database:
    """One cache file, shared safely by threads, processes and forked children.

    Nothing is opened until first use, and only a write creates the file. Lookups and stores
    survive any fault of the file, with one `QuasinvWarning` in the object's life. Maintenance
    raises `CacheError`.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = absolute(path)
        self._file = CacheFile(self.path)
        self._faults = itertools.count()  # atomic, so of several threads only one warns

    def __repr__(self) -> str:
        return f"Database({str(self.path)!r})"

    def __reduce__(self) -> tuple[type[Database], tuple[Path]]:
        return type(self), (self.path,)

    def get(self, key: Key) -> Record | None:
        """The record under a key, or None if it is absent, damaged or out of reach."""
        try:
            stored = self._file.read(lambda connection: entries.find(connection, key), None)
        except FaultError as error:
            self._warn(error)
            return None
        if stored and not stored.intact:
            self._warn(FaultError(Fault.CHECKSUM, self.path))
            return None
        return stored.record if stored else None

    def put(self, records: Iterable[Record]) -> None:
        """Store records, all or none. An entry already there is replaced only if damaged."""
        batch, now = list(records), schema.timestamp()  # a generator must not run under the lock
        try:
            if batch:
                self._file.write(lambda c: [entries.add(c, record, now) for record in batch])
        except FaultError as error:
            self._warn(error)

    def get_results(self, keys: Sequence[str]) -> dict[str, str]:
        """The intact scan results among these digests."""
        try:
            found = self._file.read(lambda c: results.find(c, keys), results.Found({}, {}))
        except FaultError as error:
            self._warn(error)
            return {}
        if found.damaged:
            self._warn(FaultError(Fault.CHECKSUM, self.path))
        return {result.digest: result.value for result in found.intact.values()}

    def put_results(self, items: Mapping[str, str], label: str) -> None:
        """Store JSON text by digest, all or none. A result is replaced only if damaged."""
        label, now = schema.storable(label), schema.timestamp()
        batch = [results.Result(digest, label, now, value) for digest, value in items.items()]
        try:
            if batch:
                self._file.write(lambda connection: results.add(connection, batch))
        except FaultError as error:
            self._warn(error)

    def keep(self, digest: str, description: str, value: str) -> None:
        """Store kept work, which `get_results` finds."""
        row = digest, schema.storable(description), schema.timestamp(), value
        try:
            self._file.write(lambda connection: kept.add(connection, *row))
        except FaultError as error:
            self._warn(error)

    def kept_work(self) -> list[Kept]:
        """Oldest first."""
        with self._afresh() as file:
            return file.read(kept.listing, [])

    def entries(self) -> list[Entry]:
        """Every entry, oldest first."""
        with self._afresh() as file:
            return file.read(entries.listing, [])

    def result_count(self) -> int:
        """The number of scan results."""
        with self._afresh() as file:
            return file.read(results.count, 0)

    def verify(self) -> Verification:
        """Check the file's structure and every checksum. Damage is reported, not raised."""
        from quasinv.store import maintenance

        with self._afresh() as file:
            return maintenance.verify(file)

    def prune(
        self,
        *,
        older_than_days: float | None = None,
        method: str | None = None,
        keep_versions: tuple[int, str] | None = None,
        damaged: bool = False,
        results: bool = False,
        everything: bool = False,
    ) -> int:
        """Delete, reclaim the space, and return the number of entries and results deleted.

        See `Cache.prune`. `keep_versions` are those of the algorithm, and of kept work.
        """
        from quasinv.store import maintenance

        with self._afresh() as file:
            return maintenance.prune(
                file,
                older_than_days=older_than_days,
                method=method,
                keep_versions=keep_versions,
                damaged=damaged,
                scan_results=results,
                everything=everything,
            )

    def export(self, path: str | os.PathLike[str]) -> int:
        """Copy to a new cache file; returns the number of entries and results copied.

        Damaged content is left out, with a warning.
        """
        from quasinv.store import maintenance

        with self._afresh() as file:
            return maintenance.export(file, absolute(path))

    def import_(self, path: str | os.PathLike[str]) -> int:
        """Merge another cache, read only; returns the number of entries and results added.

        Damaged content is left out, with a warning.
        """
        from quasinv.store import maintenance

        with self._afresh() as file:
            return maintenance.import_(file, absolute(path))

    def close(self) -> None:
        """Let go of the file. The next use opens it again."""
        self._file.close()

    def _afresh(self) -> closing[CacheFile]:
        # Maintenance must see the disk, not pages that a connection remembers.
        return closing(CacheFile(self.path, patient=True))

    def _warn(self, error: FaultError) -> None:
        if next(self._faults) == 0:
            message = f"{error} Results are computed as usual."
            warnings.warn(message, QuasinvWarning, stacklevel=3)
