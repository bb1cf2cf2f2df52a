"""The result of every method: a polynomial that the motion almost conserves."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv._ext import kernels
from quasinv.arrays import Floats
from quasinv.errors import InputError
from quasinv.maps.local.periods import has_angles
from quasinv.maps.map import Map
from quasinv.numbers import grids
from quasinv.theory.common import table
from quasinv.theory.plane import derive, layout, square_matrix
from quasinv.theory.plane.polynomial import Polynomial


@dataclass(frozen=True, eq=False, repr=False)
class Invariant:
    """K(q, p), of degrees 2 to `order` + 2 in the deviation from the fixed point of `map`.

    Invariants are immutable and picklable. `internal` is for the package's own use.
    """

    internal: Polynomial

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
    def resonance(self) -> Fraction | None:
        """The map's tune if this is a resonant invariant, which starts above degree 2."""
        return self.internal.resonance

    @property
    def amplitude(self) -> float | None:
        """How far out a fitted invariant was fitted."""
        return self.internal.amplitude

    def __call__(self, q: ArrayLike, p: ArrayLike) -> Any:
        """K at points in the map's own coordinates, in floats."""
        shape, points = arrays.broadcast(q=q, p=p)
        return arrays.shaped(self._values_at(self.internal.grid, *points), shape)

    def gradient(self, q: ArrayLike, p: ArrayLike) -> tuple[Any, Any]:
        """(dK/dq, dK/dp)."""
        shape, points = arrays.broadcast(q=q, p=p)
        by_q, by_p = (
            arrays.shaped(self._values_at(grid, *points), shape)
            for grid in grids.derivatives(self.internal.grid)
        )
        return by_q, by_p

    @property
    def arithmetic(self) -> str:
        """ "exact" for `Fraction`s, "float", or "symbolic" for SymPy expressions."""
        return self.internal.arithmetic

    @property
    def is_resonant(self) -> bool:
        return self.resonance is not None

    def coefficient(self, *, p: int = 0, q: int = 0) -> Any:
        """C_ij, which multiplies p**i * q**j in the deviation from the fixed point."""
        i, j = limits.whole_number(p, "p", 0), limits.whole_number(q, "q", 0)
        inside = 2 <= i + j <= self.order + 2
        return self._shown(
            self.internal.values[layout.index(i, j)] if inside else self.internal.values[0] * 0
        )

    @property
    def coefficients(self) -> dict[tuple[int, int], Any]:
        """{(power of p, power of q): coefficient}, without those that are zero."""
        terms = zip(layout.powers(self.order), self.internal.values, strict=True)
        return {powers: self._shown(value) for powers, value in terms if value != 0}

    @cached_property
    def constants(self) -> tuple[Any, ...]:
        """(C_1, C_2, ...): the multiple of K0**(k + 1) that gives K's term in p**(2k + 2)."""
        return tuple(map(self._shown, self.internal.constants))

    @property
    def seed(self) -> Any:
        """C_0 of a closed form: the factor that clears its resonant denominators."""
        if self.internal.field is None:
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
        return self._notation.in_q_and_p() if notation == "qp" else self._notation.symmetric()

    def to_latex(self, notation: str = "qp") -> str:
        """`to_sympy` as LaTeX."""
        return str(self._notation.latex(self.to_sympy(notation)))

    def subs(self, /, **values: Any) -> Invariant:
        """The invariant with values for some of the map's parameters or its free constants.

        On a pole of the closed form this is the resonant invariant, or a refusal.
        """
        return presented(derive.specialise(self.internal, values))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Invariant) and self.internal.identity == other.internal.identity

    def __hash__(self) -> int:
        return hash(self.internal.identity[:3])

    def __getstate__(self) -> dict[str, Any]:
        return {"internal": self.internal}

    def __repr__(self) -> str:
        return f"<Invariant {self.internal.title} of {self.map.description}>"

    def __str__(self) -> str:
        return table.as_text(*self._table())

    def _repr_html_(self) -> str:
        return table.as_html(*self._table())

    def _table(self) -> tuple[str, list[list[tuple[str, Any]]]]:
        constants = [(f"C_{k}", c) for k, c in enumerate(self.constants, start=1)]
        terms = [(table.monomial("pq", powers), c) for powers, c in self.coefficients.items()]
        return f"Invariant ({self.internal.title}) of {self.map.description}", [constants, terms]

    def _values_at(self, grid: Floats, q: Floats, p: Floats) -> Floats:
        model = self.map.internal
        if has_angles(model.periods):
            return kernels.evaluate(grid, 0, 0, *model.deviation(q, p))
        return kernels.evaluate(grid, model.centre[0], model.centre[1], q, p)

    @cached_property
    def _notation(self) -> Any:
        from quasinv.theory.plane.notation import Notation  # it imports SymPy

        return Notation(self.internal)

    def _shown(self, value: Any) -> Any:
        return value if self.internal.field is None else self._notation.number(value)


@dataclass(frozen=True, eq=False, repr=False)
class SquareMatrixInvariant(Invariant):
    """|w0|**2 through degree n + 2, where w0, w1, ... is the Jordan chain of exp(i mu)."""

    def w0(self, q: ArrayLike, p: ArrayLike) -> Any:
        """The complex action-angle variable: one step multiplies it by exp(2 pi i tune)."""
        return self._chain_at(0, q, p)

    def tune_shift(self, q: ArrayLike, p: ArrayLike) -> Any:
        """The tune less the linear tune, from w1 / w0."""
        w0, w1 = self._chain_at(0, q, p), self._chain_at(1, q, p)
        return (w1 / np.where(w0 == 0, 1, w0)).imag / (2 * math.pi)

    def _chain_at(self, link: int, q: ArrayLike, p: ArrayLike) -> Any:
        shape, (q, p) = arrays.broadcast(q=q, p=p)
        q0, p0 = self.map.fixed_point
        chain = self.internal.once("chain", lambda: square_matrix.chain(self.internal))
        values = np.polynomial.polynomial.polyval2d(q - q0, p - p0, chain[link])
        return arrays.shaped(values, shape)


def presented(polynomial: Polynomial) -> Invariant:
    """As users see it."""
    return (SquareMatrixInvariant if polynomial.method == "square-matrix" else Invariant)(
        polynomial
    )


def require_invariant(value: object) -> Invariant:
    if getattr(getattr(value, "map", None), "variables", 2) > 2:
        raise InputError(
            'This is for invariants of one plane, and these have two. Make the map with plane="x".'
        )
    if not isinstance(value, Invariant):
        raise InputError(
            f"Expected an invariant of the plane, not {type(value).__name__}. "
            "Make one with invariant(m, order) or fit_invariant."
        )
    return value
