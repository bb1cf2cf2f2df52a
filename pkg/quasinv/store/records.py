"""What the cache stores and reports, as plain values. Numbers are text here."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple


@dataclass(frozen=True)
class Key:
    """Everything that decides an entry's content."""

    map_key: str  # hex digest of the map's mathematical content
    order: int
    method: str
    options: str  # canonical text, usually ""
    algorithm: int


class Coefficient(NamedTuple):
    """One term of an invariant."""

    exponents: str  # powers of p and of q, such as "2,1"; or of x, px, y and py
    value: str
    approx: float | None  # the nearest double, for SQL users


class Constant(NamedTuple):
    """One constant C_k of an invariant."""

    k: int
    value: str
    approx: float | None


@dataclass(frozen=True)
class Record:
    """One invariant. Its rows come back in the order they were stored."""

    key: Key
    description: str  # a human label of the map
    arithmetic: str  # "exact", "float" or "symbolic"
    resonance: str | None  # such as "1/3"
    coefficients: tuple[Coefficient, ...]
    constants: tuple[Constant, ...]


@dataclass(frozen=True)
class Entry:
    """One line of a listing: a record without its rows."""

    key: Key
    description: str
    arithmetic: str
    resonance: str | None
    created: datetime  # UTC
    size: int  # bytes of text in the record's values


@dataclass(frozen=True)
class Kept:
    """One line of a listing: a conversion, a ring's series or an analysis."""

    digest: str  # "kind/version/key"
    description: str
    created: datetime  # UTC
    size: int  # bytes

    @property
    def kind(self) -> str:
        return self.digest.partition("/")[0]


@dataclass(frozen=True)
class Verification:
    """What a check of the whole file looked at, and what it found damaged."""

    entries: int
    results: int
    damaged_entries: tuple[Key, ...]
    damaged_results: tuple[str, ...]
    problems: tuple[str, ...]  # faults in the file's structure, in SQLite's words
    kept: int = 0  # conversions, series and analyses; damaged ones are among `damaged_results`

    @property
    def ok(self) -> bool:
        """Whether nothing is damaged."""
        return not (self.damaged_entries or self.damaged_results or self.problems)
