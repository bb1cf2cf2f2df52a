"""An invariant as a table for people to read."""

from collections.abc import Sequence
from fractions import Fraction

from flint import arb, fmpq

from quasinv.display import Columns
from quasinv.numbers import balls
from quasinv.numbers.text import number_text

Section = list[tuple[str, object]]  # names and numbers

_LONGEST_FRACTION = 60


def _cells(value: object) -> list[str]:
    if not isinstance(value, Fraction):
        return [f"{value: .15g}" if isinstance(value, float) else str(value)]
    with balls.precision(64):  # a float may not hold it
        decimal = arb(fmpq(value.numerator, value.denominator)).str(15, radius=False)
    exact = number_text(value)
    exact = exact if len(exact) <= _LONGEST_FRACTION else f"({len(exact)} characters)"
    return [text if text[0] == "-" else f" {text}" for text in (decimal, exact)]


def monomial(names: Sequence[str], powers: Sequence[int]) -> str:
    return " ".join(x if k == 1 else f"{x}^{k}" for x, k in zip(names, powers, strict=True) if k)


def as_text(head: str, sections: list[Section]) -> str:
    blocks = [[[name, *_cells(value)] for name, value in section] for section in sections]
    columns = zip(*[row for block in blocks for row in block], strict=True)
    widths = [max(map(len, column)) for column in columns]
    texts = (
        "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in x) for x in blocks
    )
    return "\n\n".join([head, *filter(None, texts)])


def as_columns(sections: list[Section]) -> list[Columns]:
    """For Jupyter: the constants, and the terms."""
    found: list[Columns] = []
    for head, section in zip(("constant", "term"), sections, strict=True):
        rows = [[name, *_cells(value)] for name, value in section]
        found.append(dict(zip((head, "value", "exact"), zip(*rows, strict=True), strict=False)))
    return found
