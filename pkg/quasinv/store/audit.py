"""Going through everything in a file, past whatever is damaged."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from sqlite3 import Connection
from typing import TypeVar

from quasinv.store import entries, results
from quasinv.store.connection import CacheFile, fetch
from quasinv.store.faults import Fault, FaultError
from quasinv.store.records import Key, Verification

T = TypeVar("T")


class Audit:
    """One pass over a file, in short transactions so that running jobs can still write."""

    def __init__(self, file: CacheFile) -> None:
        self._file = file
        self._entries = self._results = self._kept = 0
        self._damaged_entries: list[Key] = []
        self._damaged_results: list[str] = []
        self._problems: list[str] = []

    def check_structure(self) -> None:
        """Run SQLite's own check of every page and index."""
        rows = self._read(lambda c: fetch(c, "PRAGMA integrity_check"))
        self._problems += [line for (line,) in rows or () if line != "ok"]

    def intact_entries(self) -> Iterator[entries.Stored]:
        """Each entry that passes its checks."""
        for entry_id, key in (self._read(entries.keys) or {}).items():
            known = len(self._problems)
            stored = self._read(partial(entries.audit, entry_id=entry_id))
            if stored is None and len(self._problems) == known:
                continue  # pruned meanwhile
            self._entries += 1
            if stored and stored.intact:
                yield stored
            else:
                self._damaged_entries.append(key)

    def intact_results(self) -> Iterator[list[results.Result]]:
        """The results that pass their checksums, a page at a time."""
        after = 0
        while found := self._read(partial(results.page, after=after)):
            if not (ids := [i for i in (*found.intact, *found.damaged) if i > after]):
                return
            after = max(ids)
            rows = found.intact | found.damaged
            kept = sum("/" in str(rows[i].digest) for i in ids)
            self._results, self._kept = self._results + len(ids) - kept, self._kept + kept
            self._damaged_results += [str(result.digest) for result in found.damaged.values()]
            yield list(found.intact.values())

    def report(self) -> Verification:
        """What has been seen so far."""
        return Verification(
            self._entries,
            self._results,
            tuple(self._damaged_entries),
            tuple(self._damaged_results),
            tuple(dict.fromkeys(self._problems)),
            self._kept,
        )

    def _read(self, work: Callable[[Connection], T]) -> T | None:
        try:
            return self._file.read(work, None)
        except FaultError as error:
            if error.fault is not Fault.DAMAGED:
                raise
            self._problems.append(error.detail)
            return None
