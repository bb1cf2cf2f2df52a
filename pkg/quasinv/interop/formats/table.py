"""A table of coefficients that a person can type: component, each variable's power, coefficient."""

import csv
import re

from quasinv.interop.text import Line, digits_in
from quasinv.interop.vector_map import Component, VectorMap

_COLUMNS = {
    "component": ("component", "output", "out"),
    "q": ("q", "x", "nq", "nx", "qpower", "powerofq", "powerq"),
    "p": ("p", "px", "np", "npx", "ppower", "powerofp", "powerp"),
    "coefficient": ("coefficient", "coef", "coeff", "value"),
}
_VERTICAL = {"y": ("y", "ny"), "py": ("py", "npy")}
_COMPONENTS = {"q": 0, "x": 0, "1": 0, "p": 1, "px": 1, "2": 1, "y": 2, "3": 2, "py": 3, "4": 3}


def _cells(line: Line, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.text.split()]
    try:
        row = next(csv.reader([line.text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise line.fault(str(error)) from None
    return [cell.strip() for cell in row]


def _header(lines: list[Line]) -> tuple[int, str, list[int]] | None:
    """Its place, the delimiter, and where the component, the powers and the coefficient are."""
    for start, line in enumerate(lines[:100]):
        for delimiter in ",;\t| " if len(line.text) < 10_000 else "":
            names = [re.sub(r"[\W_]", "", cell.lower()) for cell in _cells(line, delimiter)]
            places = [[k for k, n in enumerate(names) if n in known] for known in _COLUMNS.values()]
            if all(places):
                more = [[k for k, n in enumerate(names) if n in x] for x in _VERTICAL.values()]
                places[3:3] = more if any(more) else []
                if any(len(found) != 1 for found in places):
                    raise line.fault(
                        f"the columns must be {', '.join(_COLUMNS)}, each once, and for two "
                        "planes both y and py"
                    )
                return start, delimiter, [found[0] for found in places]
    return None


def recognises(lines: list[Line]) -> bool:
    return _header(lines) is not None


def parse(lines: list[Line]) -> VectorMap:
    header = _header(lines)
    assert header is not None
    start, delimiter, places = header
    width = len(_cells(lines[start], delimiter))
    components: tuple[Component, ...] = tuple({} for _ in places[2:])
    names = "q or p" if len(components) == 2 else "x, px, y or py"
    digits, marks = 0, set()
    for line in lines[start + 1 :]:
        cells = _cells(line, delimiter)
        if not any(cells) or cells[0].startswith("#"):
            continue
        if len(cells) <= max(places) or any(cells[width:]):
            raise line.fault(f"it has {len(cells)} columns, and the header {width}")
        name, *given, value = (cells[k] for k in places)
        index = _COMPONENTS.get(re.sub(r"[.,]0*$", "", name.lower().rstrip("'’′")))
        if index is None or index >= len(components):
            raise line.fault(f"the component must be {names}, not {name[:40]!r}")
        powers = tuple(map(line.whole, given))
        if powers in components[index]:
            raise line.fault("its term has been given before")
        # Where both marks occur, one of them separates thousands.
        marks |= {mark for mark in ".," if mark in value}
        if len(marks) > 1 or (delimiter == "," and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", value)):
            raise line.fault("its comma or point may separate thousands; write numbers without")
        top, slash, bottom = value.replace(",", ".").partition("/")
        if slash and not line.real(bottom.strip()):
            raise line.fault("it divides by zero")
        components[index][powers] = line.real(top.strip()) / line.real(bottom.strip() or "1")
        digits = max(digits, digits_in(top))
    if not all(components):
        raise lines[-1].fault("the table needs rows for every component, so it may be cut short")
    return VectorMap(components, len(components), lines[0].name, digits=digits)
