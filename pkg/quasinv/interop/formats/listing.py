"""The listings that descend from Berz's DA package: PTC's fort.18, MAD-NG's, DACE's, COSY's.

Each has a block for each component, with rows `index coefficient order exponents`.
"""

import math
import re
from dataclasses import replace

from quasinv import limits
from quasinv.interop.text import Line, digits_in
from quasinv.interop.vector_map import PT, Component, VectorMap

_HEADER = r"I\s+COEFFICIENT\s+ORDER\s+EXPONENTS"
_TITLE = re.compile(
    r"NO\s*=\s*(?P<no>\d+),\s*NV\s*=\s*(?P<nv>\d+)"
    r"|NV\s*=\s*(?P<ng_nv>\d+),\s*MO\s*=\s*(?P<mo>\d+)(?:,\s*NP\s*=\s*(?P<np>\d+))?(?P<rest>.*)"
)
_COSY = "I  COEFFICIENT            ORDER EXPONENTS"  # DACE's differs only in having more spaces
_EMPTY = r"ALL\s+(?:COEFFICIENTS|COMPONENTS)\s+ZERO"


def recognises(lines: list[Line]) -> bool:
    return any(re.search(_HEADER, line.text.upper()) for line in lines[:500])


def _orders(line: Line, rest: str, count: int, degree: int) -> tuple[int, ...]:
    """Each variable's own order, from the end of a MAD-NG title."""
    found = re.fullmatch(r"(?:,\s*PO\s*=\s*\d+)?(?:,\s*NO\s*=([\d\s]*))?", rest)
    if found is None:
        raise line.fault("after MO, only NP, PO and NO may come, so the header is damaged")
    orders = (degree,) * count if found[1] is None else tuple(map(line.whole, found[1].split()))
    if len(orders) != count:
        raise line.fault(f"NO needs an order for each of the {count} variables")
    return orders


