"""An invariant as a table for people to read."""

from __future__ import annotations

import html
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from flint import arb, fmpq

from quasinv.numbers import balls
from quasinv.numbers.text import number_text

if TYPE_CHECKING:
    from quasinv.theory.invariant import Invariant

_LONGEST_FRACTION = 60


def _cells(value: Any) -> list[str]:
    if not isinstance(value, Fraction):
        return [f"{value: .15g}" if isinstance(value, float) else str(value)]
    with balls.precision(64):  # a float may not hold it
        decimal = arb(fmpq(value.numerator, value.denominator)).str(15, radius=False)
    exact = number_text(value)
    exact = exact if len(exact) <= _LONGEST_FRACTION else f"({len(exact)} characters)"
    return [text if text[0] == "-" else f" {text}" for text in (decimal, exact)]


def _rows(invariant: Invariant) -> list[list[str]]:
    def monomial(i: int, j: int) -> str:
        return " ".join(x if k == 1 else f"{x}^{k}" for x, k in (("p", i), ("q", j)) if k)

    named = [(f"C_{k}", c) for k, c in enumerate(invariant.constants, start=1)]
    named += [(monomial(*powers), c) for powers, c in invariant.coefficients.items()]
    return [[name, *_cells(value)] for name, value in named]


def text_table(invariant: Invariant) -> str:
    rows = _rows(invariant)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    count = len(invariant.constants)
    head = f"Invariant ({invariant._title}) of {invariant.map.description}"
    return "\n\n".join("\n".join(part) for part in ([head], lines[:count], lines[count:]) if part)


def html_table(invariant: Invariant) -> str:
    body = "".join(
        "<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in row) + "</tr>"
        for row in _rows(invariant)
    )
    head = html.escape(f"Invariant ({invariant._title}) of {invariant.map.description}")
    return f"<details open><summary>{head}</summary><table>{body}</table></details>"
