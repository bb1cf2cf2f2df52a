"""Maps given by formulas."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from flint import arb

from quasinv import arrays
from quasinv._ext.series import Series
from quasinv.arrays import Coordinates, Floats, X
from quasinv.errors import FormulaError, MapError
from quasinv.maps.kinds import links
from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.formula_centre import Centre, find_centre, linearised
from quasinv.maps.kinds.model import Document, Model
from quasinv.maps.language import coerce, removable
from quasinv.maps.language.coerce import Value
from quasinv.maps.language.expansion import NotAnalytic, expanded
from quasinv.maps.language.expression import Expression
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.language.parser import substitute
from quasinv.maps.language.system import System
from quasinv.maps.local import area, fixed_point
from quasinv.maps.local.jet import Jet, linear_entries
from quasinv.maps.local.periods import Periods, nearest
from quasinv.maps.motion.formula import FormulaMotion
from quasinv.maps.motion.motion import Motion
from quasinv.numbers import balls
from quasinv.numbers.balls import BALLS, JET_BITS
from quasinv.numbers.closed_forms import ClosedForms, NewGenerator
from quasinv.numbers.field import Field
from quasinv.numbers.rationals import RATIONALS

# Unrelated sizes, for steps that must lie on no symmetry line.
_OBLIQUE = 1.0, -0.71, 0.53, 0.37
_SHORT_RING = 32  # elements: up to here machine code is soon made, and quicker than a chain


@dataclass(frozen=True, eq=False, repr=False)
class FormulaModel(Model):
    system: System
    guess: Coordinates | None = None
    name: str | None = None
    symbols: tuple[Any, ...] = ()
    is_ring: bool = False  # of arcs and multipoles, in metres and radians
    betas: frozenset[Expression] = frozenset()  # of those arcs, where parameters set them

    def __post_init__(self) -> None:
        for beta in self.betas:
            value = substitute(beta, dict(self.system.values))
            coerce.require_positive(value, f"An arc's beta, {beta.text},")

    @property
    def variables(self) -> int:
        return len(self.system.formulas)

    def subs(self, values: dict[str, Value]) -> FormulaModel:
        symbols = coerce.symbols_in(*self.symbols, *values.values())
        return replace(self, system=self.system.subs(values), symbols=symbols)

    @property
    def title(self) -> str:
        pairs = zip(self.system.variables, self.system.formulas, strict=True)
        return self.name or ", ".join(f"{name}' = {formula.text}" for name, formula in pairs)

    @cached_property
    def description(self) -> str:
        parts = [f"{name} = {x.text}" for name, x in self.system.values if x.text != name]
        text = self.title + (f" ({', '.join(parts)})" if parts else "")
        return re.sub(r"float\(([^()]*)\)", r"\1", text)

    @cached_property
    def key(self) -> str:  # type: ignore[override]
        system = self.system
        values = [(name, value.text) for name, value in system.values]
        periods = [x and x.text for x in system.periods]
        return repr((*[formula.text for formula in system.formulas], values, self.guess, *periods))

    @cached_property
    def arithmetic(self) -> str:  # type: ignore[override]
        if self.system.free_parameters:
            return "symbolic"
        rational = self._found.rational
        # The modes of a coupled matrix need a root.
        exact = rational and not (self.system.has_float or rational.is_coupled)
        return "exact" if exact else "float"

    @cached_property
    def periods(self) -> Periods:
        if any(x and x.names for x in self.system.angles):
            self.require_numbers()
        return tuple(x and float(x) for x in self.system.periods_in(ArrayAlgebra(), {}))

    @cached_property
    def centre(self) -> Coordinates:
        return tuple(
            float(x) if isinstance(x, Fraction) else balls.nearest(x) for x in self._found.centre
        )

    @property
    def exact_centre(self) -> tuple[Fraction | float, ...]:
        return self.centre if self.arithmetic == "float" else self._found.centre

    @property
    def is_exactly_symplectic(self) -> bool:  # type: ignore[override]
        return self.system.force is not None or not self.system.has_float or self.is_ring

    @property
    def units(self) -> tuple[str, str]:  # type: ignore[override]
        return ("m", "rad") if self.is_ring else ("", "")

    @property
    def first_guess(self) -> Coordinates | None:
        return self.guess

    @property
    def centre_cure(self) -> str:  # type: ignore[override]
        if self.name is None or self.is_ring:
            return "Change the parameters, or give fixed_point=(q, p) near a stable one."
        return "Change the parameters, or choose a stable one with .around(q, p)."

    def require_numbers(self) -> None:
        if free := self.system.free_parameters:
            raise MapError(
                f"This needs numbers, but {', '.join(free)} has no value. "
                f"Give one, as in .subs({free[0]}=0.5)."
            )

    def with_guess(self, guess: Coordinates) -> Self:
        return replace(self, guess=guess)

    @cached_property
    def motion(self) -> Motion:
        if len(self.system.links) > _SHORT_RING and self._chain:
            return self._chain.motion_for(self)
        return self.motion_with({})

    def motion_with(self, parameters: dict[str, Floats]) -> Motion:
        return FormulaMotion(self, parameters)

    @property
    def form(self) -> str:
        return "ring" if self.system.links else "formula"

    def document(self) -> Document:
        system = self.system
        formulas = {x: f.text for x, f in zip(system.variables, system.formulas, strict=True)}
        found: Document = {
            **({"elements": system.links} if system.links else formulas),
            "name": self.name,
            "parameters": {name: value.text for name, value in system.values},
            "guess": self.guess and arrays.q_and_p(self.guess),
        }
        if system.periods:
            found["periods"] = arrays.q_and_p([x and x.text for x in system.periods])
        if system.links and self.is_ring != (self.name == ring_name(system.links)):
            found["of_elements"] = self.is_ring
        return found

    def as_chain(self) -> ChainModel | None:
        return self._chain

    @cached_property
    def _chain(self) -> ChainModel | None:
        is_ready = self.is_ring and not self.system.free_parameters
        return links.chain_of(self.system, self.guess) if is_ready else None

    def step(self, *points: Floats) -> tuple[Floats, ...]:
        self.require_numbers()
        return tuple(x + np.zeros_like(points[0]) for x in self.image(points, {}))

    def image(self, points: Sequence[X], parameters: Mapping[str, Floats]) -> tuple[X, ...]:
        """One turn in floats, on arrays or on what stands in for them."""
        algebra, system = ArrayAlgebra(), self.system
        if self._removable is not None:
            system, centre = self._removable
            points = [removable.nudged(*x) for x in zip(points, centre, _OBLIQUE, strict=False)]
        images = system.evaluate(algebra, points, parameters)
        if system.periods:
            for k, period in enumerate(system.periods_in(algebra, parameters)):
                if system.moduli[k] is None and period is not None:
                    middle = self.guess[k] if self.guess else 0.0
                    images[k] = middle + nearest(images[k] - middle, period)
        return tuple(images)

    @cached_property
    def _removable(self) -> tuple[System, Coordinates] | None:
        """If a quotient is 0/0 at the fixed point: formulas that keep their digits, and it."""
        if any(x.divides_by(frozenset(self.system.variables)) for x in self.system.formulas):
            known = self.samples[0] if self.system.free_parameters else self
            with suppress(MapError, FormulaError), balls.precision(JET_BITS):
                if expanded(known.system, BALLS, known.exact_or_ball_centre, 1)[1]:
                    careful = tuple(map(removable.without_cancellation, self.system.formulas))
                    return replace(self.system, formulas=careful), known.centre
        return None

    @property
    def exact_or_ball_centre(self) -> tuple[Any, ...]:
        return self._found.centre

    def _series(self, field: Field, point: Sequence[object], degree: int) -> list[Series]:
        return expanded(self.system, field, point, degree)[0]

    @cached_property
    def _found(self) -> Centre:
        if self.system.free_parameters:
            first, second = (sample.exact_or_ball_centre for sample in self.samples)
            if isinstance(first[0], Fraction) and first == second:
                return Centre(first, None)
            raise MapError(
                "Closed forms need a fixed point that is rational and does not move with the free "
                "parameters. Shift q and p so that it is the origin, or give the parameters values."
            )
        return find_centre(self.system, self.guess, self.centre_cure)

    @cached_property
    def samples(self) -> tuple[FormulaModel, FormulaModel]:
        """The map at two sets of small, positive and unrelated values of its free parameters."""
        names = list(enumerate(self.system.free_parameters))
        first, second = (
            self.subs({n: Fraction(k, 1009 + 94 * i) for i, n in names}) for k in (311, 223)
        )
        return first, second

    @cached_property
    def _closed_forms(self) -> ClosedForms:
        field = ClosedForms(self.system.free_parameters)
        while True:
            try:
                self._series(field, self._found.centre, 1)
                return field
            except NewGenerator as new:
                field = ClosedForms((*field.generators, new.args[0]))

    def expand(self, degree: int, bits: int) -> Jet:
        centre, rational = self._found
        if rational and degree == 1:
            return rational
        if rational or self.system.free_parameters:
            field = RATIONALS if rational else self._closed_forms
            return Jet.of(field, self._series(field, centre, degree))
        if bits > JET_BITS and not isinstance(centre[0], Fraction):
            centre = fixed_point.refine(partial(linearised, self.system), centre, bits)
        with balls.precision(bits):
            return Jet.of(BALLS, self._series(BALLS, centre, degree))

    def check_area(self, jet: Jet) -> None:
        if self.system.force is not None:
            return
        if self.system.free_parameters:
            self.samples[0].jet(jet.degree)
            return
        super().check_area(jet)
        self.once("area", self._check_area_further_out)

    def _check_area_further_out(self) -> None:
        """The series does not see terms above its degree; points further out do."""
        with balls.precision(JET_BITS):
            for step in (0.137, 0.00137):
                point = [arb(x + step * y) for x, y in zip(self.centre, _OBLIQUE, strict=False)]
                with suppress(NotAnalytic):
                    defect = area.matrix_defect(linear_entries(linearised(self.system, point)))
                    if defect > (area.ROUNDING if self.system.has_float else 0):
                        raise area.refusal("away from the fixed point", defect, self.variables)

    @cached_property
    def resonance(self) -> Fraction | None:
        if not self.system.free_parameters:
            return super().resonance
        with balls.precision(JET_BITS):
            first, second = (sample.linear.modes[0].trace for sample in self.samples)
        return self.samples[0].resonance if first.overlaps(second) else None

    @property
    def signs(self) -> tuple[int, ...]:
        return self.samples[0].signs if self.system.free_parameters else super().signs


def ring_name(elements: Sized) -> str:
    return f"ring of {len(elements)} elements"