class _Reader:
    def __init__(self) -> None:
        self.blocks: list[Component] = []
        self.dialect = "DACE"
        self.variables = self.degree = self.digits = self.announced = 0
        self.orders: tuple[int, ...] = ()  # of each variable: in this block,
        self.lowest: tuple[int, ...] = ()  # and the lowest in any
        self.inside = False  # a block
        self.last: tuple[int, ...] | None = None  # the term that may get its second line
        self.two_lines: bool | None = None

    def take(self, line: Line) -> None:
        text = line.text.upper().strip()
        if re.fullmatch(r"[-+.\d]\S*", text) and not text.startswith("--") and self.blocks:
            self.lone_number(line, text)
            return
        self.settle(line)
        if text.startswith("-----"):  # DACE may print the next header on the same line
            self.inside, text = False, text.lstrip("-").strip()
        if title := _TITLE.search(text):
            self.title(line, title)
        elif re.fullmatch(f"{_HEADER}|{_EMPTY}", text):
            if self.inside and self.dialect == "DACE" and self.blocks[-1]:
                raise line.fault("the block before it has no dashed line at its end")
            self.blocks += [{}] * (not self.inside or bool(self.blocks[-1]))
            self.inside = True
        elif vector := re.fullmatch(r"\[\[\[\s*(\d{1,3})\s+VECTOR:?|\[(\d{1,3})R\].*", text):
            if self.blocks:
                raise line.fault("a second map starts here, and a file may hold only one")
            self.announced = int(vector[1] or vector[2])
        elif self.inside and not re.fullmatch(r"\**|[#!].*", text):
            self.term(line, text.split())
        elif not self.blocks and re.fullmatch(r"\d+\s+\S+(\s+\d+){3,}", text):
            raise line.fault("it is a term, but the header of its block is missing or damaged")
        elif self.blocks and not re.fullmatch(r"\**|\]\]\]|[#!].*", text):
            raise line.fault("it stands outside any block of terms")

    def title(self, line: Line, title: re.Match[str]) -> None:
        self.dialect, self.inside = "PTC" if title["no"] else "MAD-NG", False
        count = line.whole(title["nv"] or title["ng_nv"], limits.VARIABLES)
        if title["np"] and line.whole(title["np"]):
            raise line.fault("the map has parameters (NP), which are not read; write it without")
        if self.variables not in (0, count):
            raise line.fault("its number of variables differs from the blocks before")
        self.variables = count
        stated = line.whole(title["no"] or title["mo"])
        self.degree = max(self.degree, stated)
        if self.dialect == "MAD-NG":
            self.orders = tuple(min(n, stated) for n in _orders(line, title["rest"], count, stated))
            self.lowest = tuple(map(min, self.orders, self.lowest or self.orders))

    def lone_number(self, line: Line, text: str) -> None:
        value = line.real(text)
        if self.last is None:
            if value or self.dialect != "PTC":
                raise line.fault("it is neither a whole term nor the second line of one")
            self.blocks.append({})  # a bare zero
            self.inside = False
        elif math.isclose(value, self.blocks[-1][self.last], rel_tol=1e-11):
            self.blocks[-1][self.last], self.last, self.two_lines = value, None, True
            self.digits = 17
        else:
            raise line.fault("its value differs from the line before")

    def settle(self, line: Line) -> None:
        if self.last is not None and self.two_lines:
            raise line.fault("a term here lacks its second line, so the file is cut or damaged")
        self.last = None

    def term(self, line: Line, cells: list[str]) -> None:
        if len(cells) < 4:
            raise line.fault("a term needs an index, a coefficient, an order and exponents")
        block, order = self.blocks[-1], line.whole(cells[2])
        if line.whole(cells[0], 10**9) != len(block) + 1:
            raise line.fault(f"term {len(block) + 1} should come here, so a line is missing")
        # Exponents are two characters wide, and touch when the second has two digits.
        fields = [part for cell in cells[3:] for part in (cell[:-2], cell[-2:]) if part]
        powers = tuple(map(line.whole, fields))
        self.variables = self.variables or len(powers)
        if len(powers) != self.variables or sum(powers) != order:
            raise line.fault(f"it needs {self.variables} exponents that add up to its order")
        if powers in block or (self.degree and order > self.degree):
            raise line.fault("its term is a repeat, or above the stated order")
        if any(power > top for power, top in zip(powers, self.orders, strict=False)):
            raise line.fault("its term is above the order that NO states for a variable")
        block[powers], self.digits = line.real(cells[1]), max(self.digits, digits_in(cells[1]))
        self.last = powers if self.dialect == "PTC" else None


def _as_cosy(found: VectorMap) -> VectorMap:
    """Its sixth variable is the kinetic energy, if the fifth is the time and not a parameter."""
    parts = found.components
    if found.variables >= 6 and (len(parts) > 4 or not any(e[4] for x in parts for e in x)):
        return replace(found, momentum=5, stated="kinetic", units=("m", "rad"))
    note = "delta is the value of COSY's parameter. If that scales the energy, it is not dp/p."
    return replace(found, notes=(note,) * (found.variables > len(parts)))


def parse(lines: list[Line]) -> VectorMap:
    reader = _Reader()
    for line in lines:
        reader.take(line)
    reader.settle(lines[-1])
    is_dace = reader.dialect == "DACE"
    needed = max(reader.announced, 2 if is_dace else reader.variables)
    if len(reader.blocks) < needed or (is_dace and reader.inside):
        raise lines[-1].fault(
            f"the file ends before its {needed} components do, so it is cut short"
        )
    if len(reader.blocks) > max(6, reader.variables):
        raise lines[-1].fault(f"{len(reader.blocks)} components are more than one map has")
    found = VectorMap(
        tuple(reader.blocks[: reader.variables]),
        reader.variables,
        lines[0].name,
        reader.degree or None,
        {"PTC": 4, "MAD-NG": 5}.get(reader.dialect),
        reader.digits,
        ("", "") if is_dace else ("m", "rad"),
        orders=reader.lowest if set(reader.lowest) - {reader.degree} else None,
        pt=PT.get(reader.dialect, ""),
    )
    is_cosy = is_dace and any(_COSY in line.text for line in lines[:500])
    return _as_cosy(found) if is_cosy else found
