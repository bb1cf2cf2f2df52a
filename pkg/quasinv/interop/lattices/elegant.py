"""Elegant's .lte files."""

from pathlib import Path

from quasinv.errors import MapFileError
from quasinv.interop.lattices.reading import Choice, Loaded


def load(path: Path, choice: Choice) -> Loaded:
    raise MapFileError(f"{path.name} is for Elegant. Convert it with pyAT's load_elegant.")
