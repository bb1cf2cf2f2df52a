"""Maps given by a table of Taylor coefficients, as accelerator codes make them."""

from __future__ import annotations

import hashlib
import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import arb

from quasinv._ext import kernels
from quasinv._ext.series import Series
from quasinv.arrays import Floats, Point
from quasinv.errors import MapError, QuasinvWarning
from quasinv.maps import area, fixed_point, function
from quasinv.maps.base import Map
from quasinv.maps.expansion import SeriesAlgebra
from quasinv.maps.jet import Jet
from quasinv.numbers import balls
from quasinv.numbers.rationals import RATIONALS

# (power of q, power of p, coefficient), from degree 1.
Polynomial = tuple[tuple[int, int, float], ...]
Table = dict[tuple[int, int], float]

_NOTICEABLE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class TaylorMap(Map):
    """The fixed point, plus a polynomial in the deviation from it."""

    _q: Polynomial
    _p: Polynomial
    _centre: Point
    _degree: int
    _name: str
    _tolerance: float = area.ROUNDING
    _moved: bool = False  # expanded again about another point, which costs the top degrees
    _notes: tuple[str, ...] = ()
    _units: tuple[str, str] = ("", "")

    @property
    def fixed_point(self) -> Point:
        return self._centre

    @property
    def description(self) -> str:
        return f"{self._name} (degree {self._degree})"

    @property
    def degree(self) -> int:
        return self._degree

    @property
    def notes(self) -> tuple[str, ...]:
        return self._notes

    @property
    def units(self) -> tuple[str, str]:
        return self._units

    @cached_property
    def _key(self) -> str:
        content = repr((self._q, self._p, self._centre, self._degree))
        return hashlib.sha256(content.encode()).hexdigest()

    @cached_property
    def _grids(self) -> Floats:
        """[q' or p', power of q, power of p], without the constants."""
        size = max((i + j for i, j, _ in self._q + self._p), default=1) + 1
        grids = np.zeros((2, size, size))
        for grid, terms in zip(grids, (self._q, self._p), strict=True):
            for i, j, value in terms:
                grid[i, j] = value
        return grids

    def _step(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        new_q, new_p = (kernels.evaluate(grid, *self._centre, q, p) for grid in self._grids)
        return new_q + self._centre[0], new_p + self._centre[1]

    def _expand(self, degree: int, bits: int) -> Jet:
        q, p = (
            {(i, j): RATIONALS.rational(Fraction(c)) for i, j, c in part if i + j <= degree}
            for part in (self._q, self._p)
        )
        return Jet(
            RATIONALS, Series.of(q, degree, RATIONALS.one), Series.of(p, degree, RATIONALS.one)
        )

    def _composed(self, maps: list[Map], name: str, guess: Point | None) -> Map:
        return function.composed(maps, name, guess)

    @property
    def _series_cure(self) -> str:
        return (
            "Ask for that, or make the map with a higher degree. If its table is the whole "
            "polynomial, say so by reading it with a higher degree."
        )

    def _check_area(self, jet: Jet) -> None:
        # `taylor_map` has checked the table as it came.
        if self._moved and (defect := max(area.defects(jet))) > max(_NOTICEABLE, self._tolerance):
            warnings.warn(
                f"The map was expanded about a point that is not its fixed point, so its terms "
                f"through degree {jet.degree} are only good to {defect:.0e}. Lower the order, or "
                "have the code expand about the closed orbit.",
                QuasinvWarning,
                stacklevel=2,
            )


def taylor_map(
    q: Table,
    p: Table,
    degree: int,
    name: str,
    *,
    tolerance: float = area.ROUNDING,
) -> TaylorMap:
    """From {(power of q, power of p): coefficient}, refused unless it preserves area.

    The constant terms are the closed orbit.
    """
    if not np.isfinite([*q.values(), *p.values()]).all():
        raise MapError(f"{name} holds NaN or infinity. Check that the ring is stable.")
    centre = q.get((0, 0), 0.0), p.get((0, 0), 0.0)
    made = TaylorMap(_terms(q, degree), _terms(p, degree), centre, degree, name, tolerance)
    for d, defect in enumerate(area.defects(made._expand(degree, 0)), start=1):
        if defect > tolerance:
            cut = f", and degree={d - 1} leaves those out" if d > 3 else ""
            raise area.refusal(f"in the terms of degree {d} of {name}{cut}", defect)
    return made


def recentred(m: TaylorMap, q: Table, p: Table, origin: Point) -> TaylorMap:
    """`m` with these tables, which take a deviation from `origin` to its image's deviation."""
    image = q.get((0, 0), 0.0), p.get((0, 0), 0.0)
    moved = _about_fixed_point(replace(m, _q=_terms(q, m.degree), _p=_terms(p, m.degree)), image)
    return replace(moved, _centre=(origin[0] + moved._centre[0], origin[1] + moved._centre[1]))


def _terms(table: Table, degree: int) -> Polynomial:
    return tuple(sorted((i, j, c) for (i, j), c in table.items() if c and 0 < i + j <= degree))


def _about_fixed_point(m: TaylorMap, image: Point) -> TaylorMap:
    def expand(q: Any, p: Any, degree: int = 1) -> tuple[Series, Series]:
        algebra = SeriesAlgebra(balls.BALLS, degree)
        x, y = algebra.variables(q, p).values()
        parts = []
        for grid, constant in zip(m._grids, image, strict=True):
            total = algebra.series(arb(0))
            for row in grid[::-1]:
                inner = algebra.series(arb(0))
                for c in np.trim_zeros(row, "b")[::-1]:
                    inner = inner * y + algebra.series(arb(c))
                total = total * x + inner
            parts.append(total + algebra.series(arb(constant)))
        return parts[0], parts[1]

    centre = fixed_point.search(expand, (0.0, 0.0), "Check that the ring is stable there.")
    with balls.precision(128):
        q, p = (
            _terms({(i, j): float(c) for (i, j), c in part.terms().items()}, m.degree)
            for part in expand(*centre, m.degree)
        )
    return replace(m, _q=q, _p=p, _centre=(float(centre[0]), float(centre[1])), _moved=True)
