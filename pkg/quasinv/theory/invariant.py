"""The result of every method, as users see it: polynomials that the motion almost conserves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from quasinv.arrays import Complexes, PointsLike, Real
from quasinv.display import Columns
from quasinv.errors import InputError, shown
from quasinv.maps.language.system import VARIABLES
from quasinv.theory import table
from quasinv.theory.coefficients import Coefficients, constant_powers
from quasinv.theory.planar import square_matrix
from quasinv.theory.shell import Coefficient, Shell
from quasinv.theory.solve import Value, specialise

if TYPE_CHECKING:
    import sympy

    from quasinv.theory.planar.notation import Notation


class Invariant(Shell):
    """K(q, p), of degrees 2 to `order` + 2 in the deviation from the fixed point of `map`.

    Invariants are immutable and picklable. `internal` is for the package's own use.
    """

    def __call__(self, q: ArrayLike, p: ArrayLike) -> Real:
        """K at points in the map's own coordinates, in floats."""
        return self._at(self.internal.evaluate, q, p)[0]

    def gradient(self, q: ArrayLike, p: ArrayLike) -> tuple[Real, Real]:
        """(dK/dq, dK/dp)."""
        by_q, by_p = self._gradient(0, q, p)
        return by_q, by_p

    @property
    def resonance(self) -> Fraction | None:
        """The map's tune if this is a resonant invariant, which starts above degree 2."""
        return self.internal.resonance

    @property
    def is_resonant(self) -> bool:
        return self.resonance is not None

    def coefficient(self, *, p: int = 0, q: int = 0) -> Coefficient:
        """C_ij, which multiplies p**i * q**j in the deviation from the fixed point."""
        return self._coefficient(0, q=q, p=p)

    @property
    def coefficients(self) -> dict[tuple[int, int], Coefficient]:
        """{(power of p, power of q): coefficient}, without those that are zero."""
        return {(p, q): c for (q, p), c in self._terms(0).items()}

    @property
    def constants(self) -> tuple[Coefficient, ...]:
        """(C_1, C_2, ...): the multiple of K0**(k + 1) that gives K's term in p**(2k + 2)."""
        return tuple(map(self._shown, self.internal.constants[0]))

    @property
    def seed(self) -> sympy.Expr:
        """C_0 of a closed form: the factor that clears its resonant denominators."""
        if self.internal.field is None:
            raise InputError(
                "Only a closed form has denominators to clear. Leave a parameter free."
            )
        return self._notation.seed()

    def to_sympy(self, notation: str = "qp") -> sympy.Expr:
        """K as a SymPy expression in q and p.

        For a map in McMillan form, notation="paper" gives it in Sigma = p + q, Pi = p q and
        CS = K0 of the deviation, with resonant factors written r_1, r_2, ...
        """
        if notation not in ("qp", "paper"):
            raise InputError(f'Unknown notation {shown(notation)}. Use "qp" or "paper".')
        return self._in_sympy(0) if notation == "qp" else self._notation.symmetric()

    def to_latex(self, notation: str = "qp") -> str:
        """`to_sympy` as LaTeX."""
        return self._expressions.latex(self.to_sympy(notation))

    def subs(self, /, **values: Value) -> Self:
        """The invariant with values for some of the map's parameters or its free constants.

        On a pole of the closed form this is the resonant invariant, or a refusal.
        """
        return type(self)(specialise(self.internal, values))

    def __str__(self) -> str:
        return table.as_text(self._title(), self._sections())

    def _tables(self) -> list[Columns]:
        return table.as_columns(self._sections())

    def _sections(self) -> list[table.Section]:
        constants = [(f"C_{k}", c) for k, c in enumerate(self.constants, start=1)]
        return [constants, [(table.monomial("pq", x), c) for x, c in self.coefficients.items()]]

    @property
    def _notation(self) -> Notation:
        from quasinv.theory.planar.notation import Notation  # it imports SymPy

        return self.internal.once("notation", lambda: Notation(self.internal))


class SquareMatrixInvariant(Invariant):
    """|w0|**2 through degree n + 2, where w0, w1, ... is the Jordan chain of exp(i mu)."""

    def w0(self, q: ArrayLike, p: ArrayLike) -> Complexes:
        """The complex action-angle variable: one step multiplies it by exp(2 pi i tune)."""
        return square_matrix.chain_at(self.internal, 0, q, p)

    def tune_shift(self, q: ArrayLike, p: ArrayLike) -> Real:
        """The tune less the linear tune, from w1 / w0."""
        w0, w1 = (square_matrix.chain_at(self.internal, link, q, p) for link in (0, 1))
        return (w1 / np.where(w0 == 0, 1, w0)).imag / (2 * math.pi)


class _OfBeam(Shell):
    @property
    def aspect(self) -> float:
        """The height of the beam that the invariants are made for, over its width."""
        return float(self.internal.aspect)


