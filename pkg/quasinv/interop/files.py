"""Saves results, and loads them again."""

from collections.abc import Callable

from quasinv.interop import documents, source_code, tables
from quasinv.interop.text import FilePath, as_path, read_text, suffix_of, write_bytes
from quasinv.maps.map import Map
from quasinv.theory.invariant import AnyInvariant, require_invariants

_WRITERS: dict[str, Callable[[AnyInvariant], str]] = {
    ".json": documents.to_json,
    ".csv": tables.invariant_csv,
    ".tfs": tables.invariant_tfs,
    ".c": source_code.to_c,
    ".f90": source_code.to_fortran,
}


def save(value: Map | AnyInvariant, path: FilePath) -> None:
    """Write in the format that the suffix names.

    An invariant goes to .json, .csv, .tfs, .c or .f90, and a map to .json or .csv.
    """
    if isinstance(value, Map):
        write = documents.to_json if suffix_of(path, ".json", ".csv") == ".json" else tables.map_csv
        text = write(value)
    else:
        text = _WRITERS[suffix_of(path, *_WRITERS)](require_invariants(value))
    write_bytes(path, text.encode())


def load(path: FilePath, *, map: Map | None = None) -> Map | AnyInvariant:
    """The map or invariant in a JSON file. See `from_json`."""
    return documents.parse(read_text(path), as_path(path).name, map)
