"""The statements of an Elegant file, and its lines unrolled.

pyAT's parser would drop `-2*CELL`, and pass over what it does not know. So it
 is given one element at a time.
"""

import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from quasinv import limits
from quasinv.errors import LimitError, MapFileError
from quasinv.interop.lattices import kinds
from quasinv.interop.text import Line

Values = dict[str, float | str]  # text where it is no number
Place = tuple[str, bool]  # a name, and whether it is passed backwards

_NAME = r'"[^"]+"|[^\s:,=()*"-][^\s:,=()*"]*'
_DEFINITION = re.compile(rf"({_NAME})\s*:\s*({_NAME})\s*,?(.*)")
_ATTRIBUTE = re.compile(r'\s*(\w+)\s*=\s*("[^"]*"|[^\s,"]+)[\s,]*')
_MEMBER = re.compile(rf"[\s,]*(?:(\))|(-?)\s*(?:(\d{{1,9}})\s*\*\s*(-?))?\s*(\(|{_NAME}))")
_FUNCTIONS = {
    **{name: getattr(math, name) for name in ("tan", "asin", "acos", "atan", "exp")},
    **{"ln": math.log, "abs": abs, "chs": lambda x: -x, "sqr": lambda x: x * x},
}


@dataclass(frozen=True)
class Definition:
    kind: str
    values: Values
    line: Line


@dataclass(frozen=True)
class Member:
    part: "str | Sequence[Member]"
    count: int
    is_reversed: bool


@dataclass
class Definitions:
    rpn: Any  # pyAT's calculator
    elements: dict[str, Definition] = field(default_factory=dict)
    lines: dict[str, list[Member]] = field(default_factory=dict)
    used: str | None = None  # by a USE statement
    files: int = 0

    def __post_init__(self) -> None:
        self.rpn.operators |= {name: (function, 1) for name, function in _FUNCTIONS.items()}

    def read(self, *callers: Path) -> None:
        """The last of the paths. Each of the others includes the next."""
        self.files += 1
        if self.files > limits.LATTICE_FILES or len(callers) > limits.NESTING:
            raise MapFileError(f"{callers[-1].name} is included without end. Take that out.")
        for line in _statements(callers[-1]):
            if line.text.startswith("%"):
                self._value(line.text[1:])
            elif match := re.fullmatch(r'#include\s*:?\s*"?([^"]+)"?', line.text, re.I):
                places = [x / match[1] for x in (callers[0].parent, callers[-1].parent, Path())]
                self.read(*callers, next(filter(os.path.isfile, places), places[0]))
            elif match := re.fullmatch(rf"use\b[\s,]*({_NAME})", line.text, re.I):
                self.used = _name(match[1])
            elif line.text.upper() == "RETURN":
                return
            elif match := _DEFINITION.fullmatch(line.text):
                self._define(_name(match[1]), _name(match[2]), match[3].strip(), line)
            else:
                raise line.fault("this is no statement of Elegant")

    def _define(self, name: str, kind: str, rest: str, line: Line) -> None:
        if name in self.elements or name in self.lines:
            raise line.fault(f"{name:.50} is defined twice")
        if kind == "LINE":
            self.lines[name] = _members(rest.removeprefix("="), line)
            return
        if _ATTRIBUTE.sub("", rest):
            raise line.fault("its attributes are not NAME=VALUE, or are cut short")
        values = {key.upper(): self._value(x.strip('"')) for key, x in _ATTRIBUTE.findall(rest)}
        if like := self.elements.get(kind) if kind != name else None:
            kind, values = like.kind, like.values | values
        self.elements[name] = Definition(kind, values, line)

    def _value(self, text: str) -> float | str:
        self.rpn.stack.clear()
        try:
            value = float(self.rpn.evaluate(text))
        except (SyntaxError, ArithmeticError, LookupError, TypeError, ValueError):
            return text
        return value if math.isfinite(value) else text

    def outer(self) -> list[str]:
        """The lines that are part of no other."""
        inner = {name for members in self.lines.values() for name in _names(members)}
        return [name for name in self.lines if name not in inner]

    def unrolled(self, part: str | Sequence[Member], within: tuple[str, ...] = ()) -> list[Place]:
        if isinstance(part, str):
            if part in self.elements:
                return [(part, False)]
            if part not in self.lines or part in within or len(within) > limits.NESTING:
                fault = "contains itself" if part in self.lines else "is not defined"
                raise MapFileError(f"{part:.50} in the line {within[-1]:.50} {fault}. Correct it.")
            return self.unrolled(self.lines[part], (*within, part))
        places: list[Place] = []
        for member in part:
            own = self.unrolled(member.part, within)
            if len(places) + len(own) * member.count > limits.CHAIN_ELEMENTS:
                raise LimitError(
                    f"The line {within[-1]:.50} has over {limits.CHAIN_ELEMENTS} elements, "
                    "which is the limit."
                )
            if member.is_reversed:
                own = [(name, not is_reversed) for name, is_reversed in reversed(own)]
            places += own * member.count
        return places


def _name(text: str) -> str:
    return text[1:-1] if text.startswith('"') else text.upper()


def _names(members: Sequence[Member]) -> Iterator[str]:
    for member in members:
        yield from [member.part] if isinstance(member.part, str) else _names(member.part)


def _statements(path: Path) -> Iterator[Line]:
    """Without comments, and joined where a line ends in &."""
    begun: list[str] = []
    for number, raw in enumerate(kinds.text_of(path, kinds.ELEGANT).split("\n"), start=1):
        text = re.sub(r'("[^"]*")|!.*', lambda match: match[1] or "", raw).strip()
        if text.endswith("&"):
            begun.append(text[:-1])
        elif text:
            yield Line(path.name, number, "".join([*begun, text]).rstrip("; "))
            begun = []
    if begun:
        raise MapFileError(f"{path.name} ends within a statement. It is cut short.")


def _members(text: str, line: Line) -> list[Member]:
    groups: list[list[Member]] = [[]]
    at = 0
    while (match := _MEMBER.match(text, at)) and len(groups) <= limits.NESTING:
        if match[1] and len(groups) == 1:
            break
        at = match.end()
        if match[1]:
            groups.pop()
            continue
        inner: list[Member] = []
        part = inner if match[5] == "(" else _name(match[5])
        groups[-1].append(Member(part, int(match[3] or 1), bool(match[2]) != bool(match[4])))
        groups += [inner] * (part is inner)
    is_one_list = len(groups) == len(groups[0]) == 1 and not isinstance(groups[0][0].part, str)
    if text[at:].strip() or not is_one_list:
        raise line.fault("this is no whole list in brackets; the file may be cut short")
    return groups[0]
