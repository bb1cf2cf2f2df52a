"""A result's numbers as text that reads back exactly."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import overload

from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.field import Number
from quasinv.numbers.quotient import parse_quotient
from quasinv.numbers.rationals import coprime_fraction, fraction_text, parse_integer, to_float


def number_text(value: Number) -> str:
    return fraction_text(value) if isinstance(value, Fraction) else str(value)


def approximate(value: Number) -> float | None:
    """The nearest double, if there is one."""
    if not isinstance(value, Fraction | float):
        return None
    nearest = to_float(value) if isinstance(value, Fraction) else value
    return nearest if math.isfinite(nearest) else None


def parse_numbers(texts: list[str], arithmetic: str, field: ClosedForms | None) -> list[Number]:
    """The inverse of `number_text`, for text that it wrote."""
    if arithmetic == "float":
        return list(map(float, texts))
    integer = lru_cache(maxsize=None)(parse_integer)  # denominators repeat

    def parse(text: str) -> Number:
        if field is not None:
            return parse_quotient(text, field.names)
        top, _, bottom = text.partition("/")
        return coprime_fraction(integer(top), integer(bottom or "1"))

    return list(map(parse, texts))


class Unparsed(Sequence[Number]):
    """A tuple of fractions that stay text until they are asked for. Most uses need only doubles."""

    def __init__(self, texts: list[str], doubles: list[float | None]) -> None:
        self.texts, self.doubles = texts, doubles

    @cached_property
    def _fractions(self) -> tuple[Number, ...]:
        return tuple(parse_numbers(self.texts, "exact", None))

    def __len__(self) -> int:
        return len(self.texts)

    @overload
    def __getitem__(self, index: int) -> Number: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Number]: ...
    def __getitem__(self, index: int | slice) -> Number | Sequence[Number]:
        return self._fractions[index]

    def __iter__(self) -> Iterator[Number]:
        return iter(self._fractions)

    def __reduce__(self) -> tuple[type, tuple[Sequence[Number]]]:
        return tuple, (self._fractions,)
