"""Reading and writing invariants, inside the caller's transaction."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from itertools import repeat
from sqlite3 import Connection
from typing import NamedTuple

from quasinv.store import checksum
from quasinv.store.connection import fetch
from quasinv.store.records import Coefficient, Constant, Entry, Key, Record
from quasinv.store.schema import storable, time_of


class _Row(NamedTuple):
    """Of `entries`."""

    id: int
    map_key: str
    invariant_order: int
    method: str
    options: str
    algorithm: int
    description: str
    arithmetic: str
    resonance: str | None
    created: str
    size: int
    checksum: str


_COLUMNS = ", ".join(_Row._fields)
_BY_KEY = "WHERE " + " AND ".join(f"{name} = ?" for name in _Row._fields[1:6])
_OF_ENTRY = "WHERE entry_id = ? ORDER BY position"
_COEFFICIENTS = f"SELECT exponents, value, approx FROM coefficients {_OF_ENTRY}"
_DEGREES = f"SELECT degree FROM coefficients {_OF_ENTRY}"
_CONSTANTS = f"SELECT k, value, approx FROM constants {_OF_ENTRY}"


class Stored(NamedTuple):
    """A record as found in the file. Use its content only if it is `intact`."""

    id: int
    record: Record
    created: str
    intact: bool


def find(connection: Connection, key: Key) -> Stored | None:
    """The entry under a key, checked against its checksum."""
    rows = _rows(connection, _BY_KEY, *_key_columns(key))
    # The key asked for, not the row's: a damaged index may point at another entry.
    return _load(connection, rows[0], key) if rows else None


def audit(connection: Connection, entry_id: int) -> Stored | None:
    """An entry, checked against its checksum and in the columns derived for SQL users."""
    rows = _rows(connection, "WHERE id = ?", entry_id)
    if not rows:
        return None
    stored = _load(connection, rows[0], _key(rows[0]))
    if not stored.intact:
        return stored
    degrees = [degree for (degree,) in fetch(connection, _DEGREES, entry_id)]
    expected = [_degree(term) for term in stored.record.coefficients]
    return stored._replace(intact=degrees == expected and rows[0].size == _size(stored.record))


def add(connection: Connection, record: Record, created: str) -> bool:
    """Store a record unless an intact one has its key. Returns whether it was stored."""
    for row in _rows(connection, _BY_KEY, *_key_columns(record.key)):
        old = audit(connection, row.id)
        if old and old.intact:
            return False
        remove(connection, [row.id])
    record = replace(record, description=storable(record.description))
    about = record.description, record.arithmetic, record.resonance, created, _size(record)
    header = None, *_key_columns(record.key), *about, checksum.of_record(record, created)
    statement = f"INSERT INTO entries ({_COLUMNS}) VALUES ({', '.join('?' * len(header))})"
    entry_id = connection.execute(statement, header).lastrowid
    # Deleting an entry in an SQL shell leaves its rows behind, and its id is used again.
    connection.execute("DELETE FROM coefficients WHERE entry_id = ?", (entry_id,))
    connection.execute("DELETE FROM constants WHERE entry_id = ?", (entry_id,))
    connection.executemany(
        "INSERT INTO coefficients (entry_id, position, degree, exponents, value, approx) "
        "VALUES (?, ?, ?, ?, ?, ?)",
        [(entry_id, n, _degree(term), *term) for n, term in enumerate(record.coefficients)],
    )
    connection.executemany(
        "INSERT INTO constants (entry_id, position, k, value, approx) VALUES (?, ?, ?, ?, ?)",
        [(entry_id, n, *constant) for n, constant in enumerate(record.constants)],
    )
    return True


def remove(connection: Connection, entry_ids: Iterable[int]) -> None:
    """Delete entries with their rows."""
    connection.executemany("DELETE FROM entries WHERE id = ?", [(x,) for x in entry_ids])


def keys(connection: Connection) -> dict[int, Key]:
    """Every entry's key, by id, oldest first."""
    rows = _rows(connection, "ORDER BY id")
    return {row.id: _key(row) for row in rows}


def listing(connection: Connection) -> list[Entry]:
    """Every entry without its rows, oldest first. Checksums are not checked."""
    return [
        Entry(
            _key(row),
            row.description,
            row.arithmetic,
            row.resonance,
            time_of(row.created),
            row.size,
        )
        for row in _rows(connection, "ORDER BY id")
    ]


def _rows(connection: Connection, clause: str, *parameters: object) -> list[_Row]:
    found = fetch(connection, f"SELECT {_COLUMNS} FROM entries {clause}", *parameters)
    return list(map(_Row._make, found))


def _load(connection: Connection, row: _Row, key: Key) -> Stored:
    record = Record(
        key,
        row.description,
        row.arithmetic,
        row.resonance,
        # Coefficient._make, without a Python call for each row.
        tuple(map(tuple.__new__, repeat(Coefficient), fetch(connection, _COEFFICIENTS, row.id))),
        tuple(map(Constant._make, fetch(connection, _CONSTANTS, row.id))),
    )
    try:
        intact = checksum.of_record(record, row.created) == row.checksum
    except TypeError:  # SQLite lets any column hold any type
        intact = False
    return Stored(row.id, record, row.created, intact)


def _key(row: _Row) -> Key:
    return Key(row.map_key, row.invariant_order, row.method, row.options, row.algorithm)


def _key_columns(key: Key) -> tuple[object, ...]:
    # int(), because SQLite would take a NumPy integer for a blob.
    return key.map_key, int(key.order), key.method, key.options, int(key.algorithm)


def _degree(term: Coefficient) -> int:
    return sum(map(int, term.exponents.split(",")))


def _size(record: Record) -> int:
    values = [t.value for t in record.coefficients] + [c.value for c in record.constants]
    return sum(len(value.encode()) for value in values)
