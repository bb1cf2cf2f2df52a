"""The polynomial type: any number of variables, over any of the number types.

Compiled kernels keep storage of their own, which a polynomial makes on demand: a dense `grid` of
floats to be evaluated, and a sparse `series` to be multiplied.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from quasinv._ext.series import Series
from quasinv.arrays import Floats
from quasinv.numbers import grids
from quasinv.numbers.field import Number
from quasinv.numbers.monomials import Exponents, Indices, monomials
from quasinv.numbers.text import Unparsed, approximate


@dataclass(frozen=True, eq=False)
class Polynomial:
    """`values` are the coefficients of degrees `lowest` to `degree`, ordered as `monomials` are."""

    variables: int
    degree: int
    values: Sequence[Number]
    lowest: int = 0

    @staticmethod
    def of_terms(
        terms: Mapping[Exponents, Number], variables: int, degree: int, zero: Number = 0.0
    ) -> Polynomial:
        powers = monomials(variables, degree).powers
        return Polynomial(variables, degree, tuple(terms.get(x, zero) for x in powers))

    @property
    def exponents(self) -> Indices:
        """[term, variable]."""
        return monomials(self.variables, self.degree).exponents[self._start :]

    @property
    def powers(self) -> list[Exponents]:
        """`exponents` as tuples."""
        return monomials(self.variables, self.degree).powers[self._start :]

    def terms(self) -> list[tuple[Exponents, Number]]:
        """With those that are zero."""
        return list(zip(self.powers, self.values, strict=True))

    def at(self, *powers: int) -> Number:
        """The coefficient of one monomial."""
        if not self.lowest <= sum(powers) <= self.degree:
            return self.values[0] * 0
        return self.values[int(monomials(self.variables, self.degree).index(powers)) - self._start]

    def forms(self) -> list[Sequence[Number]]:
        """The coefficients of each degree."""
        starts = monomials(self.variables, self.degree).starts[self.lowest :] - self._start
        return [self.values[start:end] for start, end in pairwise(starts.tolist())]

    def series(self, one: Number) -> Series:
        return Series.of(dict(self.terms()), self.degree, one, self.variables)

    @cached_property
    def floats(self) -> Floats:
        """The nearest doubles, and NaN where there is none."""
        if isinstance(self.values, Unparsed):
            return np.array(self.values.doubles, float)
        are_floats = isinstance(self.values[0], float)
        return np.array(self.values if are_floats else list(map(approximate, self.values)), float)

    @cached_property
    def grid(self) -> Floats:
        """`floats` as [power of each variable]."""
        grid = np.zeros((self.degree + 1,) * self.variables)
        grid[*self.exponents.T] = self.floats
        return grid

    @cached_property
    def gradient(self) -> grids.Evaluator:
        return grids.Evaluator(np.array(grids.derivatives(self.grid)))

    def scaled(self, factor: float | Floats) -> Polynomial:
        """In floats, by one factor or by one for each term."""
        return replace(self, values=tuple((self.floats * factor).tolist()))

    def substituted(self, matrix: Floats) -> Polynomial:
        """The polynomial of z whose value is this one's at `matrix` @ z, in floats."""
        if matrix[0].tolist() == [1, 0]:  # a shear of the plane, which is summed with more digits
            found = grids.sheared(self.grid, *matrix[1])[*self.exponents.T]
        else:
            tables = monomials(self.variables, self.degree)
            outer = np.pad(self.floats, (self._start, 0))[None]
            found = tables.composed(outer, matrix @ tables.identity())[0, self._start :]
        return replace(self, values=tuple(found.tolist()))

    @property
    def _start(self) -> int:
        return math.comb(self.lowest - 1 + self.variables, self.variables)

    def __getstate__(self) -> dict[str, object]:
        # Without what cached properties hold.
        return {name: vars(self)[name] for name in ("variables", "degree", "values", "lowest")}


def evaluator(polynomials: Sequence[Polynomial]) -> grids.Evaluator:
    """For several polynomials of one degree, at the same points."""
    return grids.Evaluator(np.array([x.grid for x in polynomials]))
