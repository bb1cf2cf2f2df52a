"""Lie series in the variables h+ and h- of `normal_form`, for many places at once.

A generator is [monomial, place], and a map is [variable, monomial, place]. A map is cut one degree
below its generator. exp(:F:) g is g at the image of the map that F generates.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quasinv.arrays import Bools, Complexes
from quasinv.numbers.monomials import Monomials, monomials

_SIGNS = 2j, -2j, 2j, -2j  # of :F: on each variable


@dataclass(frozen=True)
class Lie:
    variables: int
    degree: int  # of the generators

    @cached_property
    def of_generators(self) -> Monomials:
        return monomials(self.variables, self.degree)

    @cached_property
    def of_maps(self) -> Monomials:
        return monomials(self.variables, self.degree - 1)

    def generated(self, generator: Complexes) -> Complexes:
        """The map exp(:F:) h."""
        identity = self.of_maps.identity()[:, :, None].astype(np.complex128)
        return self.exponential(generator, identity.repeat(generator.shape[1], axis=2))

    def exponential(self, generator: Complexes, rows: Complexes) -> Complexes:
        """exp(:F:) of each row."""
        if not generator.any():
            return rows
        tables, (left, right, offsets) = self.of_maps, self.of_maps.products
        # F has no terms below degree 3, so its slopes have none below 2.
        keep = tables.degrees[left] > 1
        left, right = left[keep], right[keep]
        firsts = (np.cumsum(keep) - keep)[offsets[tables.starts[2] :, 0]]
        flows = [
            _SIGNS[i] * _derivative(self.of_generators, generator, i ^ 1)[left]
            for i in range(self.variables)
        ]
        total, term = np.array(rows), rows
        for k in range(1, tables.top):
            products = sum(x * _derivative(tables, term, i)[:, right] for i, x in enumerate(flows))
            term = np.zeros_like(total)
            term[:, tables.starts[2] :] = np.add.reduceat(products, firsts, axis=1) / k
            total += term
        return total

    def scaled(self, rows: Complexes, factors: Complexes) -> Complexes:
        """A map or a generator, at the variables times their `factors` [variable, place]."""
        exponents = self.of_generators.exponents[: rows.shape[-2], :, None]
        return np.asarray(rows * np.prod(factors**exponents, axis=1))

    def logarithm(self, rows: Complexes, apart: Bools | None = None) -> Complexes:
        """F of a map exp(:G:) exp(:F:) h, where G has the monomials `apart`, and F the others."""
        tables = self.of_generators
        inner, outer = np.zeros((2, len(tables.exponents), rows.shape[2]), complex)
        for degree in range(3, self.degree + 1):
            lower, known = Lie(self.variables, degree), slice(tables.starts[degree + 1])
            own = slice(*tables.starts[degree - 1 : degree + 1])
            so_far = lower.exponential(inner[known], lower.generated(outer[known]))
            top = np.zeros_like(outer)
            for i, residual in enumerate(rows[:, own] - so_far[:, own]):
                top[tables.raised[i ^ 1, own]] += residual / (_SIGNS[i] * degree)  # Euler's rule
            if apart is not None:
                inner[apart] += top[apart]
                top[apart] = 0
            outer += top
        return outer


def _derivative(tables: Monomials, rows: Complexes, variable: int) -> Complexes:
    found, has = np.zeros_like(rows), np.flatnonzero(tables.exponents[:, variable])
    powers = tables.exponents[has, variable, None]
    found[..., tables.lowered[variable, has], :] = rows[..., has, :] * powers
    return found
