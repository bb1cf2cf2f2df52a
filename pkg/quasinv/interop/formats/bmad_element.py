"""A Bmad lattice file whose whole ring is one `taylor` element.

Nothing is evaluated, so coefficients must be plain numbers, as Bmad writes them.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from quasinv.interop.formats.bmad import Series
from quasinv.interop.text import Line
from quasinv.interop.vector_map import VectorMap

_ELEMENT = re.compile(r"\s*([\w.]+)\s*:\s*taylor\s*(?=,|$)", re.I)
_ATTRIBUTE = re.compile(
    r"""\s*,\s*(?:\{(?P<term>[^{}]*)\}|(?P<key>\w+)\s*=\s*"""
    r"""(?P<value>\([^()]*\)|"[^"]*"|'[^']*'|[^,]*))\s*"""
)
_TERM = re.compile(r"\s*([1-6])\s*:\s*([^\s,|]+)\s*(?:\|\s*([1-6]*)|,([\d\s,]*))\s*")
_SPIN = re.compile(r"\s*S[1XYZ]\s*:", re.I)
# What leaves the map as it is. An offset or a tilt would not.
_LABELS = re.compile(r"l|type|alias|descrip|delta_ref_time|[xy][12]?_limit|aperture", re.I)
_SETTING = re.compile(
    r"\s*(?:(?:parameter|beginning|particle_start|bmad_com|ptc_com)\s*\[|(?:use|title)\b)[^;]*"
    r"|\s*no_digested\s*",
    re.I,
)
_ONLY = (
    "a Bmad lattice is read only if its one line is a single taylor element. For any other, have "
    "Tao write the ring's map with `show -write ring.txt taylor_map`"
)


def recognises(lines: list[Line]) -> bool:
    return any(_ELEMENT.match(line.text) for line in lines[:500])


def _statements(lines: list[Line]) -> Iterator[Line]:
    """Each on one line, under the number of its first, and without comments."""
    first, texts = lines[0], list[str]()
    for line in lines:
        kept = re.match(r"""(?:[^!"']+|"[^"]*"|'[^']*'|["'])*+""", line.text)
        if kept is None or not (text := kept[0].strip()):
            continue
        first = first if texts else line
        texts.append(text.removesuffix("&"))
        if text[-1] not in ",&({[=":
            yield replace(first, text=" ".join(texts))
            texts = []
    if texts:
        raise lines[-1].fault("its statement goes on, so the file is cut short")


def _add(line: Line, text: str, series: Series) -> None:
    if (term := _TERM.fullmatch(text)) is None:
        raise line.fault(f"{{{text[:40]}}} is no term like {{1: 0.5 | 12}}, with a plain number")
    if term[3] is None:
        exponents = term[4].replace(",", " ").split()
    else:
        exponents = [str(term[3].count(variable)) for variable in "123456"]
    series.add(line, int(term[1]) - 1, exponents, term[2])


def _series(line: Line, place: int) -> Series:
    series = Series()
    series.reference = [0.0] * 6
    while place < len(line.text):
        if (found := _ATTRIBUTE.match(line.text, place)) is None:
            raise line.fault(f"{line.text[place:][:40]!r} is no whole term or attribute")
        place, key = found.end(), found["key"]
        if key is None:
            if not _SPIN.match(found["term"]):
                _add(line, found["term"], series)
        elif key.lower() == "ref_orbit":
            orbit = re.fullmatch(r"\(([^,]+(?:,[^,]+){5})\)", found["value"])
            if orbit is None:
                raise line.fault("ref_orbit needs six numbers in brackets")
            series.reference = [line.real(x.strip()) for x in orbit[1].split(",")]
        elif short := re.fullmatch(r"tt([1-6])([1-6]*)", key, re.I):
            _add(line, f"{short[1]}: {found['value']} | {short[2]}", series)
        elif not _LABELS.fullmatch(key):
            raise line.fault(f"the attribute {key[:40]} may change the map, and is not read")
    for k, part in enumerate(series.parts):  # an element starts as the identity
        part.setdefault(tuple(int(j == k) for j in range(6)), 1.0)
    return series


def parse(lines: list[Line]) -> VectorMap:
    statements = list(_statements(lines))
    heads = [(line, head) for line in statements if (head := _ELEMENT.match(line.text))]
    if not heads:
        raise lines[-1].fault(_ONLY)
    element, head = heads[0]
    ring = re.compile(rf"\s*[\w.]+\s*:\s*line\s*=\s*\(\s*{re.escape(head[1])}\s*\)\s*", re.I)
    others = [line for line in statements if line is not element]
    for line in others:
        if not (_SETTING.fullmatch(line.text) or ring.fullmatch(line.text)):
            raise line.fault(_ONLY)
    if not any(ring.fullmatch(line.text) for line in others if line.number > element.number):
        # Terms may be left out at will, so nothing else shows that the element is whole.
        raise lines[-1].fault(
            f"the file may be cut short: `ring: line = ({head[1][:40]})` must follow the element"
        )
    return _series(element, head.end()).map(element)
