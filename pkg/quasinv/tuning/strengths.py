"""Knobs as a file: MAD-X assignments, or JSON."""

import json
import re
from collections.abc import Mapping

from quasinv.errors import InputError
from quasinv.interop.text import FilePath, suffix_of, write_bytes

SUFFIXES = ".str", ".madx", ".json"
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_.]{0,44}")
# MAD-X would take a line that starts with one of these for a statement, or refuse it.
_RESERVED = re.compile(
    "if|elseif|else|while|macro|line|const|int|real|shared|pi|twopi|degrad|raddeg|e|amu0|"
    "emass|mumass|nmass|umass|pmass|clight|qelect|hbar|erad|prad"
)


def text_for(path: FilePath, knobs: Mapping[str, float]) -> str:
    """In the format that the suffix names, with all digits."""
    if suffix_of(path, *SUFFIXES) == ".json":
        return json.dumps(dict(knobs), indent=1) + "\n"
    lower = [name.lower() for name in knobs]
    for name, read in zip(knobs, lower, strict=True):
        if not _NAME.fullmatch(name) or _RESERVED.fullmatch(read) or lower.count(read) > 1:
            raise InputError(
                f"MAD-X cannot take {name!r:.60} as a variable of its own. Save the knobs as .json."
            )
    return "".join(f"{name} = {float(value)!r};\n" for name, value in knobs.items())


def write(path: FilePath, knobs: Mapping[str, float]) -> None:
    write_bytes(path, text_for(path, knobs).encode())
