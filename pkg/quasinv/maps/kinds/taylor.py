"""Maps given by a table of Taylor coefficients, as accelerator codes make them."""

from __future__ import annotations

import hashlib
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from quasinv import arrays, limits
from quasinv.arrays import Coordinates, Floats
from quasinv.errors import MapError, QuasinvWarning
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.kinds.model import Document, Model
from quasinv.maps.language.system import VARIABLES
from quasinv.maps.local import area, fixed_point
from quasinv.maps.local.frame import Frame
from quasinv.maps.local.jet import Jet, unit_powers
from quasinv.maps.local.truncation import Truncation
from quasinv.maps.motion.motion import Motion
from quasinv.maps.motion.polynomial import PolynomialMotion
from quasinv.maps.stages.polynomial import TaylorMap
from quasinv.numbers.grids import Evaluator, shifted
from quasinv.numbers.polynomial import Polynomial

Table = Mapping[tuple[int, ...], float]  # {exponents: coefficient}
Rows = tuple[tuple[Any, ...], ...]  # (*exponents, coefficient) of each term that is not zero

_NEWTON_STEPS, _SETTLED = 60, 1e-13
LOOSEST = 1e-4  # the largest defect of area that a saved table may have
_NOTICEABLE = 1e-6  # an error of this size in a term shows in the tune's ninth digit


@dataclass(frozen=True, eq=False, repr=False)
class TaylorModel(Model):
    """The fixed point, plus a polynomial in the deviation from it."""

    polynomials: tuple[Polynomial, ...]  # one for each variable, without constants
    origin: Coordinates
    name: str
    degree: int = 1
    tolerance: float = area.ROUNDING
    moved: bool = False  # expanded again about another point, which costs the top degrees
    notes: tuple[str, ...] = ()
    units: tuple[str, str] = ("", "")

    is_keyed_by_content = True
    series_cure = (
        "Ask for that, or make the map with a higher degree. If its table is the whole "
        "polynomial, say so by reading it with a higher degree."
    )

    @property
    def variables(self) -> int:
        return len(self.origin)

    @property
    def centre(self) -> Coordinates:
        return self.origin

    @property
    def description(self) -> str:
        return f"{self.name} (degree {self.degree})"

    @cached_property
    def components(self) -> tuple[Rows, ...]:
        """The polynomials as keys and files list them."""
        return tuple(
            tuple((*powers, c) for powers, c in sorted(filter(itemgetter(1), x.terms())))
            for x in self.polynomials
        )

    @cached_property
    def key(self) -> str:  # type: ignore[override]
        content = repr((*self.components, self.origin, self.degree))
        return hashlib.sha256(content.encode()).hexdigest()

    @cached_property
    def grids(self) -> Floats:
        """[component, power of each variable], without the constants."""
        return np.array([x.grid for x in self.polynomials])

    @cached_property
    def _evaluate(self) -> Evaluator:
        return Evaluator(self.grids)

    def step(self, *points: Floats) -> tuple[Floats, ...]:
        images = self._evaluate(points, self.origin)
        return tuple(x + own for x, own in zip(images, self.origin, strict=True))

    def expand(self, degree: int, bits: int) -> Jet:
        return Jet.of_floats([_terms(x, degree) for x in self.polynomials], degree)

    def series(self, degree: int) -> TaylorModel | None:
        return None if self.moved else self

    def table(self) -> TaylorModel:
        return self

    def as_element(self) -> LatticeElement | None:
        stage = TaylorMap.of(self.grids, self.origin, self.degree)
        return LatticeElement(self.name, "Taylor map", 0.0, (stage,))

    @property
    def truncation_in_chain(self) -> Truncation:
        try:
            return self.truncation
        except MapError:  # a table of a beam line, which has no ellipses to measure by
            return Truncation.of(self.grids, self.degree, Frame.plain(self.variables))

    @cached_property
    def motion(self) -> Motion:
        return PolynomialMotion(self, self.grids, self.origin)

    @property
    def form(self) -> str:
        return "taylor"

    def document(self) -> Document:
        checks = {"area_tolerance": self.tolerance, "recentred": self.moved}
        terms = dict(zip(VARIABLES[self.variables], self.components, strict=True))
        return {"name": self.name, **self.about(), **checks, "degree": self.degree, **terms}

    @cached_property
    def truncation(self) -> Truncation:
        with np.errstate(all="ignore"):
            return Truncation.of(self.grids, self.degree, self.frame)

    def check_area(self, jet: Jet) -> None:
        # `tabulated` has checked the table as it came.
        if self.moved and (defect := max(area.defects(jet))) > max(_NOTICEABLE, self.tolerance):
            warnings.warn(
                f"The map was expanded about a point that is not its fixed point, so its terms "
                f"through degree {jet.degree} are only good to {defect:.0e}. Lower the order, or "
                "have the code expand about the closed orbit.",
                QuasinvWarning,
                stacklevel=2,
            )


