"""Two invariants in four variables as a value."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.numbers import monomials
from quasinv.numbers.grids import Evaluator, derivatives
from quasinv.theory.common.coefficients import Coefficients


def constant_powers(order: int) -> list[tuple[int, int]]:
    """(i, j) of each constant, which multiplies K0_1**i K0_2**j."""
    return [(d - j, j) for d in range(2, order // 2 + 2) for j in range(d + 1)]


@dataclass(frozen=True, eq=False, repr=False)
class Pair(Coefficients):
    """`values` are those of K1 and then of K2, each in the order of `monomials`."""

    aspect: Any = 1
    constants: tuple[Any, ...] = ()  # of K1 and then of K2; a fit has none

    @property
    def title(self) -> str:
        return super().title + f", aspect {float(self.aspect):g}" * bool(self.aspect != 1)

    def terms(self, mode: int) -> list[tuple[tuple[int, ...], Any]]:
        exponents = monomials.of_invariant(self.order).tolist()
        own = self.values[mode * len(exponents) :]
        return list(zip(map(tuple, exponents), own, strict=False))

    def constants_of(self, mode: int) -> tuple[Any, ...]:
        half = len(self.constants) // 2
        return self.constants[mode * half :][:half]

    @cached_property
    def grids(self) -> Floats:
        """The coefficients in floats, as [mode, power of x, of px, of y, of py]."""
        grids = np.zeros((2, *[self.order + 3] * 4))
        grids[:, *monomials.of_invariant(self.order).T] = self.floats.reshape(2, -1)
        return grids

    @cached_property
    def evaluate(self) -> Evaluator:
        return Evaluator(self.grids)

    @cached_property
    def slopes(self) -> Floats:
        """[mode, variable], each a grid of the size of K's."""
        return np.array([[np.pad(x, (0, 1)) for x in derivatives(grid)] for grid in self.grids])
