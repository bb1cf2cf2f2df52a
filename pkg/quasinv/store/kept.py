"""Kept work: conversions, series and analyses, inside the caller's transaction.

They are rows of `results`, so that earlier releases can still share the file. The digest is
"kind/version/key", and the label starts with the size, which so is known without reading the value.
"""

from sqlite3 import Connection

from quasinv.store import results
from quasinv.store.connection import fetch
from quasinv.store.records import Kept
from quasinv.store.schema import time_of

MOST_BYTES = 256_000_000  # of all together

# By the index, so that a million scan points are not read.
_ROWS = (
    "SELECT id, digest, label, created, CAST(label AS INTEGER) FROM results "
    "WHERE digest > ? AND digest < ?"
)
KINDS = "conversion", "series", "analysis"


def add(connection: Connection, digest: str, description: str, created: str, value: str) -> None:
    """In place of any row with this digest, which its reader could not use."""
    if len(value) <= MOST_BYTES:
        connection.execute("DELETE FROM results WHERE digest = ?", (digest,))
        label = f"{len(value)} {description}"
        results.add(connection, [results.Result(digest, label, created, value)])
        trim(connection)


def trim(connection: Connection) -> None:
    """Delete the oldest beyond the bound. SQLite uses their space again."""
    total, doomed = 0, []
    for row_id, *_, size in reversed(_rows(connection)):
        if (total := total + size) > MOST_BYTES:
            doomed.append(row_id)
    results.remove(connection, doomed)


def listing(connection: Connection) -> list[Kept]:
    """Oldest first. Checksums are not checked."""
    return [
        Kept(str(digest), str(label).partition(" ")[2], time_of(created), size)
        for _, digest, label, created, size in _rows(connection)
    ]


def _rows(connection: Connection) -> list[tuple[int, str, str, str, int]]:
    return sorted(row for kind in KINDS for row in fetch(connection, _ROWS, kind + "/", kind + "0"))
