"""The cache as the rest of the package uses it: memory first, then the file, then the solve."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from quasinv.maps.map import Map
from quasinv.store.records import Key, Record
from quasinv.theory.common.coefficients import Coefficients

if TYPE_CHECKING:
    from quasinv.store.database import Database

C = TypeVar("C", bound=Coefficients)

_IN_MEMORY = 128


class LayeredCache:
    """The most recent invariants in memory, in front of the database."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._memory: dict[Hashable, Any] = {}

    @cached_property
    def database(self) -> Database:
        from quasinv.store.database import Database  # it imports SQLAlchemy

        return Database(self.path)

    def forget(self) -> None:
        self._memory.clear()

    def fetch(
        self,
        request: Hashable,
        m: Map,
        keys_of: Callable[[], Sequence[Key]],
        decode: Callable[..., C],
        compute: Callable[[], C],
        encode: Callable[[Sequence[Key], C], list[Record]],
    ) -> C:
        """An invariant that is stored as one record for each mode."""
        if (known := self._memory.get(request)) is not None:
            same: C = known if known.map is m else replace(known, map=m)
            return same
        keys = keys_of()
        records = [self.database.get(key) for key in keys]
        found = compute() if None in records else decode(*records)
        if None in records:
            self.database.put(encode(keys, found))
        if len(self._memory) >= _IN_MEMORY:
            self._memory.pop(next(iter(self._memory.copy()), None), None)  # threads share it
        self._memory[request] = found
        return found
