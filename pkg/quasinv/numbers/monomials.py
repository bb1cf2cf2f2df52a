"""Where the monomials of four variables lie in a flat list, and which products make which.

They rise by degree, then by their degree in (x, px), then by the powers of x and of y.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np


class Monomials:
    def __init__(self, top: int) -> None:
        self.top = top
        self.exponents: Any = np.array(
            [
                (a, first - a, b, degree - first - b)
                for degree in range(top + 1)
                for first in range(degree + 1)
                for a in range(first + 1)
                for b in range(degree - first + 1)
            ],
            np.int32,
        )
        self.degrees = self.exponents.sum(axis=1)
        self.starts = np.searchsorted(self.degrees, np.arange(top + 2)).astype(np.int32)
        self._places = np.zeros((top + 2,) * 4, np.int32)
        self._places[*self.exponents.T] = np.arange(len(self.exponents))
        # [variable, monomial]; zero where there is no such neighbour.
        self.lowered, self.raised = (
            np.array([self.index(self.exponents + step * unit) for unit in np.eye(4, dtype=int)])
            for step in (-1, 1)
        )

    def index(self, exponents: Any) -> Any:
        return self._places[*np.moveaxis(np.asarray(exponents), -1, 0)]

    @cached_property
    def products(self) -> tuple[Any, Any, Any]:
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

    def times(self, first: Any, second: Any) -> Any:
        """The truncated product of two rows of coefficients."""
        left, right, offsets = self.products
        return np.add.reduceat(first[left] * second[right], offsets[:, 0])

    def _times_linear(self, first: Any, second: Any) -> Any:
        return second[self.raised[:, 0]] @ (first[self.lowered] * (self.exponents.T > 0))

    def composed(self, outer: Any, inner: Any) -> Any:
        """Each row of `outer` at the four rows of `inner`, which have no constant terms."""
        needed = outer.any(axis=0)
        variables = (self.exponents > 0).argmax(axis=1)
        parents = self.lowered[variables, np.arange(len(needed))]
        for k in range(len(needed) - 1, 0, -1):
            needed[parents[k]] |= needed[k]
        powers = {0: np.eye(1, len(needed), dtype=inner.dtype)[0]}
        times = self.times if inner[:, self.starts[2] :].any() else self._times_linear
        for k in (np.flatnonzero(needed[1:]) + 1).tolist():
            powers[k] = times(powers[parents[k]], inner[variables[k]])
        return outer[:, list(powers)] @ np.array(list(powers.values()))


@lru_cache(maxsize=8)
def monomials(top: int) -> Monomials:
    return Monomials(top)


def of_invariant(order: int) -> Any:
    """The exponents of an invariant's terms: degrees 2 to order + 2."""
    tables = monomials(order + 2)
    return tables.exponents[tables.starts[2] :]
