"""How a cache file is recognised, and the form of its dates and labels."""

from datetime import UTC, datetime

APPLICATION_ID = 0x51494E56  # "QINV" in the file's header

# Oldest first. Listed here so that an up-to-date cache opens without importing Alembic.
REVISIONS = ("0001",)


def timestamp() -> str:
    """Now in UTC, in the form that SQLite's date functions read and write."""
    return datetime.now(UTC).strftime("%Y-%m-%d %H:%M:%S")


def time_of(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text).replace(tzinfo=UTC)
    except (TypeError, ValueError):  # one damaged date must not hide the whole listing
        return datetime.fromtimestamp(0, UTC)


def storable(label: str) -> str:
    """A label as valid UTF-8, which one made from a file's name need not be."""
    return label.encode(errors="backslashreplace").decode()
