"""Reading and writing the points of parameter scans, inside the caller's transaction."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, select

from quasinv.store import checksum
from quasinv.store.connection import fetch
from quasinv.store.schema import results

_BATCH = 900  # SQLite before 3.32 allows 999 parameters in a statement
_PAGE = 5000

_ALL = select(*results.c["digest", "label", "created", "value", "checksum", "id"])
_BY_DIGEST = _ALL.where(results.c.digest.in_(bindparam("digests", expanding=True)))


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
        batch = list(digests[start : start + _BATCH])
        _check(fetch(connection, _BY_DIGEST, {"digests": batch}), found)
    return found


def page(connection: Connection, after: int) -> Found:
    """The next few thousand rows after an id, for going through the table in little memory."""
    found = Found({}, {})
    statement = _ALL.where(results.c.id > after).order_by(results.c.id).limit(_PAGE)
    _check(fetch(connection, statement), found)
    return found


def add(connection: Connection, items: Sequence[Result]) -> int:
    """Store each result unless an intact one has its digest. Returns how many were stored."""
    found = find(connection, [item.digest for item in items])
    remove(connection, found.damaged)
    present = {result.digest for result in found.intact.values()}
    rows = [
        item._asdict() | {"checksum": checksum.of_result(*item)}
        for item in items
        if item.digest not in present
    ]
    if rows:
        connection.execute(insert(results), rows)
    return len(rows)


def remove(connection: Connection, result_ids: Iterable[int]) -> None:
    """Delete rows."""
    if rows := [{"id": result_id} for result_id in result_ids]:
        connection.execute(delete(results).where(results.c.id == bindparam("id")), rows)


def count(connection: Connection) -> int:
    """The number of rows."""
    return connection.execute(select(func.count()).select_from(results)).scalar_one()


def _check(rows: Iterable[tuple[str, str, str, str, str, int]], found: Found) -> None:
    for digest, label, created, value, expected, result_id in rows:
        result = Result(digest, label, created, value)
        try:
            intact = checksum.of_result(*result) == expected
        except TypeError:  # SQLite lets any column hold any type
            intact = False
        (found.intact if intact else found.damaged)[result_id] = result
