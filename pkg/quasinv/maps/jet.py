"""A map's Taylor coefficients about its fixed point."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import arb

from quasinv._ext.series import Series
from quasinv.numbers import balls
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.field import Field
from quasinv.numbers.rationals import to_fraction

# (degree, power of q, value), by rising degree.
Terms = list[tuple[int, int, Any]]


@dataclass(frozen=True, eq=False)
class Jet:
    """The series of q' and p' in the deviation from the fixed point, without constant terms."""

    field: Field
    q: Series
    p: Series

    @staticmethod
    def of(field: Field, q: Series, p: Series) -> Jet:
        """Drops the constant terms, and those that cannot be told from zero."""

        def cleaned(series: Series) -> Series:
            terms = {
                powers: value
                for powers, value in series.terms().items()
                if sum(powers) and not field.vanishes(value)
            }
            return Series.of(terms, series.degree, series.one)

        return Jet(field, cleaned(q), cleaned(p))

    @property
    def degree(self) -> int:
        return self.q.degree

    @cached_property
    def terms(self) -> tuple[Terms, Terms]:
        q, p = ([(i + j, i, c) for (i, j), c in part.terms().items()] for part in (self.q, self.p))
        return q, p

    @property
    def matrix(self) -> tuple[Any, Any, Any, Any]:
        """A10, A01, B10, B01."""
        return self.q.at(1, 0), self.q.at(0, 1), self.p.at(1, 0), self.p.at(0, 1)

    @cached_property
    def is_odd(self) -> bool:
        return not any(self.q.forms[::2]) and not any(self.p.forms[::2])

    def converted(self, field: Field, convert: Any) -> Jet:
        q, p = (
            Series([{j: convert(c) for j, c in form.items()} for form in part.forms], field.one)
            for part in (self.q, self.p)
        )
        return Jet(field, q, p)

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
    def double_doubles(self) -> tuple[Terms, Terms]:
        with balls.precision(128):
            q, p = ([(d, j, balls.split(arb(c))) for d, j, c in part] for part in self.terms)
        return q, p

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
