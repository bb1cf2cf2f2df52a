"""Bmad's maps, as Tao's `show taylor_map` prints them: as a table, or with -scibmad.

The variables are x, px = Px/P0, y, py, z and pz = dp/p. Each series takes the deviation from a
reference orbit, and gives the coordinate itself.
"""

import re
from collections.abc import Sequence

from quasinv.errors import MapError
from quasinv.interop.text import Line, digits_in
from quasinv.interop.vector_map import Component, VectorMap

_OUTPUTS = {name: k % 6 for k, name in enumerate(["X", "PX", "Y", "PY", "Z", "PZ", *"123456"])}
_HEADER = re.compile(r"\s*OUT\s+COEF\s+EXPONENTS\s+ORDER\s+REFERENCE\s*", re.I)
_ROW = re.compile(r"\s*(P?[XYZ]|[1-6])\s*:\s*(\S+)((?:\s+\d+){7})(?:\s+(\S+))?\s*", re.I)
_JULIA_ORBIT = re.compile(r"\s*v0_\w+\s*=\s*\[")
_JULIA_TERM = re.compile(r"\s*v_\w+\[([1-6])\]\[\[([\d\s,]*)\]\]\s*=\s*(\S+)\s*")
_CONSTANT, _PZ = (0,) * 6, (0, 0, 0, 0, 0, 1)
_SAME = 1e-9  # the table gives the reference orbit to nine decimals


class Series:
    """The six series, as their terms come in."""

    def __init__(self) -> None:
        self.parts: list[Component] = [{} for _ in range(6)]
        self.reference: list[float] = []
        self.digits = 0

    def add(self, line: Line, index: int, exponents: Sequence[str], value: str) -> None:
        powers = tuple(map(line.whole, exponents))
        if len(powers) != 6:
            raise line.fault("a term needs six exponents")
        if powers in self.parts[index]:
            raise line.fault("its term has been given before")
        self.parts[index][powers] = line.real(value)
        self.digits = max(self.digits, digits_in(value))

    def map(self, last: Line) -> VectorMap:
        # pz comes last, so a file that has its own term has all that matters.
        if not all(self.parts) or _PZ not in self.parts[5] or len(self.reference) != 6:
            raise last.fault("the map lacks some of its six series, so it is cut short")
        parts, origin = [dict(part) for part in self.parts], []
        for part, start in zip(parts, self.reference, strict=True):
            image = part.pop(_CONSTANT, 0.0)
            if abs(image - start) <= _SAME:
                origin.append(image)
            else:
                origin.append(start)
                part[_CONSTANT] = image - start
        if any(abs(c - (powers == _PZ)) > _SAME for powers, c in parts[5].items()):
            raise MapError(
                f"{last.name} changes the momentum pz. Turn RF and radiation off before making "
                "the map (Tao: `set global rf_on = F`, `set bmad_com radiation_damping_on = F`)."
            )
        return VectorMap(
            tuple(parts),
            6,
            last.name,
            momentum=5,
            digits=self.digits,
            units=("m", "rad"),
            notes=(f"Bmad made the map about dp/p = {origin[5]:g}.",) * bool(origin[5]),
            stated="dp/p",
            origin=tuple(origin),
        )


def _starts(line: Line) -> bool:
    return bool(_HEADER.fullmatch(line.text) or _JULIA_ORBIT.match(line.text))


def recognises(lines: list[Line]) -> bool:
    return any(map(_starts, lines[:500]))


def _table(lines: list[Line], series: Series) -> None:
    """Text may follow the last series, such as the spin's map or the eigenvalues."""
    for line in lines:
        if row := _ROW.fullmatch(line.text):
            index, (*exponents, order) = _OUTPUTS[row[1].upper()], row[3].split()
            if index != len(series.reference) - (row[4] is None):
                raise line.fault(
                    "the series must come in order, each with the reference orbit in its first "
                    "row, so a line is missing or out of place"
                )
            if sum(map(line.whole, exponents)) != line.whole(order):
                raise line.fault("its exponents do not add up to its order")
            series.reference += [line.real(row[4])] if row[4] else []
            series.add(line, index, exponents, row[2])
        elif _PZ not in series.parts[5] and not re.fullmatch(r"\s*(-+\s*|[#!].*)", line.text):
            raise line.fault("a term needs its output, a coefficient, six exponents and its order")


def _julia(lines: list[Line], series: Series) -> None:
    """Read as text, and never run."""
    rest = iter(lines)
    for line in rest:
        numbers, end, _ = line.text.rpartition("[")[2].partition("]")
        series.reference += map(line.real, numbers.replace(",", " ").split())
        if end:
            break
    for line in rest:
        if term := _JULIA_TERM.fullmatch(line.text):
            series.add(line, int(term[1]) - 1, term[2].replace(",", " ").split(), term[3])
        elif _PZ not in series.parts[5] and not re.match(r"\s*(#|v_\w+\s*=\s*zeros\()", line.text):
            raise line.fault("a term must read like v_z[1][[1,0,0,0,0,0]] = 0.5")


def parse(lines: list[Line]) -> VectorMap:
    start, *others = (k for k, line in enumerate(lines) if _starts(line))
    if others:
        raise lines[others[0]].fault("a second map starts here, and a file may hold only one")
    series = Series()
    if _HEADER.fullmatch(lines[start].text):
        _table(lines[start + 1 :], series)
    else:
        _julia(lines[start:], series)
    return series.map(lines[-1])
