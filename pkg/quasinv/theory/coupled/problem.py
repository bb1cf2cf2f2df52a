"""A request for two invariants, checked."""

import warnings
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from quasinv import arrays, limits
from quasinv.errors import InputError, MapError, QuasinvWarning
from quasinv.maps.kinds.formula import FormulaModel
from quasinv.maps.kinds.model import Model
from quasinv.maps.language import coerce
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.map import Map
from quasinv.numbers import balls
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.theory.coupled import resonances
from quasinv.theory.coupled.resonances import Line, Symmetry

METHODS = ("averaged", "plain")
# A resonance this close to the tunes brings a warning. High orders are weak.
_NEAR_STRONG, _STRONG_ORDER, _NEAR_WEAK = 5e-4, 5, 2e-5


@dataclass(frozen=True)
class Problem:
    map: Map
    order: int
    method: str
    aspect: Fraction
    in_floats: bool = False  # though the map is exact

    @property
    def arithmetic(self) -> str:
        return "float" if self.in_floats else self.map.arithmetic

    @cached_property
    def symmetry(self) -> Symmetry:
        needed = self.order + 1 + self._is_averaged
        return symmetry_of(self.map.internal, min(needed, self.map.degree or needed))

    @property
    def _is_averaged(self) -> bool:
        return self.method == "averaged" and self.order >= 2

    @property
    def needed_top(self) -> int:
        """An odd map at even order has no residual of degree n + 3."""
        extra = 2 if self.symmetry.is_odd and self.order % 2 == 0 else 1
        return self.order + 2 + extra * self._is_averaged

    @cached_property
    def top(self) -> int:
        """The highest degree that the solve looks at, if the map is known that far."""
        degree = self.map.degree
        if degree is not None and self.needed_top - 1 > degree:
            raise MapError(
                f"The {self.method} invariants of order {self.order} need the map through degree "
                f"{self.needed_top - 1}, but it is cut off at degree {degree}, and missing terms "
                "are unknown, not zero. The highest order it supports is "
                f"{highest_order(self.map, self.method, self.order)}. "
                f"{self.map.internal.series_cure}"
            )
        return self.needed_top

    @property
    def closed_forms(self) -> ClosedForms | None:
        if self.map.arithmetic != "symbolic":
            return None
        field = self.map.internal.jet(self.top - 1).field
        assert isinstance(field, ClosedForms)
        return field

    @cached_property
    def lines(self) -> list[tuple[Line, float]]:
        """The resonances that this order meets, with their distances. Refuses an unstable map."""
        model, most = self.map.internal, self.order + 2
        if not (isinstance(model, FormulaModel) and model.system.free_parameters):
            return [
                (x, abs(x.distance(model.tunes)))
                for x in resonances.nearest_lines(model.tunes, most)
            ]
        # A closed form is on a resonance only if it is so for all values.
        first, second = (sample.linear for sample in model.samples)
        if not (first.is_stable and second.is_stable):
            return []
        with balls.precision(balls.JET_BITS):
            tunes = [[float(x) for x in linear.tunes] for linear in (first, second)]
        return [
            (x, max(abs(x.distance(pair)) for pair in tunes))
            for x in resonances.nearest_lines(tunes[0], most)
        ]

    def warn_of_resonances(self) -> None:
        for line, distance in self.lines:
            near = _NEAR_STRONG if line.order <= _STRONG_ORDER else _NEAR_WEAK
            if resonances.ON_IT < distance < near and self.symmetry.may_drive(line):
                name = resonances.in_lowest_terms(line)
                warnings.warn(
                    f"The tunes are {distance:.1e} from the resonance {name}, "
                    "so the series may hold only close to the fixed point. See trusted_amplitude, "
                    "or use analyse.",
                    QuasinvWarning,
                    stacklevel=4,
                )
                return


def symmetry_of(model: Model, degree: int) -> Symmetry:
    def find() -> Symmetry:
        if (table := model.series(degree)) is not None:
            rows = [np.argwhere(grid) for grid in table.grids]
            return Symmetry.of([x[x.sum(axis=1) <= degree] for x in rows])
        return Symmetry.of([np.array(list(part.terms())) for part in model.jet(degree).parts])

    return model.once(("symmetry", degree), find)


def highest_order(m: Map, method: str, most: int) -> int:
    """The highest order up to `most` that the map's known terms support; -1 for none."""
    orders = range(most if m.degree is None else min(most, m.degree - 1), -1, -1)
    fits = (
        n
        for n in orders
        if not m.degree or Problem(m, n, method, Fraction(1)).needed_top <= m.degree + 1
    )
    return next(fits, -1)


def checked_aspect(aspect: Any) -> Fraction:
    """A float counts as the decimal that it prints as, so that an exact map stays exact."""
    given = coerce.expression(aspect, "aspect")
    if given.names:
        raise InputError(f"aspect must be a number, not {aspect!r:.60}.")
    value = arrays.positive(given.evaluate(ArrayAlgebra(), {}), "aspect")
    if not 1 / limits.ASPECT <= value <= limits.ASPECT:
        raise InputError(f"aspect must lie between {1 / limits.ASPECT:g} and {limits.ASPECT:g}.")
    simple = Fraction(value).limit_denominator(10**6)
    return simple if float(simple) == value else Fraction(repr(value))


def pose(m: Map, order: int, method: str, aspect: Any = 1, constants: Any = None) -> Problem:
    most = {"symbolic": limits.COUPLED_CLOSED_FORM_ORDER, "exact": limits.COUPLED_EXACT_ORDER}
    name = f"In four variables, the order of {m.arithmetic} invariants"
    order = limits.whole_number(order, name, 0, most.get(m.arithmetic, limits.COUPLED_ORDER))
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(
            f"A map of two planes takes the methods {' and '.join(METHODS)}, not {method!r:.60}; "
            "fitted invariants come from fit_invariant."
        )
    if constants is not None:
        raise InputError("constants= is for maps of one plane. Leave it out.")
    return Problem(m, order, method, checked_aspect(aspect))
