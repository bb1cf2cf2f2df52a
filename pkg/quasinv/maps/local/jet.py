"""A map's Taylor coefficients about its fixed point."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from flint import arb

from quasinv._ext.series import Series
from quasinv.numbers import balls
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.field import Field, Number
from quasinv.numbers.rationals import RATIONALS, to_fraction

# (degree, the monomial's key, value), by rising degree. In the plane the key is the power of q.
V = TypeVar("V")
Terms = list[tuple[int, int, V]]


@dataclass(frozen=True, eq=False)
class Jet:
    """The series of each coordinate in the deviation from the fixed point, without constants."""

    field: Field
    parts: tuple[Series, ...]

    @staticmethod
    def of(field: Field, parts: Iterable[Series]) -> Jet:
        """Drops the constant terms, and those that cannot be told from zero."""

        def cleaned(form: dict[int, Number]) -> dict[int, Number]:
            return {key: value for key, value in form.items() if not field.vanishes(value)}

        return Jet(field, tuple(x.like([{}, *map(cleaned, x.forms[1:])]) for x in parts))

    @staticmethod
    def of_floats(tables: Sequence[Mapping[tuple[int, ...], float]], degree: int) -> Jet:
        """From {exponents: coefficient}, each taken as the rational that it is."""
        exact = (
            {e: RATIONALS.rational(Fraction(c)) for e, c in table.items() if 0 < sum(e) <= degree}
            for table in tables
        )
        return Jet(
            RATIONALS, tuple(Series.of(x, degree, RATIONALS.one, len(tables)) for x in exact)
        )

    @property
    def variables(self) -> int:
        return len(self.parts)

    @property
    def degree(self) -> int:
        return self.parts[0].degree

    @cached_property
    def terms(self) -> tuple[Terms[Number], ...]:
        return tuple(
            [(d, key, form[key]) for d, form in enumerate(part.forms) for key in sorted(form)]
            for part in self.parts
        )

    @cached_property
    def matrix(self) -> tuple[Number, ...]:
        """The linear map, row after row. In the plane: A10, A01, B10, B01."""
        return linear_entries(self.parts)

    @property
    def is_coupled(self) -> bool:
        """Whether the linear map mixes the planes."""
        n = self.variables
        return any(x != 0 for k, x in enumerate(self.matrix) if k // n // 2 != k % n // 2)

    @cached_property
    def is_odd(self) -> bool:
        return not any(any(part.forms[::2]) for part in self.parts)

    def converted(self, field: Field, convert: Callable[..., Number]) -> Jet:
        def part_in(part: Series) -> Series:
            forms = [{j: convert(c) for j, c in form.items()} for form in part.forms]
            return Series(forms, field.one, self.variables)

        return Jet(field, tuple(map(part_in, self.parts)))

    def with_generators(self, names: Sequence[str]) -> Jet:
        """An exact or closed-form jet, in closed forms that have these names too."""
        if isinstance(self.field, ClosedForms):
            field = ClosedForms(tuple(dict.fromkeys([*self.field.generators, *names])))
            return self.converted(field, field.adopt)
        field = ClosedForms(tuple(names))
        return self.converted(field, lambda value: field.rational(to_fraction(value)))

    def as_balls(self) -> Jet:
        """At the current precision."""
        return self.converted(balls.BALLS, arb)

    @cached_property
    def double_doubles(self) -> tuple[Terms[tuple[float, float]], ...]:
        with balls.precision(128):
            return tuple([(d, j, balls.split(arb(c))) for d, j, c in part] for part in self.terms)

    @cached_property
    def digest(self) -> str:
        """Equal for equal coefficients, however the map was written."""
        generators = self.field.generators if isinstance(self.field, ClosedForms) else ()
        # 70 digits of a ball are the same by any route, and more than any result depends on.
        content = [
            [(d, j, c.str(70, radius=False) if isinstance(c, arb) else str(c)) for d, j, c in part]
            for part in self.terms
        ]
        return hashlib.sha256(repr((generators, content)).encode()).hexdigest()


def unit_powers(variables: int) -> list[tuple[int, ...]]:
    """The exponents of each variable alone."""
    return [tuple(int(j == k) for j in range(variables)) for k in range(variables)]


def linear_entries(parts: Sequence[Series]) -> tuple[Number, ...]:
    return tuple(part.at(*unit) for part in parts for unit in unit_powers(len(parts)))
