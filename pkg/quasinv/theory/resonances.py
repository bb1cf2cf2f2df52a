"""The resonances that an order meets: Sec. II, the resonant denominators of the C_ij.

In the plane a resonance is a fraction, and for two planes a line j nu_x + k nu_y = n.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from flint import fmpz_poly

from quasinv import limits
from quasinv.arrays import Floats, Ints
from quasinv.errors import MapError, QuasinvWarning, ResonanceError
from quasinv.maps.kinds.formula import FormulaModel
from quasinv.maps.kinds.model import Model
from quasinv.maps.map import Map
from quasinv.numbers import balls

if TYPE_CHECKING:
    import sympy

# Tunes such as (0.28, 0.31) are meant to lie on a resonance, not a rounding error away from it.
ON_IT = 1e-13
# A resonance this close to the tunes brings a warning. High orders are weak.
_NEAR_STRONG, _STRONG_ORDER, _NEAR_WEAK = 5e-4, 5, 2e-5
_SEEN = 7  # the degree through which a map's symmetries are looked for


def resonances(order: int, odd: bool = False) -> tuple[Fraction, ...]:
    """The tunes from 0 to 1/2 at which the invariant of this order can have a pole.

    They are the Farey fractions of denominator up to order + 2, and their mirror images
    1 - tune count too. An odd map meets an odd denominator only where it meets its double.

    >>> [str(tune) for tune in resonances(4, odd=True)]
    ['0', '1/6', '1/4', '1/3', '1/2']
    """
    top = limits.whole_number(order, "The order", 0, limits.ORDER) + 2
    periods = [m for m in range(1, top + 1) if not odd or math.lcm(m, 2) <= top]
    return tuple(sorted({Fraction(k, m) for m in periods for k in range(m // 2 + 1)}))


def minimal_polynomial(period: int) -> list[int]:
    """The coefficients of r_period, from the constant up."""
    return [int(c) for c in fmpz_poly.cos_minpoly(period).coeffs()]


def resonance_polynomial(period: int) -> sympy.Expr:
    """The paper's r_k(a) for k = `period`: zero where the tune is l/k in lowest terms.

    >>> resonance_polynomial(5)
    a**2 + a - 1
    """
    import sympy

    period = limits.whole_number(period, "The period", 1, 10 * limits.ORDER)
    a = sympy.Symbol("a")
    return sympy.Add(*[c * a**k for k, c in enumerate(minimal_polynomial(period))])


def period_met(m: Map, order: int) -> int:
    """The denominator of a planar map's tune, if it is a fraction that this order meets; or 0."""
    tune = m.internal.resonance
    return tune.denominator if tune and tune.denominator <= order + 2 else 0


class Line(NamedTuple):
    j: int
    k: int
    n: int

    @staticmethod
    def near(j: int, k: int, tunes: Sequence[float] | Floats) -> Line:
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


def lines_met(m: Map, order: int) -> dict[Line, float]:
    """The lines that this order meets, with their distances. Refuses an unstable map."""
    model = m.internal
    if not (isinstance(model, FormulaModel) and model.system.free_parameters):
        tunes = [model.tunes]
    elif all(sample.linear.is_stable for sample in model.samples):
        # A closed form is on a resonance only if it is so for all values.
        with balls.precision(balls.JET_BITS):
            tunes = [tuple(map(float, sample.linear.tunes)) for sample in model.samples]
    else:
        return {}
    return {
        x: max(abs(x.distance(own)) for own in tunes) for x in nearest_lines(tunes[0], order + 2)
    }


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
    def of(exponents: Sequence[Ints]) -> Symmetry:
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


def symmetry_of(model: Model, degree: int) -> Symmetry:
    def find() -> Symmetry:
        if (table := model.series(degree)) is not None:
            rows = [np.argwhere(grid) for grid in table.grids]
            return Symmetry.of([x[x.sum(axis=1) <= degree] for x in rows])
        return Symmetry.of([np.array(list(part.terms())) for part in model.jet(degree).parts])

    return model.once(("symmetry", degree), find)


def is_driven(model: Model, line: Line) -> bool:
    """Whether the symmetries of a map of two planes allow it. Without a series none are known."""

    def find() -> Symmetry:
        try:
            return symmetry_of(model, min(model.degree or _SEEN, _SEEN))
        except MapError:
            return Symmetry((False, False), False, False, False)

    return model.once("symmetry", find).may_drive(line)


def warn_if_near(lines: Mapping[Line, float], symmetry: Symmetry) -> None:
    for line, distance in lines.items():
        near = _NEAR_STRONG if line.order <= _STRONG_ORDER else _NEAR_WEAK
        if ON_IT < distance < near and symmetry.may_drive(line):
            warnings.warn(
                f"The tunes are {distance:.1e} from the resonance {in_lowest_terms(line)}, "
                "so the series may hold only close to the fixed point. See trusted_amplitude, "
                "or use analyse.",
                QuasinvWarning,
                stacklevel=4,
            )
            return


def pole(what: str, resonance: Fraction | Line | None, cure: str) -> ResonanceError:
    reason = f"where {what} has a pole. {cure}"
    if isinstance(resonance, Line):
        return ResonanceError(
            f"The tunes are on the resonance {in_lowest_terms(resonance)}, {reason}"
        )
    return ResonanceError(f"The tune is on the resonance {resonance}, {reason}", resonance)
