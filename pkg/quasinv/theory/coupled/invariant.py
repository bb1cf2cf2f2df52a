"""The two invariants of a map of two planes, as users see them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from quasinv import arrays, limits
from quasinv.errors import InputError
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.map import FormulaMap, Map
from quasinv.numbers import monomials
from quasinv.numbers.grids import Evaluator
from quasinv.theory.common import table
from quasinv.theory.coupled.derive import derive
from quasinv.theory.coupled.pair import Pair, constant_powers
from quasinv.theory.coupled.problem import pose


@dataclass(frozen=True, eq=False, repr=False)
class _Shell:
    internal: Pair

    @property
    def map(self) -> Map:
        return self.internal.map

    @property
    def order(self) -> int:
        return self.internal.order

    @property
    def method(self) -> str:
        """One of "averaged", "plain" and "fitted"."""
        return self.internal.method

    @property
    def arithmetic(self) -> str:
        return self.internal.arithmetic

    @property
    def amplitude(self) -> float | None:
        """How far out fitted invariants were fitted."""
        return self.internal.amplitude

    @property
    def aspect(self) -> float:
        """The height of the beam that they are made for, over its width."""
        return float(self.internal.aspect)

    def _at(self, evaluate: Evaluator, q: Any, p: Any) -> list[Any]:
        shape, points = arrays.points(4, q, p)
        values = evaluate.at(np.array(self.map.internal.deviation(*points)))
        return [arrays.shaped(x, shape) for x in values]


@dataclass(frozen=True, eq=False, repr=False)
class ModeInvariant(_Shell):
    """One of an `InvariantPair`: a polynomial in the deviation from the fixed point."""

    mode: int

    def __call__(self, q: Any, p: Any) -> Any:
        return self._at(self.internal.evaluate, q, p)[self.mode]

    def gradient(self, q: Any, p: Any) -> tuple[Any, Any]:
        """((dK/dx, dK/dy), (dK/dpx, dK/dpy))."""
        return arrays.q_and_p(self._at(Evaluator(self.internal.slopes[self.mode]), q, p))

    def coefficient(self, *, x: int = 0, px: int = 0, y: int = 0, py: int = 0) -> Any:
        """C_ijkl, which multiplies x**i px**j y**k py**l."""
        powers = [
            limits.whole_number(k, n, 0) for k, n in zip((x, px, y, py), VARIABLES[4], strict=True)
        ]
        values, tables = self.internal.values, monomials.monomials(self.order + 2)
        if not 2 <= sum(powers) <= self.order + 2:
            return self._shown(values[0] * 0)
        return self._shown(
            values[self.mode * len(values) // 2 + tables.index(powers) - tables.starts[2]]
        )

    @property
    def coefficients(self) -> dict[tuple[int, ...], Any]:
        """{(power of x, of px, of y, of py): coefficient}, without those that are zero."""
        return {powers: self._shown(c) for powers, c in self.internal.terms(self.mode) if c != 0}

    @property
    def constants(self) -> tuple[Any, ...]:
        """The multiples of K0_1**i K0_2**j, for (i, j) = (2, 0), (1, 1), (0, 2), (3, 0), ..."""
        return tuple(map(self._shown, self.internal.constants_of(self.mode)))

    def to_sympy(self) -> Any:
        """As a SymPy expression in x, px, y and py."""
        return self._notation.polynomial(VARIABLES[4], self.internal.terms(self.mode))

    def to_latex(self) -> str:
        return str(self._notation.latex(self.to_sympy()))

    def __eq__(self, other: object) -> bool:
        alike = isinstance(other, ModeInvariant) and self.mode == other.mode
        return (
            alike
            and isinstance(other, _Shell)
            and self.internal.identity == other.internal.identity
        )

    def __hash__(self) -> int:
        return hash((self.mode, *self.internal.identity[:3]))

    def __repr__(self) -> str:
        return f"<K{self.mode + 1} {self.internal.title} of {self.map.description}>"

    def __str__(self) -> str:
        return table.as_text(
            f"K{self.mode + 1} ({self.internal.title}) of {self.map.description}", self._sections
        )

    @property
    def _sections(self) -> list[table.Section]:
        """The constants and the terms by name, as they are printed."""
        named = zip(constant_powers(self.order), self.constants, strict=False)
        terms = [(table.monomial(VARIABLES[4], x), c) for x, c in self.coefficients.items()]
        return [[(f"C_{i},{j}", c) for (i, j), c in named], terms]

    @cached_property
    def _notation(self) -> Any:
        from quasinv.theory.common.expressions import Expressions  # it imports SymPy

        return Expressions(self.internal)

    def _shown(self, value: Any) -> Any:
        return value if self.internal.field is None else self._notation.number(value)

    def __getstate__(self) -> dict[str, Any]:
        return {"internal": self.internal, "mode": self.mode}


@dataclass(frozen=True, eq=False, repr=False)
class InvariantPair(_Shell, Sequence[ModeInvariant]):
    """K1 and K2, of degrees 2 to `order` + 2. K1 belongs to the more horizontal mode.

    Calling it gives both values. Pairs are immutable and picklable. `internal` is for the
    package's own use.
    """

    def __call__(self, q: Any, p: Any) -> tuple[Any, Any]:
        first, second = self._at(self.internal.evaluate, q, p)
        return first, second

    def __len__(self) -> int:
        return 2

    def __iter__(self) -> Iterator[ModeInvariant]:
        return (ModeInvariant(self.internal, mode) for mode in range(2))

    def __getitem__(self, mode: Any) -> Any:
        return tuple(self)[mode]

    @property
    def constants(self) -> tuple[tuple[Any, ...], ...]:
        return tuple(K.constants for K in self)

    def to_sympy(self) -> tuple[Any, ...]:
        return tuple(K.to_sympy() for K in self)

    def subs(self, /, **values: Any) -> InvariantPair:
        """The invariants with values for some of the map's parameters."""
        if self.method == "fitted" or not isinstance(self.map, FormulaMap):
            raise InputError("Only the series of a formula has parameters to substitute.")
        return InvariantPair(
            derive(pose(self.map.subs(**values), self.order, self.method, self.internal.aspect))
        )

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, InvariantPair) and self.internal.identity == other.internal.identity
        )

    def __hash__(self) -> int:
        return hash(self.internal.identity[:3])

    def __repr__(self) -> str:
        return f"<InvariantPair {self.internal.title} of {self.map.description}>"

    def __str__(self) -> str:
        return "\n\n".join(map(str, self))
