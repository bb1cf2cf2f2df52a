"""Tells which code a file is for: by its suffix, and JSON and other text by its content."""

import re

from quasinv.errors import MapFileError
from quasinv.interop.text import FilePath, as_path, read_text

PYAT, XSUITE, MADX, ELEGANT, SAVED = "pyAT", "Xsuite", "MAD-X", "Elegant", "quasinv"

_SUFFIXES = {".mat": PYAT, ".m": PYAT, ".lte": ELEGANT} | dict.fromkeys(
    (".madx", ".seq", ".str", ".beam"), MADX
)
# Keys, and not parsed JSON, so that a cut file is still known for what it is.
_KEYS = {
    SAVED: r'"format"\s*:\s*"quasinv"',
    PYAT: r'"(atjson|PassMethod)"\s*:',
    XSUITE: r'"(__class__|element_names|xtrack_version|lines?)"\s*:',
}
_SEQUENCE = re.compile(r":\s*(sequence\s*,[^;]{0,300}|line\s*=\s*\([^;:&]*\)\s*);", re.I)


def kind_of(path: FilePath) -> str | None:
    """None for a file that is neither a lattice nor quasinv's JSON."""
    if kind := _SUFFIXES.get(suffix(path)):
        return kind
    text = read_text(path)
    if text.lstrip().startswith("{"):
        return next((kind for kind, key in _KEYS.items() if re.search(key, text)), None)
    return MADX if _SEQUENCE.search(text) else None


def suffix(path: FilePath) -> str:
    """In lower case, and without .gz."""
    name = as_path(path).name.lower().removesuffix(".gz")
    return name[name.rfind(".") :] if "." in name else ""


def text_of(path: FilePath, kind: str) -> str:
    """With plain line ends. Refused if it is empty, or no text."""
    text, name = read_text(path).rstrip("\x1a"), as_path(path).name
    if not text.strip():
        raise MapFileError(f"{name} is empty. Give a lattice file.")
    if "\0" in text:
        raise MapFileError(f"{name} is not text, so it is no lattice of {kind}. Check the path.")
    return re.sub(r"\r*\n|\r", "\n", text).replace("\ufeff", "").replace("\xa0", " ")
