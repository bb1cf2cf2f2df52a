"""An invariant of the plane as a value."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.maps.language.expression import Expression
from quasinv.numbers.rationals import to_fraction
from quasinv.theory.common.coefficients import Coefficients
from quasinv.theory.plane import layout


@dataclass(frozen=True, eq=False, repr=False)
class Polynomial(Coefficients):
    """`values` are in the order of `layout`."""

    resonance: Fraction | None = None
    given: tuple[Expression, ...] = ()  # the constants that the user chose

    @property
    def title(self) -> str:
        return super().title + (f", resonant at {self.resonance}" if self.resonance else "")

    @property
    def matrix(self) -> tuple[Any, ...]:
        """A10, A01, B10, B01 in the numbers of the coefficients."""
        if self.field is not None:
            return self.map.internal.jet(1).with_generators(self.field.generators).matrix
        if self.arithmetic == "exact":
            return tuple(map(to_fraction, self.map.internal.jet(1).matrix))
        return tuple(self.map.matrix.ravel().tolist())

    @property
    def constants(self) -> list[Any]:
        seed = self.matrix[1] * self.map.internal.signs[0]
        found, scale = [], seed
        for k in range(1, self.order // 2 + 1):
            scale = scale * seed
            found.append(self.values[layout.index(2 * k + 2, 0)] / scale)
        return found

    @cached_property
    def grid(self) -> Floats:
        """The coefficients in floats, as [power of q, power of p]."""
        grid = np.zeros((self.order + 3, self.order + 3))
        p, q = zip(*layout.powers(self.order), strict=True)
        grid[q, p] = self.floats
        return grid
