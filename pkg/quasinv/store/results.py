"""Reading and writing scan points and kept work, inside the caller's transaction."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from sqlite3 import Connection
from typing import NamedTuple

from quasinv.store import checksum
from quasinv.store.connection import fetch

_BATCH = 900  # SQLite before 3.32 allows 999 parameters in a statement
_PAGE = 5000
KEPT = "%/%"  # the digests of kept work; a scan point's is plain hex

_ALL = "SELECT digest, label, created, value, checksum, id FROM results"


class Result(NamedTuple):
    """The content of one row."""

    digest: str
    label: str
    created: str
    value: str


class Found(NamedTuple):
    """Rows by id, split by whether they pass their checksum."""

    intact: dict[int, Result]
    damaged: dict[int, Result]


def find(connection: Connection, digests: Sequence[str]) -> Found:
    """The rows that exist for these digests."""
    found = Found({}, {})
    for start in range(0, len(digests), _BATCH):
        batch = digests[start : start + _BATCH]
        statement = f"{_ALL} WHERE digest IN ({', '.join('?' * len(batch))})"
        _check(fetch(connection, statement, *batch), found)
    return found


def page(connection: Connection, after: int) -> Found:
    """The next few thousand rows after an id, for going through the table in little memory."""
    found = Found({}, {})
    _check(fetch(connection, f"{_ALL} WHERE id > ? ORDER BY id LIMIT ?", after, _PAGE), found)
    return found


def add(connection: Connection, items: Sequence[Result]) -> int:
    """Store each result unless an intact one has its digest. Returns how many were stored."""
    found = find(connection, [item.digest for item in items])
    remove(connection, found.damaged)
    present = {result.digest for result in found.intact.values()}
    rows = [(*item, checksum.of_result(*item)) for item in items if item.digest not in present]
    connection.executemany(
        "INSERT INTO results (digest, label, created, value, checksum) VALUES (?, ?, ?, ?, ?)", rows
    )
    return len(rows)


def remove(connection: Connection, result_ids: Iterable[int]) -> None:
    """Delete rows."""
    connection.executemany("DELETE FROM results WHERE id = ?", [(x,) for x in result_ids])


def count(connection: Connection) -> int:
    """The number of scan points."""
    return int(
        fetch(connection, "SELECT count(*) FROM results WHERE digest NOT LIKE ?", KEPT)[0][0]
    )


def _check(rows: Iterable[tuple[str, str, str, str, str, int]], found: Found) -> None:
    for digest, label, created, value, expected, result_id in rows:
        result = Result(digest, label, created, value)
        try:
            intact = checksum.of_result(*result) == expected
        except TypeError:  # SQLite lets any column hold any type
            intact = False
        (found.intact if intact else found.damaged)[result_id] = result
