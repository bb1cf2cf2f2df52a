"""Maps that come with an exact invariant."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv.arrays import Real
from quasinv.maps.by_tune import NamedMap
from quasinv.maps.language.expression import Algebra, V
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.language.parser import parse
from quasinv.maps.map import FormulaMap

INVARIANTS = {
    "mcmillan": "p^2 - a*p*q + q^2 + beta*p*q*(p + q) + alpha*p^2*q^2",
    "suris-exponential": (
        "-a*sinh(p)*sinh(q) + 2*beta*(sinh(p + q) - sinh(p) - sinh(q))"
        " + 2*(2*cosh(p)*cosh(q) - cosh(p) - cosh(q))"
    ),
    "suris-trigonometric": (
        "-a*sin(p)*sin(q) - 2*beta*(sin(p + q) - sin(p) - sin(q))"
        " - 2*(2*cos(p)*cos(q) - cos(p) - cos(q))"
    ),
}


@dataclass(frozen=True)
class ExactInvariant:
    """A function of (q, p) that the map conserves exactly. Its series starts with K0."""

    map: FormulaMap

    def __call__(self, q: ArrayLike, p: ArrayLike) -> Real:
        self.map.internal.require_numbers()
        shape, points = arrays.broadcast(q=q, p=p)
        with np.errstate(all="ignore"):
            return arrays.shaped(self._evaluate(ArrayAlgebra(), *points), shape)

    def to_sympy(self) -> Any:
        from quasinv.maps.language.symbolic import SymPyAlgebra

        algebra = SymPyAlgebra(self.map.internal.symbols)
        return self._evaluate(algebra, algebra.leaf("name", "q"), algebra.leaf("name", "p"))

    def _evaluate(self, algebra: Algebra[V], q: V, p: V) -> V:
        values = self.map.internal.system.bindings(algebra, {}) | {"q": q, "p": p}
        return parse(INVARIANTS[str(self.map.internal.name)]).evaluate(algebra, values)


@dataclass(frozen=True, eq=False, repr=False)
class IntegrableMap(NamedMap):
    """The McMillan map or one of Suris's."""

    @property
    def exact_invariant(self) -> ExactInvariant:
        """Call it as `m.exact_invariant(q, p)`, or take its `to_sympy()`."""
        return ExactInvariant(self)
