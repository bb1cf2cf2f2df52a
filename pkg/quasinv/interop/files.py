"""Saves results, and loads them again."""

from collections.abc import Callable

from quasinv.errors import InputError
from quasinv.interop import documents, source_code, tables
from quasinv.interop.text import FilePath, as_path, read_text, write_bytes
from quasinv.maps.base import Map, require_map
from quasinv.theory.invariant import Invariant

_WRITERS: dict[str, Callable[[Invariant], str]] = {
    ".json": documents.to_json,
    ".csv": tables.invariant_csv,
    ".tfs": tables.invariant_tfs,
    ".c": source_code.to_c,
    ".f90": source_code.to_fortran,
}


def save(value: Map | Invariant, path: FilePath) -> None:
    """Write in the format that the suffix names.

    An invariant goes to .json, .csv, .tfs, .c or .f90, and a map to .json or .csv.
    """
    suffix = as_path(path).suffix.lower()
    known = list(_WRITERS) if isinstance(value, Invariant) else [".json", ".csv"]
    if suffix not in known:
        raise InputError(f"Cannot tell a format from {path}. End it in {', '.join(known)}.")
    if isinstance(value, Invariant):
        text = _WRITERS[suffix](value)
    else:
        text = (documents.to_json if suffix == ".json" else tables.map_csv)(require_map(value))
    write_bytes(path, text.encode())


def load(path: FilePath, *, map: Map | None = None) -> Map | Invariant:
    """The map or invariant in a JSON file. See `from_json`."""
    return documents.parse(read_text(path), as_path(path).name, map)
