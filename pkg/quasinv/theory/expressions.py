"""Numbers and polynomials as SymPy expressions, in the user's own symbols."""

from collections.abc import Iterable
from fractions import Fraction

import sympy

from quasinv.maps.language.symbolic import SymPyAlgebra
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import Map
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.field import Number
from quasinv.numbers.polynomial import Polynomial
from quasinv.numbers.quotient import Quotient


class Expressions:
    def __init__(self, m: Map, field: ClosedForms | None, symbols: Iterable[object] = ()) -> None:
        self.model, self.field = m.internal, field
        self.algebra = SymPyAlgebra((*self.model.symbols, *symbols))
        self.factored: dict[Quotient, sympy.Expr] = {}

    def number(self, value: Number) -> sympy.Expr:
        if isinstance(value, Fraction | float):
            return self.algebra.number(value)
        assert self.field is not None and isinstance(value, Quotient)
        if value not in self.factored:
            self.factored[value] = self.algebra.factored(value, self.field)
        return self.factored[value]

    def polynomial(self, K: Polynomial) -> sympy.Expr:
        """In the map's own variables, about the fixed point."""
        names, terms = VARIABLES[self.model.variables], K.terms()
        offsets = [
            self.algebra.leaf("name", name) - (self.algebra.number(centre) if centre else 0)
            for name, centre in zip(names, self.model.exact_centre, strict=True)
        ]
        return sympy.Add(
            *[self.number(c) * sympy.Mul(*map(pow, offsets, e)) for e, c in terms if c != 0]
        )

    def latex(self, expression: sympy.Expr) -> str:
        return str(sympy.latex(expression, symbol_names={sympy.Symbol("CS"): r"\mathrm{CS}"}))
