"""Files as people, Windows and spreadsheets save them."""

import codecs
import gzip
import io
import math
import os
import re
import secrets
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from quasinv import limits
from quasinv.errors import InputError, LimitError, MapFileError, shown

FilePath = str | os.PathLike[str]

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ed]([-+]?\d+)|([-+]\d{3}))?", re.I | re.A)
_FENCE = re.compile(r"\s*```\w*")
_GZIP = b"\x1f\x8b"
_PLAIN = {0x2212: "-", 0x2013: "-", 0xFEFF: "", 0x200B: "", 0x1A: "", 0x201C: '"', 0x201D: '"'}


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A path must be text or a Path, not {shown(path)}.")
    return Path(os.path.expanduser(path))


def suffix_of(path: FilePath, *known: str) -> str:
    """The suffix in lower case, refused unless it is one of two or more known ones."""
    if (suffix := as_path(path).suffix.lower()) not in known:
        choices = f"{', '.join(known[:-1])} or {known[-1]}"
        raise InputError(f"Cannot tell a format from {path}. End it in {choices}.")
    return suffix


def read_bytes(path: FilePath) -> bytes:
    """Unpacked, if it is gzipped."""
    source = as_path(path)
    try:
        with source.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
        if data.startswith(_GZIP) and len(data) <= limits.FILE_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise MapFileError(f"{path} is gzipped, and cut short or damaged. Copy it again.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise MapFileError(f"Cannot read {path}: {reason}. Check the path.") from None
    if len(data) > limits.FILE_BYTES:
        raise LimitError(
            f"{path} is over the limit of {limits.FILE_BYTES // 10**6} MB. Write the map with a "
            "lower degree or fewer variables."
        )
    return data


def read_text(path: FilePath) -> str:
    data = read_bytes(path)
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        encoding = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else ""
    # What matters is ASCII, so a code page can only spoil titles.
    text = data.decode(encoding or "utf-8-sig", errors="replace")
    if (fence := _FENCE.match(text)) and text.rstrip().endswith("```"):  # copied from Markdown
        return text[fence.end() :].rstrip().removesuffix("```")
    return text


def write_bytes(path: FilePath, data: bytes) -> None:
    """All or nothing: an old file stays until the new one is whole."""
    target = Path(os.path.realpath(as_path(path)))
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
    try:
        draft.write_bytes(data)
        draft.replace(target)
    except OSError as error:
        if os.path.exists(draft):
            draft.unlink()
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None


@dataclass(frozen=True)
class Line:
    """One line that is not blank, which knows where it came from."""

    name: str
    number: int
    text: str

    def fault(self, what: str) -> MapFileError:
        return MapFileError(
            f"{self.name}, line {self.number}: {what}. The line is {self.text.strip()[:100]!r}. "
            "Correct it, or write the file again."
        )

    def real(self, token: str) -> float:
        """Fortran's forms included: 1.5D-3, and 1.5-100 where the exponent has no room for E."""
        match = _NUMBER.fullmatch(token)
        value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else math.nan
        if not math.isfinite(value):
            raise self.fault(f"{token[:40]!r} is not a finite number")
        return value

    def whole(self, token: str, most: int = limits.DEGREE) -> int:
        number = _whole(token)
        if number is None:
            raise self.fault(f"{token[:40]!r} is not a whole number")
        if number > most:
            raise self.fault(f"{token} is over the limit of {most}")
        return number


@lru_cache(maxsize=256)
def _whole(token: str) -> int | None:
    match = re.fullmatch(r"\+?(\d{1,9})(?:[.,]0*)?", token, re.A)
    return int(match[1]) if match else None


def lines_of(text: str, name: str) -> list[Line]:
    lines = re.split(r"\r*\n|\r", text.translate(_PLAIN))
    return [Line(name, k, line) for k, line in enumerate(lines, start=1) if line.strip()]


def digits_in(token: str) -> int:
    """How many significant digits a number was printed with."""
    return len(re.sub(r"\D", "", re.split("[eEdD]", token)[0]).lstrip("0"))
