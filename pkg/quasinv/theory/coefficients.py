"""The invariants of a map as a value. It knows nothing of how it is derived, printed or stored."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import InputError, LimitError
from quasinv.maps.language.expression import Expression
from quasinv.maps.map import Map
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.field import Number
from quasinv.numbers.grids import Evaluator
from quasinv.numbers.monomials import Exponents, partitions
from quasinv.numbers.polynomial import Polynomial, evaluator
from quasinv.numbers.rationals import to_fraction
from quasinv.numbers.text import Unparsed

T = TypeVar("T")


def ansatz(variables: int, order: int, values: Sequence[Number]) -> Polynomial:
    """Sec. II, K^(n) = K_0 + ... + K_n, where K_m is homogeneous of degree m + 2."""
    own = values if isinstance(values, Unparsed) else tuple(values)
    return Polynomial(variables, order + 2, own, lowest=2)


def constant_powers(modes: int, order: int) -> list[Exponents]:
    """Sec. II, C_0 K_0 + C_1 K_0^2 + ...: the power of each mode's K_0 in each term after C_0."""
    return [x for total in range(2, order // 2 + 2) for x in partitions(total, modes)[::-1]]


@dataclass(frozen=True, eq=False, repr=False)
class Coefficients:
    map: Map
    order: int
    method: str
    polynomials: tuple[Polynomial, ...]  # one for each mode
    amplitude: float | None = None  # of a fit
    aspect: Fraction = Fraction(1)  # the beam's height over its width
    field: ClosedForms | None = None
    # The C_k of each mode, where the coefficients do not show them; a fitted pair has none.
    known_constants: tuple[tuple[Number, ...], ...] = ()
    resonance: Fraction | None = None  # the tune, if K is the resonant invariant
    given: tuple[Expression, ...] = ()  # the constants that the user chose
    symbols: tuple[object, ...] = ()  # the user's SymPy symbols, besides those of the map

    @property
    def arithmetic(self) -> str:
        if self.field is not None:
            return "symbolic"
        values = self.polynomials[0].values
        is_exact = isinstance(values, Unparsed) or isinstance(values[0], Fraction)
        return "exact" if is_exact else "float"

    @property
    def identity(self) -> tuple[object, ...]:
        values = tuple(tuple(K.values) for K in self.polynomials)
        return self.map, self.order, self.method, self.field, values

    @property
    def title(self) -> str:
        fitted = f", to amplitude {self.amplitude:.6g}" if self.amplitude else ""
        resonant = f", resonant at {self.resonance}" if self.resonance else ""
        flat = f", aspect {float(self.aspect):g}" if self.aspect != 1 else ""
        return f"{self.method}, order {self.order}{fitted}{resonant}{flat}"

    @property
    def matrix(self) -> tuple[Number, ...]:
        """The linear map in the numbers of the coefficients. In the plane: A10, A01, B10, B01."""
        if self.field is not None:
            return self.map.internal.jet(1).with_generators(self.field.generators).matrix
        if self.arithmetic == "exact":
            return tuple(map(to_fraction, self.map.internal.jet(1).matrix))
        return tuple(self.map.matrix.ravel().tolist())

    @cached_property
    def constants(self) -> tuple[tuple[Number, ...], ...]:
        """The C_k of each mode, in the order of `constant_powers`."""
        if len(self.polynomials) > 1:
            return self.known_constants or ((),) * len(self.polynomials)
        # Only C_k K_0^(k+1) has a term in p alone, and by Eq. (1) K_0 has A01 p^2.
        found, seed = [], self.matrix[1] * self.map.internal.signs[0]
        scale = seed
        for (power,) in constant_powers(1, self.order):
            scale = scale * seed
            found.append(self.polynomials[0].at(0, 2 * power) / scale)
        return (tuple(found),)

    @cached_property
    def floats(self) -> Floats:
        """[mode, term]. Refuses what floats cannot hold."""
        if self.field is not None:
            raise InputError(
                "This needs numbers, but the invariant is a closed form. Give its parameters "
                "values, as in K.subs(a=0.5)."
            )
        found = np.array([K.floats for K in self.polynomials])
        if not np.isfinite(found).all():
            raise LimitError("A coefficient is too large for a float. Use to_sympy(), or rescale.")
        return found

    @cached_property
    def evaluate(self) -> Evaluator:
        _ = self.floats
        return evaluator(self.polynomials)

    @property
    def grids(self) -> Floats:
        """The coefficients in floats, as [mode, power of each variable]."""
        return self.evaluate.polynomials

    def as_written(self, each_variable: Sequence[T]) -> tuple[T, ...]:
        """In the order of files and tables. In the plane that is p, q, as in the paper's C_ij."""
        return tuple(each_variable[::-1] if len(self.polynomials) == 1 else each_variable)

    def scaled(self, factors: Floats) -> Coefficients:
        """In floats, for a K_0 of each mode that is larger by its factor."""
        _, powers = self.floats, constant_powers(len(factors), self.order)
        constants = tuple(
            tuple(float(c * own / np.prod(factors**x)) for c, x in zip(known, powers, strict=False))
            for known, own in zip(self.known_constants, factors, strict=False)
        )
        polynomials = tuple(map(Polynomial.scaled, self.polynomials, factors))
        return dataclasses.replace(self, polynomials=polynomials, known_constants=constants)

    def once(self, name: str, make: Callable[[], T]) -> T:
        """What a higher layer derives from this invariant, made on first use and never pickled."""
        kept: dict[str, T] = vars(self).setdefault("_kept", {})
        if name not in kept:
            kept[name] = make()
        return kept[name]

    def __getstate__(self) -> dict[str, object]:
        # Without what cached properties hold.
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
