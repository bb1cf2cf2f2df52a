"""An invariant's numbers and terms as SymPy expressions, in the user's own symbols."""

from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from quasinv.maps.language.symbolic import SymPyAlgebra
from quasinv.numbers.quotient import Quotient
from quasinv.theory.common.coefficients import Coefficients


class Expressions:
    def __init__(self, invariant: Coefficients) -> None:
        self.model, self.field = invariant.map.internal, invariant.field
        self.algebra = SymPyAlgebra((*self.model.symbols, *invariant.symbols))
        self.factored: dict[Quotient, Any] = {}

    def number(self, value: Any) -> Any:
        if self.field is None:
            return self.algebra.number(value)
        if value not in self.factored:
            self.factored[value] = self.algebra.factored(value, self.field)
        return self.factored[value]

    def polynomial(self, names: Sequence[str], terms: Iterable[tuple[Sequence[int], Any]]) -> Any:
        """From (the exponents of these variables, value), about the fixed point."""
        offsets = [
            self.algebra.leaf("name", name) - (self.algebra.number(centre) if centre else 0)
            for name, centre in zip(names, self.model.exact_centre, strict=True)
        ]
        return sympy.Add(
            *[self.number(c) * sympy.Mul(*map(pow, offsets, e)) for e, c in terms if c != 0]
        )

    def latex(self, expression: Any) -> str:
        return str(sympy.latex(expression, symbol_names={sympy.Symbol("CS"): r"\mathrm{CS}"}))
