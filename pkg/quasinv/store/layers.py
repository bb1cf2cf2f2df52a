"""The cache as the rest of the package uses it: memory first, then the file, then the solve."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from pathlib import Path

from quasinv.maps.map import Map
from quasinv.store import codec
from quasinv.store.database import Database
from quasinv.store.records import Key, Record
from quasinv.theory.coefficients import Coefficients

_IN_MEMORY = 128


class LayeredCache:
    """The most recent invariants in memory, in front of the database."""

    def __init__(self, path: Path) -> None:
        self.path, self.database = path, Database(path)
        self._memory: dict[Hashable, Coefficients] = {}

    def forget(self) -> None:
        self._memory.clear()

    def records(self, keys: Sequence[Key]) -> list[Record] | None:
        """One for each mode, or None unless the file holds them all."""
        found = [record for key in keys if (record := self.database.get(key)) is not None]
        return found if len(found) == len(keys) else None

    def remembered(
        self, request: Hashable, m: Map, make: Callable[[], Coefficients]
    ) -> Coefficients:
        if (known := self._memory.get(request)) is not None:
            return known if known.map is m else replace(known, map=m)
        found = make()
        if len(self._memory) >= _IN_MEMORY:
            self._memory.pop(next(iter(self._memory.copy()), None), None)  # threads share it
        self._memory[request] = found
        return found

    def fetch(
        self,
        keys: Sequence[Key],
        decode: Callable[..., Coefficients],
        make: Callable[[], Coefficients],
    ) -> Coefficients:
        """An invariant that is stored as one record for each mode."""
        if records := self.records(keys):
            return decode(*records)
        self.database.put(codec.encode(keys, found := make()))
        return found
