"""An invariant's numbers and terms as SymPy expressions, in the user's own symbols."""

import sympy

from quasinv.maps.language.symbolic import SymPyAlgebra
from quasinv.maps.language.system import VARIABLES
from quasinv.numbers.field import Number
from quasinv.numbers.quotient import Quotient
from quasinv.theory.coefficients import Coefficients


class Expressions:
    def __init__(self, invariant: Coefficients) -> None:
        self.invariant, self.model, self.field = invariant, invariant.map.internal, invariant.field
        self.algebra = SymPyAlgebra((*self.model.symbols, *invariant.symbols))
        self.factored: dict[Quotient, sympy.Expr] = {}

    def number(self, value: Number) -> sympy.Expr:
        if self.field is None or not isinstance(value, Quotient):
            return self.algebra.number(value)
        if value not in self.factored:
            self.factored[value] = self.algebra.factored(value, self.field)
        return self.factored[value]

    def polynomial(self, mode: int) -> sympy.Expr:
        """In the map's own variables, about the fixed point."""
        names, terms = VARIABLES[self.model.variables], self.invariant.polynomials[mode].terms()
        offsets = [
            self.algebra.leaf("name", name) - (self.algebra.number(centre) if centre else 0)
            for name, centre in zip(names, self.model.exact_centre, strict=True)
        ]
        return sympy.Add(
            *[self.number(c) * sympy.Mul(*map(pow, offsets, e)) for e, c in terms if c != 0]
        )

    def latex(self, expression: sympy.Expr) -> str:
        return str(sympy.latex(expression, symbol_names={sympy.Symbol("CS"): r"\mathrm{CS}"}))
