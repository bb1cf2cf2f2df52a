"""The cache as users see it."""

from __future__ import annotations

import os
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

from quasinv.errors import InputError
from quasinv.maps.map import Map, require_map
from quasinv.store import codec
from quasinv.store.layers import LayeredCache
from quasinv.store.records import Entry, Verification
from quasinv.store.version import code_version
from quasinv.theory.invariant import AnyInvariant, presented
from quasinv.theory.problem import pose


class Cache:
    """A SQLite file of invariants, scan results and work on rings, which processes can share.

    `path` defaults to $QUASINV_CACHE, or else the user's cache folder. The file is made on the
    first write. If it is locked, read-only, full or damaged, results are computed all the
    same, with one warning; only the maintenance methods raise `CacheError`.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"A cache's path must be text or a Path, not {path!r:.60}.")
        chosen = Path(os.path.expanduser(path or os.environ.get("QUASINV_CACHE") or _default()))
        # For the package's own use.
        self.internal = LayeredCache(
            (chosen / "cache.sqlite" if os.path.isdir(chosen) else chosen).absolute()
        )

    @property
    def path(self) -> Path:
        return self.internal.path

    def __repr__(self) -> str:
        return f"Cache({str(self.path)!r})"

    def __reduce__(self) -> tuple[type[Cache], tuple[Path]]:
        return Cache, (self.path,)

    def lookup(
        self, m: Map, order: int, method: str = "averaged", *, aspect: float | Fraction | str = 1
    ) -> AnyInvariant | None:
        """The stored invariant, or None. Nothing is solved."""
        problem = pose(require_map(m), order, method, aspect)
        records = self.internal.records(codec.series_keys(problem))
        return None if records is None else presented(codec.decode_series(problem, *records))

    def entries(self) -> list[Entry]:
        """What is stored, oldest first."""
        return self.internal.database.entries()

    def verify(self) -> Verification:
        """Check the file's structure and every checksum. Damage is reported, not raised."""
        return self.internal.database.verify()

    def prune(
        self,
        *,
        older_than_days: float | None = None,
        method: str | None = None,
        outdated: bool = False,
        damaged: bool = False,
        scans: bool = False,
        everything: bool = False,
    ) -> int:
        """Delete, reclaim the space, and return how many entries and scan points went.

        An entry goes if it meets all that are given of `older_than_days`, `method` and
        `outdated` (made by another version of the algorithm). Besides those, `damaged` removes
        whatever fails its checksum, and `scans` the scan points (the old ones, given an age).
        Kept work goes as entries do. Its methods are "conversion", "series" and "analysis".
        """
        self.internal.forget()
        return self.internal.database.prune(
            older_than_days=older_than_days,
            method=method,
            keep_versions=(codec.ALGORITHM, code_version()) if outdated else None,
            damaged=damaged,
            results=scans,
            everything=everything,
        )

    def export(self, path: str | os.PathLike[str]) -> int:
        """Copy all that is intact to a new cache file, and return how much that was."""
        return self.internal.database.export(path)

    def import_(self, path: str | os.PathLike[str]) -> int:
        """Add all that is intact in another cache file, and return how much was new."""
        return self.internal.database.import_(path)

    def close(self) -> None:
        """Let go of the file. The next use opens it again."""
        self.internal.database.close()


CacheChoice = Cache | bool | str | os.PathLike[str] | None


def is_default(cache: CacheChoice) -> bool:
    return cache is True or cache is None


def choose(cache: CacheChoice, *, pays: bool = True) -> Cache | None:
    """The cache that a `cache=` argument means. The default one is used only where that `pays`."""
    if is_default(cache):
        return _shared(os.environ.get("QUASINV_CACHE")) if pays else None
    if isinstance(cache, str | os.PathLike):
        return _shared(os.path.abspath(os.path.expanduser(cache)))
    if cache is False or isinstance(cache, Cache):
        return cache or None
    raise InputError(f"cache must be True, False, a path or a Cache, not {cache!r:.60}.")


@lru_cache(maxsize=16)
def _shared(path: str | None) -> Cache:
    return Cache(path)


def _default() -> Path:
    import platformdirs

    return platformdirs.user_cache_path("quasinv") / "cache.sqlite"
