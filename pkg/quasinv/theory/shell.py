"""What the invariants that users hold have in common."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

from quasinv import arrays, limits
from quasinv.arrays import PointsLike, Real
from quasinv.display import Tabular
from quasinv.maps.local.periods import has_angles
from quasinv.maps.map import Map
from quasinv.numbers.field import Number
from quasinv.numbers.grids import Evaluator
from quasinv.theory.coefficients import Coefficients

if TYPE_CHECKING:
    import sympy

    from quasinv.theory.expressions import Expressions

Coefficient: TypeAlias = "Fraction | float | sympy.Expr"


@dataclass(frozen=True, eq=False, repr=False)
class Shell(Tabular):
    """Immutable and picklable. `internal` is for the package's own use."""

    internal: Coefficients

    @property
    def map(self) -> Map:
        return self.internal.map

    @property
    def order(self) -> int:
        return self.internal.order

    @property
    def method(self) -> str:
        """One of "averaged", "plain", "square-matrix" and "fitted"."""
        return self.internal.method

    @property
    def arithmetic(self) -> str:
        """ "exact" for `Fraction`s, "float", or "symbolic" for SymPy expressions."""
        return self.internal.arithmetic

    @property
    def amplitude(self) -> float | None:
        """How far out a fitted invariant was fitted."""
        return self.internal.amplitude

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Shell) or self._name != other._name:
            return False
        return self.internal.identity == other.internal.identity

    def __hash__(self) -> int:
        return hash((self._name, self.map, self.order, self.method))

    def __repr__(self) -> str:
        return f"<{self._name} {self.internal.title} of {self.map.description}>"

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    @property
    def _name(self) -> str:
        return "Invariant"

    def _title(self) -> str:
        return f"{self._name} ({self.internal.title}) of {self.map.description}"

    def _at(self, evaluate: Evaluator, q: PointsLike, p: PointsLike) -> list[Real]:
        """At a user's points, in their shape."""
        model = self.map.internal
        shape, points = arrays.points(model.variables, q, p)
        if has_angles(model.periods):
            values = evaluate(model.deviation(*points), [0.0] * len(points))
        else:
            values = evaluate(points, model.centre)
        return [arrays.shaped(x, shape) for x in values]

    def _gradient(self, mode: int, q: PointsLike, p: PointsLike) -> list[Real]:
        _ = self.internal.floats  # refuses closed forms
        return self._at(self.internal.polynomials[mode].gradient, q, p)

    def _coefficient(self, mode: int, **powers: int) -> Coefficient:
        checked = [limits.whole_number(power, name, 0) for name, power in powers.items()]
        return self._shown(self.internal.polynomials[mode].at(*checked))

    def _terms(self, mode: int) -> dict[tuple[int, ...], Coefficient]:
        return {x: self._shown(c) for x, c in self.internal.polynomials[mode].terms() if c != 0}

    def _in_sympy(self, mode: int) -> sympy.Expr:
        return self._expressions.polynomial(self.internal.polynomials[mode])

    def _shown(self, value: Number) -> Coefficient:
        return value if self.internal.field is None else self._expressions.number(value)

    @property
    def _expressions(self) -> Expressions:
        from quasinv.theory.expressions import Expressions  # it imports SymPy

        K = self.internal
        return K.once("expressions", lambda: Expressions(K.map, K.field, K.symbols))