@dataclass(frozen=True, eq=False, repr=False)
class ModeInvariant(_OfBeam):
    """One of an `InvariantPair`: a polynomial in the deviation from the fixed point."""

    mode: int

    def __call__(self, q: PointsLike, p: PointsLike) -> Real:
        return self._at(self.internal.evaluate, q, p)[self.mode]

    def gradient(self, q: PointsLike, p: PointsLike) -> tuple[tuple[Real, ...], tuple[Real, ...]]:
        """((dK/dx, dK/dy), (dK/dpx, dK/dpy))."""
        slopes = self._gradient(self.mode, q, p)
        return tuple(slopes[::2]), tuple(slopes[1::2])

    def coefficient(self, *, x: int = 0, px: int = 0, y: int = 0, py: int = 0) -> Coefficient:
        """C_ijkl, which multiplies x**i px**j y**k py**l."""
        return self._coefficient(self.mode, x=x, px=px, y=y, py=py)

    @property
    def coefficients(self) -> dict[tuple[int, ...], Coefficient]:
        """{(power of x, of px, of y, of py): coefficient}, without those that are zero."""
        return self._terms(self.mode)

    @property
    def constants(self) -> tuple[Coefficient, ...]:
        """The multiples of K0_1**i K0_2**j, for (i, j) = (2, 0), (1, 1), (0, 2), (3, 0), ..."""
        return tuple(map(self._shown, self.internal.constants[self.mode]))

    def to_sympy(self) -> sympy.Expr:
        """As a SymPy expression in x, px, y and py."""
        return self._in_sympy(self.mode)

    def to_latex(self) -> str:
        return self._expressions.latex(self.to_sympy())

    def __str__(self) -> str:
        return table.as_text(self._title(), self._sections())

    def _tables(self) -> list[Columns]:
        return table.as_columns(self._sections())

    def _sections(self) -> list[table.Section]:
        names = VARIABLES[self.map.variables]
        powers = constant_powers(self.map.variables // 2, self.order)
        labels = ("C_" + ",".join(map(str, x)) for x in powers)
        terms = [(table.monomial(names, x), c) for x, c in self.coefficients.items()]
        return [list(zip(labels, self.constants, strict=False)), terms]

    @property
    def _name(self) -> str:
        return f"K{self.mode + 1}"


class InvariantPair(_OfBeam, Sequence[ModeInvariant]):
    """K1 and K2, of degrees 2 to `order` + 2. K1 belongs to the more horizontal mode.

    Calling it gives both values. Pairs are immutable and picklable. `internal` is for the
    package's own use.
    """

    def __call__(self, q: PointsLike, p: PointsLike) -> tuple[Real, ...]:
        return tuple(self._at(self.internal.evaluate, q, p))

    def __len__(self) -> int:
        return len(self.internal.polynomials)

    @overload
    def __getitem__(self, mode: int) -> ModeInvariant: ...
    @overload
    def __getitem__(self, mode: slice) -> tuple[ModeInvariant, ...]: ...
    def __getitem__(self, mode: int | slice) -> ModeInvariant | tuple[ModeInvariant, ...]:
        return tuple(ModeInvariant(self.internal, k) for k in range(len(self)))[mode]

    @property
    def constants(self) -> tuple[tuple[Coefficient, ...], ...]:
        return tuple(K.constants for K in self)

    def to_sympy(self) -> tuple[sympy.Expr, ...]:
        return tuple(K.to_sympy() for K in self)

    def subs(self, /, **values: Value) -> InvariantPair:
        """The invariants with values for some of the map's parameters."""
        return InvariantPair(specialise(self.internal, values))

    def __str__(self) -> str:
        return "\n\n".join(map(str, self))

    def _repr_html_(self) -> str:
        return "".join(map(ModeInvariant._repr_html_, self))

    @property
    def _name(self) -> str:
        return "InvariantPair"


AnyInvariant = Invariant | InvariantPair


def presented(K: Coefficients) -> AnyInvariant:
    """As users see it."""
    if len(K.polynomials) > 1:
        return InvariantPair(K)
    return SquareMatrixInvariant(K) if K.method == "square-matrix" else Invariant(K)


def require_invariants(K: object) -> AnyInvariant:
    if not isinstance(K, AnyInvariant):
        raise InputError(
            f"Expected an invariant, or a whole pair of them, not {type(K).__name__}. "
            "Make one with invariant(m, order) or fit_invariant."
        )
    return K


def require_invariant(K: object) -> Invariant:
    if getattr(getattr(K, "map", None), "variables", 2) > 2:
        raise InputError(
            'This is for invariants of one plane, and these have two. Make the map with plane="x".'
        )
    if not isinstance(K, Invariant):
        raise InputError(
            f"Expected an invariant of the plane, not {type(K).__name__}. "
            "Make one with invariant(m, order) or fit_invariant."
        )
    return K


def require_pair(K: object, what: str) -> InvariantPair:
    if not isinstance(pair := require_invariants(K), InvariantPair):
        raise InputError(f'{what} needs both planes. Make the map with plane="xy".')
    return pair
