"""The resonances j nu_x + k nu_y = n of a map of two planes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from quasinv.errors import ResonanceError

# Tunes such as (0.28, 0.31) are meant to lie on a resonance, not a rounding error away from it.
ON_IT = 1e-13


class Line(NamedTuple):
    j: int
    k: int
    n: int

    @staticmethod
    def near(j: int, k: int, tunes: Any) -> "Line":
        """The line of this harmonic that is nearest to the tunes."""
        j, k = (int(j), int(k)) if (j, k) > (0, 0) else (-int(j), -int(k))
        return Line(j, k, round(j * tunes[0] + k * tunes[1]))

    @property
    def order(self) -> int:
        return abs(self.j) + abs(self.k)

    def distance(self, tunes: Sequence[float]) -> float:
        return self.j * tunes[0] + self.k * tunes[1] - self.n

    def __str__(self) -> str:
        first = f"{self.j if self.j > 1 else ''}νx" * bool(self.j)
        sign = (" + " if self.k > 0 else " − ") * bool(self.j)
        second = f"{sign}{abs(self.k) if abs(self.k) > 1 else ''}νy" * bool(self.k)
        return f"{first}{second} = {self.n}".replace("-", "−")


def nearest_lines(tunes: Sequence[float], most: int) -> Iterator[Line]:
    """For each harmonic through this order, its line that is nearest to the tunes."""
    for order in range(1, most + 1):
        for j in range(order, -1, -1):
            for k in sorted({order - j, j - order if j else order}, reverse=True):
                yield Line.near(j, k, tunes)


def in_lowest_terms(line: Line) -> Line:
    common = math.gcd(*line)
    return Line(*[x // common for x in line])


class Symmetry(NamedTuple):
    """What a map's terms have in common, which leaves some resonances without a drive."""

    even_in: tuple[bool, bool]  # the sign of one plane does not matter
    is_odd: bool
    is_separable: bool
    is_linear: bool

    @staticmethod
    def of(exponents: Sequence[np.ndarray]) -> "Symmetry":
        """From the rows of exponents of each component's terms."""
        # Of the term of the generator: the component's own plane counts once more.
        planes = np.vstack(
            [x.reshape(-1, 2, 2).sum(axis=2) + np.eye(2)[k // 2] for k, x in enumerate(exponents)]
        )
        first, second = (planes % 2 == 0).all(axis=0).tolist()
        degrees = planes.sum(axis=1)
        separable = not planes.all(axis=1).any()
        return Symmetry((first, second), not (degrees % 2).any(), separable, degrees.max() <= 2)

    def may_drive(self, line: Line) -> bool:
        return not (
            self.is_linear
            or (self.even_in[0] and line.j % 2)
            or (self.even_in[1] and line.k % 2)
            or (self.is_odd and line.order % 2)
            or (self.is_separable and line.j and line.k)
        )


def refusal(what: str, line: Line, cure: str) -> ResonanceError:
    return ResonanceError(
        f"The tunes are on the resonance {in_lowest_terms(line)}, where {what} has a pole. {cure}"
    )
