"""The table that COSY Infinity's PM prints: a row for each monomial, a column for each component.

The variables are x, a = px/p0, y, b = py/p0, l and the kinetic energy's relative deviation.
"""

import re
from collections import defaultdict

import numpy as np

from quasinv.interop.text import Line, digits_in
from quasinv.interop.vector_map import Component, VectorMap, printed_tolerance

# A minus sign may take the only space between two columns. Fortran drops the E before three digits.
_NUMBER = r"(?>[-+]?(?:\d+\.\d*|\.\d+)(?:[ED][-+]?\d+|[-+]\d{3}(?![\d.]))?)"
_ROW = re.compile(rf"\s*((?:{_NUMBER}(?:\s+|(?=-))){{2,6}})([\d*]{{2,24}})\s*", re.I | re.A)
_END = re.compile(r"\s*-{5,}\s*")
_TIME = (0, 0, 0, 0, 1, 0)


def recognises(lines: list[Line]) -> bool:
    """By the first linear term, whose exponents no other kind of table has."""
    rows = (_ROW.fullmatch(line.text) for line in lines[:500])
    return any(row and re.fullmatch("10+", row[2]) for row in rows)


def _rows(lines: list[Line]) -> list[Line]:
    """The table without the text before and after it."""
    start = next(k for k, line in enumerate(lines) if _ROW.fullmatch(line.text))
    if start and re.search(r"\d\.\d.*\s0{3,}\s*$", lines[start - 1].text):
        start -= 1  # the constant terms, damaged
    end = next((k for k in range(start, len(lines)) if _END.fullmatch(lines[k].text)), None)
    if end is None:
        raise lines[-1].fault("COSY's table ends with a line of dashes, so this one is cut short")
    for line in lines[end:]:
        if _ROW.fullmatch(line.text):
            raise line.fault("a second map starts here, and a file may hold only one")
    return lines[start:end]


def _columns(rows: list[Line]) -> tuple[list[Component], int]:
    """The terms of each column, and the digits that they were printed with."""
    terms: dict[tuple[int, ...], list[float]] = {}
    shape, digits = None, 0
    for line in rows:
        if (row := _ROW.fullmatch(line.text)) is None:
            raise line.fault("a row needs a number for each component, and then the exponents")
        if "*" in row[2]:
            raise line.fault("an exponent above 9 has no room; print the map to order 9 at most")
        cells, powers = re.findall(_NUMBER, row[1], re.I), tuple(map(int, row[2]))
        shape = shape or (len(cells), len(powers))
        if shape != (len(cells), len(powers)):
            raise line.fault(f"the first row has {shape[0]} numbers and {shape[1]} exponents")
        if powers in terms:
            raise line.fault("its term has been given before")
        terms[powers] = [line.real(cell) for cell in cells]
        digits = max(digits, *map(digits_in, cells))
    columns = zip(*terms.values(), strict=True)
    return [{e: c for e, c in zip(terms, x, strict=True) if c} for x in columns], digits


def _undamped(parts: list[Component], variables: int, tolerance: float) -> list[Component]:
    """Without the rounding's damping or growth, which tracking would add up turn by turn.

    A matrix within the rounding of the identity follows the map, and makes its linear part
    symplectic. A larger defect stays, to be refused.
    """
    count = min(variables, 4)
    units = [tuple(row) for row in np.eye(count, variables, dtype=int).tolist()]
    matrix = np.array([[part.get(unit, 0.0) for unit in units] for part in parts[:count]])
    form = np.kron(np.eye(count // 2), [[0, 1], [-1, 0]])
    with np.errstate(all="ignore"):
        defect = matrix @ form @ matrix.T - form
        sizes = np.abs(matrix) @ np.abs(form) @ np.abs(matrix).T
        if not (np.abs(defect) <= tolerance * np.clip(sizes, 1, 100)).all():
            return parts
    mended: list[Component] = [defaultdict(float) for _ in units]
    correction = np.eye(count) + defect @ form / 2
    for k, source in np.argwhere(correction).tolist():
        for powers, value in parts[source].items():
            mended[k][powers] += float(correction[k, source]) * value
    return [*map(dict, mended), *parts[count:]]


def parse(lines: list[Line]) -> VectorMap:
    rows = _rows(lines)
    columns, digits = _columns(rows)
    # The table may have columns and exponents for planes that were not computed.
    is_timed = len(columns) > 4 and any(e[:6] == _TIME for e in columns[4])
    count = 6 if is_timed else 4 if any(columns[2:4]) else 2
    if len(columns) < min(count, 5) or any(len(e) < count for part in columns for e in part):
        raise rows[0].fault("it has too few columns or exponents for a map")
    if not is_timed and len(columns) > 4 and columns[4]:
        raise rows[-1].fault("the table lacks the row 000010 of the fifth column's own variable")
    parts = [{e[:count]: c for e, c in x.items() if not any(e[count:])} for x in columns[:count]]
    notes = [f"COSY printed {digits} digits, so each term has a noise of that size."]
    if any(any(e[count:]) for part in columns for e in part):
        notes.append("Its parameters are set to zero.")
    return VectorMap(
        tuple(_undamped(parts, count, printed_tolerance(digits))),
        count,
        lines[0].name,
        momentum=5,
        digits=digits,
        units=("m", "rad"),
        notes=tuple(notes),
        stated="kinetic",
        origin=(0.0,) * count,
    )