def tabulated(
    tables: Sequence[Table], degree: int, name: str, *, tolerance: float = area.ROUNDING
) -> TaylorModel:
    """Refused unless it preserves area. The constant terms are the closed orbit."""
    if not np.isfinite([value for table in tables for value in table.values()]).all():
        raise MapError(f"{name} holds NaN or infinity. Check that the ring is stable.")
    made = TaylorModel(polynomials_of(tables, degree), _constants(tables), name, degree, tolerance)
    planar = made.variables == 2
    defects = (
        area.defects(made.expand(degree, 0)) if planar else area.grid_defects(made.grids, degree)
    )
    for d, defect in enumerate(defects, start=1):
        if defect > tolerance:
            cut = f", and degree={d - 1} leaves those out" if d > 3 else ""
            raise area.refusal(f"in the terms of degree {d} of {name}{cut}", defect, made.variables)
    return made


def recentred(m: TaylorModel, tables: Sequence[Table], origin: Coordinates) -> TaylorModel:
    """`m` with these tables, which take a deviation from `origin` to its image's deviation."""
    polynomials: Any = replace(m, polynomials=polynomials_of(tables, m.degree)).grids.copy()
    polynomials[:, *[0] * m.variables] = _constants(tables)
    centre, identity = np.zeros(m.variables), np.eye(m.variables)
    for _ in range(_NEWTON_STEPS):
        about: Any = shifted(polynomials, centre)
        slopes = np.array([about[:, *unit] for unit in unit_powers(m.variables)]).T - identity
        if not np.isfinite(about).all() or np.linalg.det(slopes) == 0:
            break
        step = np.linalg.solve(slopes, centre - about[:, *[0] * m.variables])
        if np.abs(step).max() <= _SETTLED * np.abs(centre).max():
            moved = [
                {tuple(e): float(grid[*e]) for e in np.argwhere(grid).tolist()} for grid in about
            ]
            origin = tuple((origin + centre + step).tolist())
            return replace(
                m, polynomials=polynomials_of(moved, m.degree), origin=origin, moved=True
            )
        centre += step
    raise MapError(f"No fixed point was found near {fixed_point.text(origin)}. {m.centre_cure}")


def _terms(polynomial: Polynomial, degree: int) -> Table:
    count = math.comb(degree + polynomial.variables, degree)  # they rise by degree
    powers = map(tuple, polynomial.exponents[:count].tolist())
    return {e: c for e, c in zip(powers, polynomial.floats[:count].tolist(), strict=True) if c}


def _constants(tables: Sequence[Table]) -> Coordinates:
    return tuple(table.get((0,) * len(tables), 0.0) for table in tables)


def polynomials_of(tables: Sequence[Table], degree: int) -> tuple[Polynomial, ...]:
    """The terms of degrees 1 to `degree`. All have the degree of the highest that is not zero."""
    kept = [{e: c for e, c in table.items() if c and 0 < sum(e) <= degree} for table in tables]
    top = max((sum(e) for table in kept for e in table), default=1)
    return tuple(Polynomial.of_terms(table, len(tables), top) for table in kept)


def restored(given: Document, variables: int) -> TaylorModel:
    """The inverse of `TaylorModel.document`."""
    name, about = str(given.get("name", "table")), restored_about(given, variables)
    tables = [_table(given[x], variables) for x in VARIABLES[variables]]
    top = max(sum(powers) for table in tables for powers in table)
    degree = limits.whole_number(given.get("degree", top), "degree", top, limits.degree(variables))
    moved = bool(given.get("recentred"))
    tolerance = arrays.positive(given.get("area_tolerance", 1e-8), "area_tolerance")
    made = tabulated(tables, degree, name, tolerance=np.inf if moved else min(tolerance, LOOSEST))
    return replace(made, tolerance=tolerance, moved=moved, **about)


def restored_about(given: Document, variables: int) -> Document:
    """The fields of a `TaylorModel` that `Model.about` wrote."""
    unit_q, unit_p = given.get("units", ("", ""))
    return {
        "origin": arrays.one_point(variables, given.get("fixed_point", (0, 0)), "fixed_point"),
        "notes": tuple(map(str, given.get("notes", ()))),
        "units": (str(unit_q), str(unit_p)),
    }


def _table(rows: Sequence[Sequence[float]], count: int) -> Table:
    table = {}
    for *given, value in rows:
        powers = tuple(limits.whole_number(k, "A power", 0, limits.DEGREE) for k in given)
        if powers in table or len(powers) != count or not any(powers):
            raise ValueError(f"the term {given} is a repeat, or belongs in fixed_point")
        table[powers] = float(value)
    return table
