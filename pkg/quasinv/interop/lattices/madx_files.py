"""MAD-X files, copied under names of our own to the folder where MAD-X runs.

So MAD-X writes nothing among the user's files, sees none of their paths, and gets plain text.
"""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from quasinv import limits
from quasinv.errors import LimitError, MapFileError
from quasinv.interop.lattices import kinds
from quasinv.interop.text import read_bytes

_STRING = r""""[^"\n]*"|'[^'\n]*'"""
_COMMENT = re.compile(rf"({_STRING})|(?:!|//)[^\n]*|/\*.*?(\*/|\Z)", re.S)
_TOKEN = re.compile(rf"{_STRING}|[;{{}}]")
_FILE = re.compile(rf"\bfile\s*=\s*({_STRING}|[^\s,;]+)", re.I)
_READS = "readtable", "readmytable", "readcorr", "sxfread"
_STOPS = "stop", "exit", "quit"


@dataclass(frozen=True)
class Statement:
    text: str  # in lower case, without strings' quotes
    is_nested: bool  # in a macro, a loop or a condition, so it may never run


@dataclass
class Copies:
    folder: Path
    statements: list[Statement] = field(default_factory=list)  # in the order of reading
    count: int = 0
    written: set[str] = field(default_factory=set)  # by the files themselves, as they run
    has_stopped: bool = False

    def of(self, path: Path) -> str:
        """The name of the copy. Files that it calls are copied too."""
        self.has_stopped = False
        return self._copy([path], is_nested=False)

    def _name(self) -> str:
        if self.count >= limits.LATTICE_FILES:
            raise LimitError(f"The lattice calls over {limits.LATTICE_FILES} files. Join them.")
        self.count += 1
        return f"quasinv{self.count}.input"

    def _copy(self, callers: Sequence[Path], *, is_nested: bool) -> str:
        path, name, pieces = callers[-1], self._name(), []
        is_blank = len(callers) > 1 and not read_bytes(path).strip()
        text = "" if is_blank else kinds.text_of(path, kinds.MADX)
        for piece, end, depth in _pieces(text, path.name):
            word = _first_word(piece)
            if not depth and word in (*_STOPS, "return"):
                # What follows is often no MAD-X. And after a stop MAD-X would answer no more.
                self.has_stopped = word in _STOPS and not is_nested
                break
            nested = is_nested or depth > 0
            plain = re.sub(r"""["']""", "", piece).strip().lower()
            self.statements.append(Statement(plain, nested))
            pieces.append(self._redirected(piece, word, callers, is_nested=nested) + end)
            if self.has_stopped:
                break
        end = "\noption, echo=false;\n"  # MAD-X would drop a last line that ends in a brace
        (self.folder / name).write_bytes("".join([*pieces, end]).encode("ascii", "replace"))
        return name

    def _redirected(
        self, piece: str, word: str, callers: Sequence[Path], *, is_nested: bool
    ) -> str:
        if not (match := _FILE.search(piece)):
            return piece
        target = match[1].strip("\"'")
        if word != "call" and word not in _READS:
            self.written.add(target)
            return piece
        places = callers[0].parent, callers[-1].parent, Path()
        found = next((x / target for x in places if os.path.isfile(x / target)), None)
        if found is None or target in self.written:  # it may be made on the way
            return piece
        if word != "call":
            (self.folder / (name := self._name())).write_bytes(read_bytes(found))
        elif len(callers) > limits.NESTING or any(map(found.samefile, callers)):
            raise MapFileError(f"{found.name} calls itself, without end. Take that call out.")
        else:
            name = self._copy([*callers, found], is_nested=is_nested)
        return f'{piece[: match.start(1)]}"{name}"{piece[match.end(1) :]}'


def _first_word(piece: str) -> str:
    """Of a command. A variable or a label may be called `stop` too."""
    match = re.match(r"\s*(\w+)\s*(?:,|\Z|\s[a-z])", piece, re.I)
    return match[1].lower() if match else ""


def _pieces(text: str, name: str) -> Iterator[tuple[str, str, int]]:
    """Each statement or head of a block, the sign that ends it, and its depth in braces.

    MAD-X would drop an unfinished statement or sequence without a word.
    """

    def cut(where: str) -> MapFileError:
        return MapFileError(f"{name} ends within {where}. It is cut short, or is no MAD-X file.")

    def blank(match: re.Match[str]) -> str:
        return match[1] or ("\0" if match[2] == "" else " ")

    text, start, depth, in_list, in_sequence = _COMMENT.sub(blank, text), 0, 0, False, False
    for token in _TOKEN.finditer(text):
        piece, sign = text[start : token.start()], token[0]
        if sign == "{" and not re.search(r"(\)|\belse|\bmacro\s*=)\s*\Z", piece[-200:], re.I):
            in_list = True  # as in knl={0, 1}
        elif sign == "}" and in_list:
            in_list = False
        elif sign in (";", "{", "}"):
            yield piece, sign, depth
            start, depth, in_list = token.end(), depth + (sign == "{") - (sign == "}"), False
            if re.search(r":\s*sequence\s*,|^\s*endsequence\s*$", piece, re.I) and not depth:
                in_sequence = ":" in piece
    if _first_word(rest := text[start:].strip()) in (*_STOPS, "return") and rest.isalpha():
        yield rest, ";", depth
    elif rest:
        raise cut("a comment" if rest == "\0" else f"the statement {' '.join(rest.split())!r:.60}")
    if depth > 0 or in_sequence:
        raise cut("a sequence" if in_sequence else "braces")
