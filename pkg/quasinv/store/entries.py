"""Reading and writing invariants, inside the caller's transaction."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import UTC, datetime
from itertools import repeat
from typing import NamedTuple, Protocol

from sqlalchemy import Connection, bindparam, delete, insert, select

from quasinv.store import checksum
from quasinv.store.connection import direct, fetch
from quasinv.store.records import Coefficient, Constant, Entry, Key, Record
from quasinv.store.schema import coefficients, constants, entries, storable


class _Header(NamedTuple):
    id: int
    description: str
    arithmetic: str
    resonance: str | None
    created: str
    checksum: str


class _Row(Protocol):
    """The columns of `entries` that hold its key and its date."""

    map_key: str
    invariant_order: int
    method: str
    options: str
    algorithm: int
    created: str


_KEY = ("map_key", "invariant_order", "method", "options", "algorithm")
_BY_KEY = direct(
    select(*entries.c[_Header._fields]).where(
        *(entries.c[name] == bindparam(name) for name in _KEY)
    )
)
_BY_ID = select(entries).where(entries.c.id == bindparam("id"))
_TERMS = (
    select(coefficients.c.exponents, coefficients.c.value, coefficients.c.approx)
    .where(coefficients.c.entry_id == bindparam("id"))
    .order_by(coefficients.c.position)
)
_COEFFICIENTS, _DEGREES = direct(_TERMS), _TERMS.with_only_columns(coefficients.c.degree)
_CONSTANTS = direct(
    select(constants.c.k, constants.c.value, constants.c.approx)
    .where(constants.c.entry_id == bindparam("id"))
    .order_by(constants.c.position)
)


class Stored(NamedTuple):
    """A record as found in the file. Use its content only if it is `intact`."""

    id: int
    record: Record
    created: str
    intact: bool


def find(connection: Connection, key: Key) -> Stored | None:
    """The entry under a key, checked against its checksum."""
    rows = fetch(connection, _BY_KEY, _key_columns(key))
    # The key asked for, not the row's: a damaged index may point at another entry.
    return _load(connection, _Header(*rows[0]), key) if rows else None


def audit(connection: Connection, entry_id: int) -> Stored | None:
    """An entry, checked against its checksum and in the columns derived for SQL users."""
    rows = fetch(connection, _BY_ID, {"id": entry_id})
    if not rows:
        return None
    stored = _load(connection, rows[0], _key(rows[0]))
    if not stored.intact:
        return stored
    degrees = [degree for (degree,) in fetch(connection, _DEGREES, {"id": entry_id})]
    expected = [_degree(term) for term in stored.record.coefficients]
    return stored._replace(intact=degrees == expected and rows[0].size == _size(stored.record))


def add(connection: Connection, record: Record, created: str) -> bool:
    """Store a record unless an intact one has its key. Returns whether it was stored."""
    for row in map(_Header._make, fetch(connection, _BY_KEY, _key_columns(record.key))):
        old = audit(connection, row.id)
        if old and old.intact:
            return False
        remove(connection, [row.id])
    record = replace(record, description=storable(record.description))
    header = _key_columns(record.key) | {
        "description": record.description,
        "arithmetic": record.arithmetic,
        "resonance": record.resonance,
        "created": created,
        "size": _size(record),
        "checksum": checksum.of_record(record, created),
    }
    entry_id = connection.execute(insert(entries), header).lastrowid
    for table, rows in (
        (coefficients, [t._asdict() | {"degree": _degree(t)} for t in record.coefficients]),
        (constants, [constant._asdict() for constant in record.constants]),
    ):
        # Deleting an entry in an SQL shell leaves its rows behind, and its id is used again.
        connection.execute(delete(table).where(table.c.entry_id == entry_id))
        if rows:
            connection.execute(
                insert(table),
                [row | {"entry_id": entry_id, "position": n} for n, row in enumerate(rows)],
            )
    return True


def remove(connection: Connection, entry_ids: Iterable[int]) -> None:
    """Delete entries with their rows."""
    if rows := [{"id": entry_id} for entry_id in entry_ids]:
        connection.execute(delete(entries).where(entries.c.id == bindparam("id")), rows)


def keys(connection: Connection) -> dict[int, Key]:
    """Every entry's key, by id, oldest first."""
    rows = fetch(connection, select(entries).order_by(entries.c.id))
    return {row.id: _key(row) for row in rows}


def listing(connection: Connection) -> list[Entry]:
    """Every entry without its rows, oldest first. Checksums are not checked."""
    return [
        Entry(_key(row), row.description, row.arithmetic, row.resonance, _time(row), row.size)
        for row in fetch(connection, select(entries).order_by(entries.c.id))
    ]


def _load(connection: Connection, row: _Header, key: Key) -> Stored:
    where = {"id": row.id}
    record = Record(
        key,
        row.description,
        row.arithmetic,
        row.resonance,
        # Coefficient._make, without a Python call for each row.
        tuple(map(tuple.__new__, repeat(Coefficient), fetch(connection, _COEFFICIENTS, where))),
        tuple(map(Constant._make, fetch(connection, _CONSTANTS, where))),
    )
    try:
        intact = checksum.of_record(record, row.created) == row.checksum
    except TypeError:  # SQLite lets any column hold any type
        intact = False
    return Stored(row.id, record, row.created, intact)


def _key(row: _Row) -> Key:
    return Key(row.map_key, row.invariant_order, row.method, row.options, row.algorithm)


def _key_columns(key: Key) -> dict[str, object]:
    # int(), because SQLite would take a NumPy integer for a blob.
    values = (key.map_key, int(key.order), key.method, key.options, int(key.algorithm))
    return dict(zip(_KEY, values, strict=True))


def _degree(term: Coefficient) -> int:
    return sum(map(int, term.exponents.split(",")))


def _size(record: Record) -> int:
    values = [t.value for t in record.coefficients] + [c.value for c in record.constants]
    return sum(len(value.encode()) for value in values)


def _time(row: _Row) -> datetime:
    try:
        return datetime.fromisoformat(row.created).replace(tzinfo=UTC)
    except (TypeError, ValueError):  # one damaged date must not hide the whole listing
        return datetime.fromtimestamp(0, UTC)
