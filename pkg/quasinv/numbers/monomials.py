"""Where the monomials of n modes lie in a flat list, and which products make which.

They rise by degree, then by their degree in each mode, then by the power of each mode's q.
"""

from functools import cache, cached_property, lru_cache
from itertools import product
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Exponents = tuple[int, ...]
Indices = NDArray[np.int32]
Rows = TypeVar("Rows", NDArray[np.float64], NDArray[np.complex128])  # of coefficients


@cache
def partitions(total: int, parts: int) -> list[Exponents]:
    """Each way to share `total` among the parts, by rising first part."""
    if parts == 1:
        return [(total,)]
    return [(k, *rest) for k in range(total + 1) for rest in partitions(total - k, parts - 1)]


class Monomials:
    def __init__(self, variables: int, top: int) -> None:
        self.variables, self.top = variables, top
        self.powers: list[Exponents] = [
            sum(each_mode, ())
            for degree in range(top + 1)
            for shares in partitions(degree, variables // 2)
            for each_mode in product(*[partitions(share, 2) for share in shares])
        ]
        self.exponents: Indices = np.array(self.powers, np.int32)
        self.degrees = self.exponents.sum(axis=1)
        self.starts = np.searchsorted(self.degrees, np.arange(top + 2)).astype(np.int32)
        self._places = np.zeros((top + 2,) * variables, np.int32)
        self._places[*self.exponents.T] = np.arange(len(self.exponents))

    @cached_property
    def lowered(self) -> Indices:
        """[variable, monomial]: the monomial with one power less; zero where there is none."""
        return np.array([self.index(self.exponents - x) for x in np.eye(self.variables, dtype=int)])

    @cached_property
    def raised(self) -> Indices:
        return np.array([self.index(self.exponents + x) for x in np.eye(self.variables, dtype=int)])

    def index(self, exponents: ArrayLike) -> Indices:
        """Of one monomial, or of each row."""
        found: Indices = self._places[*np.asarray(exponents).T]
        return found

    @cached_property
    def products(self) -> tuple[Indices, Indices, Indices]:
        """The two factors of each product, and `offsets`.

        The products that make monomial k, with a left factor of degree d, start at offsets[k, d].
        """
        counts = self.starts[self.top + 1 - self.degrees]
        left = np.repeat(np.arange(len(counts)), counts)
        right = np.arange(len(left)) - np.repeat(np.cumsum(counts) - counts, counts)
        width = self.top + 2
        keys = self.index(self.exponents[left] + self.exponents[right]) * width + self.degrees[left]
        order = np.argsort(keys, kind="stable")
        offsets = np.searchsorted(keys[order], np.arange(len(counts) * width)).reshape(-1, width)
        return left[order].astype(np.int32), right[order].astype(np.int32), offsets.astype(np.int32)

    def identity(self) -> NDArray[np.float64]:
        """Each variable as a row of coefficients."""
        rows = np.zeros((self.variables, len(self.exponents)))
        rows[range(self.variables), self.raised[:, 0]] = 1
        return rows

    def derivative(self, row: Rows, variable: int) -> Rows:
        found, has = np.zeros_like(row), np.flatnonzero(self.exponents[:, variable])
        found[self.lowered[variable, has]] = row[has] * self.exponents[has, variable]
        return found

    def times(self, first: Rows, second: Rows) -> Rows:
        """The truncated product of two rows of coefficients."""
        left, right, offsets = self.products
        found: Rows = np.add.reduceat(first[left] * second[right], offsets[:, 0])
        return found

    def _times_linear(self, first: Rows, second: Rows) -> Rows:
        found: Rows = second[self.raised[:, 0]] @ (first[self.lowered] * (self.exponents.T > 0))
        return found

    def composed(self, outer: Rows, inner: Rows) -> Rows:
        """Each row of `outer` at the rows of `inner`, which have no constant terms."""
        needed = np.asarray(outer.any(axis=0))
        variables = (self.exponents > 0).argmax(axis=1)
        parents = self.lowered[variables, np.arange(len(needed))]
        for k in range(len(needed) - 1, 0, -1):
            needed[parents[k]] |= needed[k]
        powers = {0: np.eye(1, len(needed), dtype=inner.dtype)[0]}
        times = self.times if inner[:, self.starts[2] :].any() else self._times_linear
        for k in (np.flatnonzero(needed[1:]) + 1).tolist():
            powers[k] = times(powers[parents[k]], inner[variables[k]])
        found: Rows = outer[:, list(powers)] @ np.array(list(powers.values()))
        return found


@lru_cache(maxsize=64)
def monomials(variables: int, top: int) -> Monomials:
    return Monomials(variables, top)
