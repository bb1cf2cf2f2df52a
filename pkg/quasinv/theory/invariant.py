"""The result of every method: a polynomial that the motion almost conserves."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv._ext import kernels
from quasinv.arrays import Floats
from quasinv.errors import InputError, LimitError
from quasinv.maps.base import Map
from quasinv.maps.expression import Expression
from quasinv.maps.periods import PLANE
from quasinv.numbers import grids
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.rationals import to_float, to_fraction
from quasinv.theory import layout

if TYPE_CHECKING:
    from quasinv.theory.notation import Notation


@dataclass(frozen=True, eq=False, repr=False)
class Invariant:
    """K(q, p), of degrees 2 to `order` + 2 in the deviation from the fixed point of `map`.

    `method` is "averaged", "plain", "square-matrix" or "fitted". `resonance` is the map's tune
    if this is a resonant invariant, which starts above degree 2. `amplitude` is how far out a
    fitted one was fitted. Invariants are immutable and picklable.
    """

    map: Map
    order: int
    method: str
    _values: tuple[Any, ...]  # in the order of `layout`
    resonance: Fraction | None = None
    amplitude: float | None = None
    _field: ClosedForms | None = None
    _given: tuple[Expression, ...] = ()  # the constants that the user chose
    _symbols: tuple[Any, ...] = ()

    def __call__(self, q: ArrayLike, p: ArrayLike) -> Any:
        """K at points in the map's own coordinates, in floats."""
        shape, points = arrays.broadcast(q=q, p=p)
        return arrays.shaped(self._values_at(self._grid, *points), shape)

    def gradient(self, q: ArrayLike, p: ArrayLike) -> tuple[Any, Any]:
        """(dK/dq, dK/dp)."""
        shape, points = arrays.broadcast(q=q, p=p)
        by_q, by_p = (
            arrays.shaped(self._values_at(grid, *points), shape)
            for grid in grids.derivatives(self._grid)
        )
        return by_q, by_p

    @property
    def arithmetic(self) -> str:
        """ "exact" for `Fraction`s, "float", or "symbolic" for SymPy expressions."""
        if self._field is not None:
            return "symbolic"
        return "exact" if isinstance(self._values[0], Fraction) else "float"

    @property
    def is_resonant(self) -> bool:
        return self.resonance is not None

    def coefficient(self, *, p: int = 0, q: int = 0) -> Any:
        """C_ij, which multiplies p**i * q**j in the deviation from the fixed point."""
        i, j = limits.whole_number(p, "p", 0), limits.whole_number(q, "q", 0)
        inside = 2 <= i + j <= self.order + 2
        return self._shown(self._values[layout.index(i, j)] if inside else self._values[0] * 0)

    @property
    def coefficients(self) -> dict[tuple[int, int], Any]:
        """{(power of p, power of q): coefficient}, without those that are zero."""
        terms = zip(layout.powers(self.order), self._values, strict=True)
        return {powers: self._shown(value) for powers, value in terms if value != 0}

    @cached_property
    def constants(self) -> tuple[Any, ...]:
        """(C_1, C_2, ...): the multiple of K0**(k + 1) that gives K's term in p**(2k + 2)."""
        return tuple(map(self._shown, self._constants))

    @property
    def seed(self) -> Any:
        """C_0 of a closed form: the factor that clears its resonant denominators."""
        if self._field is None:
            raise InputError(
                "Only a closed form has denominators to clear. Leave a parameter free."
            )
        return self._notation.seed()

    def to_sympy(self, notation: str = "qp") -> Any:
        """K as a SymPy expression in q and p.

        For a map in McMillan form, notation="paper" gives it in Sigma = p + q, Pi = p q and
        CS = K0 of the deviation, with resonant factors written r_1, r_2, ...
        """
        if notation not in ("qp", "paper"):
            raise InputError(f'Unknown notation {notation!r:.60}. Use "qp" or "paper".')
        return self._notation.polynomial() if notation == "qp" else self._notation.symmetric()

    def to_latex(self, notation: str = "qp") -> str:
        """`to_sympy` as LaTeX."""
        import sympy

        from quasinv.theory.notation import LATEX_NAMES

        return str(sympy.latex(self.to_sympy(notation), symbol_names=LATEX_NAMES))

    def subs(self, /, **values: Any) -> Invariant:
        """The invariant with values for some of the map's parameters or its free constants.

        On a pole of the closed form this is the resonant invariant, or a refusal.
        """
        from quasinv.theory.derive import specialise

        return specialise(self, values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Invariant) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity[:3])

    def __getstate__(self) -> dict[str, Any]:
        # Without what cached properties hold.
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        return f"<Invariant {self._title} of {self.map.description}>"

    def __str__(self) -> str:
        from quasinv.theory.table import text_table

        return text_table(self)

    def _repr_html_(self) -> str:
        from quasinv.theory.table import html_table

        return html_table(self)

    # The rest is for the package's own use.

    def _values_at(self, grid: Floats, q: Floats, p: Floats) -> Floats:
        if self.map.periods == PLANE:
            return kernels.evaluate(grid, *self.map.fixed_point, q, p)
        return kernels.evaluate(grid, 0, 0, *self.map._deviation(q, p))

    @property
    def _identity(self) -> tuple[Any, ...]:
        return self.map, self.order, self.method, self._field, self._values

    @property
    def _title(self) -> str:
        resonant = f", resonant at {self.resonance}" if self.resonance else ""
        fitted = f", to amplitude {self.amplitude:.6g}" if self.amplitude else ""
        return f"{self.method}, order {self.order}{resonant}{fitted}"

    @cached_property
    def _notation(self) -> Notation:
        from quasinv.theory.notation import Notation

        return Notation(self)

    def _shown(self, value: Any) -> Any:
        return value if self._field is None else self._notation.number(value)

    @property
    def _matrix(self) -> tuple[Any, ...]:
        """A10, A01, B10, B01 in the numbers of the coefficients."""
        if self._field is not None:
            return self.map._jet(1).with_generators(self._field.generators).matrix
        if self.arithmetic == "exact":
            return tuple(map(to_fraction, self.map._jet(1).matrix))
        return tuple(self.map.matrix.ravel().tolist())

    @property
    def _constants(self) -> list[Any]:
        seed = self._matrix[1] * self.map._sign
        found, scale = [], seed
        for k in range(1, self.order // 2 + 1):
            scale = scale * seed
            found.append(self._values[layout.index(2 * k + 2, 0)] / scale)
        return found

    @cached_property
    def _grid(self) -> Floats:
        """The coefficients in floats, as [power of q, power of p]."""
        if self._field is not None:
            raise InputError(
                "This needs numbers, but the invariant is a closed form. Give its parameters "
                "values, as in K.subs(a=0.5)."
            )
        grid = np.zeros((self.order + 3, self.order + 3))
        p, q = zip(*layout.powers(self.order), strict=True)
        exact = self.arithmetic == "exact"
        grid[q, p] = [to_float(value) for value in self._values] if exact else self._values
        if not np.isfinite(grid).all():
            raise LimitError("A coefficient is too large for a float. Use to_sympy(), or rescale.")
        return grid


def require_invariant(value: object) -> Invariant:
    if not isinstance(value, Invariant):
        raise InputError(
            f"Expected an invariant, not {type(value).__name__}. "
            "Make one with invariant(m, order) or fit_invariant."
        )
    return value
