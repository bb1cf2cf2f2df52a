"""PTC's map_table, as MAD-X writes it."""

import re

from quasinv.errors import MapFileError
from quasinv.interop.text import Line, digits_in
from quasinv.interop.vector_map import PT, Component, VectorMap

# NAME cannot be used: it prints an exponent of 10 or more as a star.
EXPONENTS = ("NX", "NXP", "NY", "NYP", "NDELTAP", "NT")
_NEEDED = ("COEF", "N_VECTOR", "NV", "ORDER", *EXPONENTS)


def recognises(lines: list[Line]) -> bool:
    return any(_is_header(line) for line in lines[:500])


def _is_header(line: Line) -> bool:
    return re.match(r"\s*\*\s+(.*\s)?(NAME|COEF)\b", line.text, re.I) is not None


def parse(lines: list[Line]) -> VectorMap:
    start = next(k for k, line in enumerate(lines) if _is_header(line))
    header = lines[start]
    columns = header.text.upper().split()[1:]
    if missing := [name for name in _NEEDED if name not in columns]:
        raise MapFileError(
            f"{header.name}, line {header.number}: this TFS table is not PTC's map_table, since "
            f"it lacks {', '.join(missing)}. Make one with `ptc_normal, maptable` and "
            "`write, table=map_table`."
        )
    components: list[Component] = [{} for _ in EXPONENTS]
    variables = digits = 0
    for line in lines[start + 1 :]:
        cells = line.text.split()
        if cells[0][0] in "$@#!":
            continue
        if len(cells) != len(columns):
            raise line.fault(f"it has {len(cells)} columns, and the header {len(columns)}")
        row = dict(zip(columns, cells, strict=True))
        vector, count, order, *powers = (line.whole(row[name]) for name in _NEEDED[1:])
        variables, digits = variables or count, max(digits, digits_in(row["COEF"]))
        if not (2 <= count == variables <= 6 and 1 <= vector <= 6) or any(powers[count:]):
            raise line.fault("its component or its number of variables does not fit the table")
        if sum(powers) != order:
            raise line.fault("its exponents do not add up to its order")
        if tuple(powers[:count]) in components[vector - 1]:
            raise line.fault("its term has been given before")
        components[vector - 1][tuple(powers[:count])] = line.real(row["COEF"])
    found = [bool(component) for component in components[:variables]]
    if not found or not all(found):
        number = found.index(False) + 1 if found else 1
        raise lines[-1].fault(f"the table ends without component {number}, so it is cut short")
    parts = tuple(components[:variables])
    return VectorMap(parts, variables, header.name, None, 4, digits, ("m", "rad"), pt=PT["PTC"])
