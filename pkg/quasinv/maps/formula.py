"""Maps given by formulas."""

from __future__ import annotations

import re
from collections.abc import Sequence, Set
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np
from flint import arb

from quasinv import arrays
from quasinv._ext.series import Series
from quasinv.arrays import Floats, Point
from quasinv.errors import FormulaError, InputError, MapError, UnknownParameterError
from quasinv.maps import area, coerce, fixed_point, function, removable
from quasinv.maps.base import Map
from quasinv.maps.chain import Element, linked
from quasinv.maps.coerce import Value
from quasinv.maps.expansion import NotAnalytic, SeriesAlgebra, expand
from quasinv.maps.expression import Algebra, Expression
from quasinv.maps.jet import Jet
from quasinv.maps.numeric import ArrayAlgebra
from quasinv.maps.parser import parse, substitute
from quasinv.maps.periods import Periods, nearest
from quasinv.numbers import balls
from quasinv.numbers.balls import BALLS, JET_BITS
from quasinv.numbers.closed_forms import ClosedForms, NewGenerator
from quasinv.numbers.field import Field, Unrepresentable
from quasinv.numbers.rationals import RATIONALS

Rational = tuple[Fraction, Fraction]


@dataclass(frozen=True, eq=False, repr=False)
class FormulaMap(Map):
    """q' and p' as formulas in q, p and parameters."""

    _q: Expression
    _p: Expression
    _values: tuple[tuple[str, Expression], ...]  # names inside these values are free
    _guess: Point | None = None
    _name: str | None = None
    _user_symbols: tuple[Any, ...] = ()
    _elements: tuple[Element, ...] = ()  # of a ring or a composition, which the formulas link
    _periods: tuple[Expression | None, Expression | None] = (None, None)  # as the user gave them

    @cached_property
    def free_parameters(self) -> tuple[str, ...]:
        """The names that have no value."""
        return tuple(sorted(set().union(*(value.names for _, value in self._values))))

    def subs(self, /, **values: Value) -> Self:
        """The map with new values for some of its parameters."""
        given = _parameters(values, {*dict(self._values), *self.free_parameters})
        free = {name: value for name, value in given.items() if name in self.free_parameters}
        merged = tuple(
            (name, given[name] if name in given.keys() - free else substitute(old, free))
            for name, old in self._values
        )
        symbols = coerce.symbols_in(*self._user_symbols, *values.values())
        return replace(self, _values=merged, _user_symbols=symbols)

    @cached_property
    def description(self) -> str:
        parts = [f"{name} = {value.text}" for name, value in self._values if value.text != name]
        text = self._title + (f" ({', '.join(parts)})" if parts else "")
        return re.sub(r"float\(([^()]*)\)", r"\1", text)

    @property
    def _title(self) -> str:
        return self._name or f"q' = {self._q.text}, p' = {self._p.text}"

    @cached_property
    def periods(self) -> Periods:
        if any(x and x.names for x in self._angles):
            self._require_numbers()
        q, p = self._periods_in(ArrayAlgebra(), {})
        return q and float(q), p and float(p)

    @cached_property
    def _moduli(self) -> tuple[Expression | None, Expression | None]:
        """The periods that the formulas themselves wrap their results by."""
        q, p = (formula.modulus(frozenset("qp")) for formula in (self._q, self._p))
        return p if self._q.text == "p" else q, q if self._p.text == "q" else p

    @property
    def _angles(self) -> list[Expression | None]:
        return [given or own for given, own in zip(self._periods, self._moduli, strict=True)]

    def _periods_in(self, algebra: Algebra, parameters: dict[str, Any]) -> list[Any]:
        """The periods in any algebra; None for a coordinate that is no angle."""
        names = set().union(*(x.names for x in self._angles if x))
        values = self._bindings(algebra, parameters | {"q": 0, "p": 0}) if names else {}
        return [x and x.evaluate(algebra, values) for x in self._angles]

    @cached_property
    def arithmetic(self) -> str:
        if self.free_parameters:
            return "symbolic"
        return "exact" if self._is_rational and not self._has_float else "float"

    @cached_property
    def fixed_point(self) -> Point:
        if isinstance(self._centre[0], Fraction):
            return float(self._centre[0]), float(self._centre[1])
        return balls.nearest(self._centre[0]), balls.nearest(self._centre[1])

    def _evaluate(self, algebra: Algebra, point: dict[str, Any]) -> tuple[Any, Any]:
        """(q', p') in any algebra. `point` holds q and p, and any parameters to override."""
        values = self._bindings(algebra, point)
        return self._q.evaluate(algebra, values), self._p.evaluate(algebra, values)

    def _image(self, q: Any, p: Any, parameters: dict[str, Any]) -> tuple[Any, Any]:
        """(q', p') in floats, on arrays or on what stands in for them."""
        algebra, formulas = ArrayAlgebra(), (self._q, self._p)
        if self._removable is not None:
            formulas, (q0, p0) = self._removable
            q, p = removable.nudged(q, q0, 1.0), removable.nudged(p, p0, 0.618)
        values = self._bindings(algebra, parameters | {"q": q, "p": p})
        images = [formula.evaluate(algebra, values) for formula in formulas]
        for k, (given, own) in enumerate(zip(self._periods, self._moduli, strict=True)):
            if given and not own:
                centre = self._guess[k] if self._guess else 0.0
                images[k] = centre + nearest(images[k] - centre, given.evaluate(algebra, values))
        return images[0], images[1]

    @cached_property
    def _removable(self) -> tuple[tuple[Expression, Expression], Point] | None:
        """If a quotient is 0/0 at the fixed point: formulas that keep their digits, and it."""
        if not (self._q.divides_by(frozenset("qp")) or self._p.divides_by(frozenset("qp"))):
            return None
        m = self._samples[0] if self.free_parameters else self
        with suppress(MapError, FormulaError), balls.precision(JET_BITS):
            if m._expanded(BALLS, m._centre, 1)[1]:
                q, p = map(removable.without_cancellation, (self._q, self._p))
                return (q, p), m.fixed_point
        return None

    def _bindings(self, algebra: Algebra, point: dict[str, Any]) -> dict[str, Any]:
        free = {name: value for name, value in point.items() if name in self.free_parameters}
        values = {
            name: point[name] if name in point.keys() - free else value.evaluate(algebra, free)
            for name, value in self._values
        }
        return values | {"q": point["q"], "p": point["p"]}

    def _require_numbers(self) -> None:
        if self.free_parameters:
            raise MapError(
                f"This needs numbers, but {', '.join(self.free_parameters)} has no value. "
                f"Give one, as in .subs({self.free_parameters[0]}=0.5)."
            )

    def _step(self, q: Floats, p: Floats) -> tuple[Floats, Floats]:
        self._require_numbers()
        new_q, new_p = self._image(q, p, {})
        return new_q + np.zeros_like(q), new_p + np.zeros_like(p)

    @cached_property
    def _key(self) -> str:
        values = [(name, value.text) for name, value in self._values]
        periods = [x and x.text for x in self._periods] * any(self._periods)
        return repr((self._q.text, self._p.text, values, self._guess, *periods))

    @property
    def _symbols(self) -> tuple[Any, ...]:
        return self._user_symbols

    @property
    def _first_guess(self) -> Point | None:
        return self._guess

    @property
    def _centre_cure(self) -> str:
        if self._elements and not str(self._name).startswith("ring"):
            return "Change the parameters, or choose a stable one with .around(q, p)."
        return "Change the parameters, or give fixed_point=(q, p) near a stable one."

    def _composed(self, maps: list[Map], name: str, guess: Point | None) -> Map:
        formulas = [m for m in maps if isinstance(m, FormulaMap)]
        if len(maps) == 1:
            return replace(self, _guess=guess)
        if len(formulas) < len(maps):
            return function.composed(maps, name, guess)
        shared = {key: value for m in formulas for key, value in m._values}
        # A name with another value in another map cannot stay a parameter of the whole.
        clashing = {key for m in formulas for key, value in m._values if value != shared[key]}
        elements = tuple(part for m in formulas for part in m._elements_with(clashing))
        q, p = linked(elements)
        values = bind(q, p, {key: x for key, x in shared.items() if key not in clashing})
        symbols = coerce.symbols_in(*[symbol for m in formulas for symbol in m._symbols])
        periods = next((m._periods for m in formulas if any(m._periods)), (None, None))
        return FormulaMap(q, p, values, guess, name, symbols, elements, periods)

    def _elements_with(self, names: set[str]) -> list[Element]:
        """With the values of these parameters written in."""
        own = {key: value for key, value in self._values if key in names}
        return [
            Element(*[substitute(parse(text), own).text for text in (part.q, part.p)])
            for part in self._elements or (Element(self._q.text, self._p.text),)
        ]

    @cached_property
    def _has_float(self) -> bool:
        return any(part.has_float for part in (self._q, self._p, *dict(self._values).values()))

    def _series(self, field: Field, point: tuple[Any, Any], degree: int) -> tuple[Series, Series]:
        (q, p), _ = self._expanded(field, point, degree)
        return q, p

    def _expanded(
        self, field: Field, point: tuple[Any, Any], degree: int
    ) -> tuple[list[Series], bool]:
        at = [field.rational(x) if isinstance(x, Fraction) else x for x in point]

        def images(algebra: SeriesAlgebra) -> list[Any]:
            found = [algebra.series(x) for x in self._evaluate(algebra, algebra.variables(*at))]
            for k, period in enumerate(self._periods_in(algebra, {})):
                if period is not None:  # an angle, on the branch nearest to where it started
                    turns = field.floor((found[k].constant - at[k]) / period + field.one / 2)
                    found[k] = found[k].with_constant(found[k].constant - period * turns)
            return found

        return expand(images, field, degree)

    def _linearise(self, q: Any, p: Any) -> tuple[Series, Series]:
        return self._series(BALLS, (q, p), 1)

    def _is_fixed(self, point: Rational) -> bool:
        with balls.precision(JET_BITS):
            images = self._series(BALLS, point, 1)
            return all(
                image.at(0, 0).overlaps(BALLS.rational(x))
                for image, x in zip(images, point, strict=True)
            )

    @cached_property
    def _start(self) -> Rational:
        q, p = (Fraction(repr(x)) if x else Fraction(0) for x in self._guess or (0, 0))
        return q, p

    @cached_property
    def _linear_at_start(self) -> Jet | None:
        """The common case in one step: the guess is the fixed point, and all is rational."""
        try:
            q, p = self._series(RATIONALS, self._start, 1)
        except (Unrepresentable, NotAnalytic):
            return None
        is_fixed = [q.at(0, 0), p.at(0, 0)] == [RATIONALS.rational(x) for x in self._start]
        return Jet.of(RATIONALS, q, p) if is_fixed else None

    @cached_property
    def _centre(self) -> tuple[Any, Any]:
        """The fixed point: fractions if it is rational, else balls."""
        if self.free_parameters:
            first, second = (sample._centre for sample in self._samples)
            if isinstance(first[0], Fraction) and first == second:
                return first
            raise MapError(
                "Closed forms need a fixed point that is rational and does not move with the free "
                "parameters. Shift q and p so that it is the origin, or give the parameters values."
            )
        try:
            if self._linear_at_start is not None or self._is_fixed(self._start):
                return self._start
        except NotAnalytic:
            pass  # the search complains, unless it finds a stable point elsewhere
        rough = fixed_point.search(self._linearise, self._guess, self._centre_cure)
        found = fixed_point.refine(self._linearise, rough, JET_BITS)
        near_q, near_p = (balls.midpoint(x).limit_denominator(10**50) for x in found)
        return (near_q, near_p) if self._is_fixed((near_q, near_p)) else found

    @cached_property
    def _is_rational(self) -> bool:
        """Whether all Taylor coefficients are rational; a float is a rational too."""
        if self._linear_at_start is not None:
            return True
        if not isinstance(self._centre[0], Fraction):
            return False
        try:
            self._series(RATIONALS, self._centre, 1)
        except Unrepresentable:
            return False
        return True

    @cached_property
    def _samples(self) -> tuple[FormulaMap, FormulaMap]:
        """The map at two sets of small, positive and unrelated values of its free parameters."""
        first, second = (
            self.subs(**{n: Fraction(k, 1009 + 94 * i) for i, n in enumerate(self.free_parameters)})
            for k in (311, 223)
        )
        return first, second

    @cached_property
    def _closed_forms(self) -> ClosedForms:
        field = ClosedForms(self.free_parameters)
        while True:
            try:
                self._series(field, self._centre, 1)
                return field
            except NewGenerator as new:
                field = ClosedForms((*field.generators, new.args[0]))

    def _expand(self, degree: int, bits: int) -> Jet:
        if degree == 1 and not self.free_parameters and self._linear_at_start is not None:
            return self._linear_at_start
        if self.free_parameters or self._is_rational:
            field = self._closed_forms if self.free_parameters else RATIONALS
            return Jet.of(field, *self._series(field, self._centre, degree))
        centre = self._centre
        if bits > JET_BITS and not isinstance(centre[0], Fraction):
            centre = fixed_point.refine(self._linearise, centre, bits)
        with balls.precision(bits):
            return Jet.of(BALLS, *self._series(BALLS, centre, degree))

    def _check_area(self, jet: Jet) -> None:
        if self._force is not None:
            return
        if self.free_parameters:
            self._samples[0]._jet(jet.degree)
            return
        super()._check_area(jet)
        # The series does not see terms above its degree; points further out do.
        with balls.precision(JET_BITS):
            for step in (0.137, 0.00137):
                try:
                    q, p = self._linearise(
                        arb(self.fixed_point[0] + step), arb(self.fixed_point[1] - 0.71 * step)
                    )
                except NotAnalytic:
                    continue
                plus, minus = q.at(1, 0) * p.at(0, 1), q.at(0, 1) * p.at(1, 0)
                defect = balls.nearest(abs(plus - minus - 1) / (abs(plus) + abs(minus) + 1))
                if defect > (area.ROUNDING if self._has_float else 0):
                    raise area.refusal("away from the fixed point", defect)

    @cached_property
    def _force(self) -> Expression | None:
        """f, if the map is written as q' = p, p' = -q + f(p)."""
        if any(self._angles) or self._q.text != "p" or not re.match(r"-\s*q\s*[-+]", self._p.text):
            return None
        force = parse(self._p.text.split("q", 1)[1].lstrip(" +"))
        return None if "q" in force.names else force

    @property
    def _exact_centre(self) -> tuple[Fraction | float, Fraction | float]:
        return self.fixed_point if self.arithmetic == "float" else self._centre

    @cached_property
    def _resonance(self) -> Fraction | None:
        if not self.free_parameters:
            return super()._resonance
        with balls.precision(JET_BITS):
            first, second = (s._linear[0] + s._linear[3] for s in self._samples)
        return self._samples[0]._resonance if first.overlaps(second) else None

    @cached_property
    def _sign(self) -> int:
        return self._samples[0]._sign if self.free_parameters else super()._sign


def _parameters(values: dict[str, Value], known: set[str]) -> dict[str, Expression]:
    given = {}
    for name, value in values.items():
        if name not in known:
            raise UnknownParameterError(
                f"The map has no parameter {name!r}; its parameters are: "
                f"{', '.join(sorted(known)) or 'none'}. Check the spelling."
            )
        given[name] = coerce.expression(value, name)
        if given[name].names & {"q", "p"}:
            raise FormulaError(f"The value of {name} depends on q or p. Write it into the formula.")
    return given


def bind(
    q: Expression, p: Expression, parameters: dict[str, Value]
) -> tuple[tuple[str, Expression], ...]:
    """Each name in the formulas with its value, or with itself if it has none."""
    names = set(q.names | p.names) - {"q", "p"}
    given = _parameters(parameters, names)
    return tuple((name, given.get(name) or parse(name)) for name in sorted(names))


def planar_map(
    q: Value,
    p: Value,
    /,
    *,
    fixed_point: Point | None = None,
    periods: Any = None,
    variables: Any = None,
    **parameters: Value,
) -> FormulaMap:
    """The map with these formulas for q' and p', as text or SymPy expressions.

    `fixed_point` is a first guess. Without it the origin is taken if it is fixed, and
    otherwise a stable fixed point is looked for near it. The parameters decide the
    arithmetic: rationals and strings are exact, floats and irrational values give floats,
    and a name without a value gives closed forms.

    The variables are q and p; failing those, x and px, or x and y; or the two names in
    `variables`. A coordinate is an angle if its formula is mod(..., period), or if `periods`
    gives it one, as in ("2*pi", None).

    >>> planar_map("p", "-q + a*p + p^2", a="1/2").arithmetic
    'exact'
    """
    new_q, new_p = coerce.expression(q, "q'"), coerce.expression(p, "p'")
    names = new_q.names | new_p.names
    # These two keywords are younger than the maps that may have a parameter of that name.
    if "periods" in names and periods is not None:
        parameters["periods"], periods = periods, None
    if "variables" in names and variables is not None:
        parameters["variables"], variables = variables, None
    usual = ("q", "p"), ("x", "px"), ("x", "y"), ("y", "py")
    own = _variables(names - parameters.keys(), variables, usual)
    new_q, new_p = (_renamed(formula, own, "qp", names) for formula in (new_q, new_p))
    angles = (None, None) if periods is None else coerce.period_formulas(periods)
    if any(x and not x.names <= names - set(own) for x in angles):
        raise InputError("A period must be a number, or made of the map's parameters.")
    return FormulaMap(
        new_q,
        new_p,
        bind(new_q, new_p, parameters),
        None if fixed_point is None else arrays.point(fixed_point, "fixed_point"),
        _user_symbols=coerce.symbols_in(q, p, *parameters.values()),
        _periods=angles,
    )


def _variables(unset: Set[str], given: Any, usual: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The user's names for the variables: those given, or the first usual ones that occur."""
    if given is None:
        if unset & set(usual[0]):
            return usual[0]
        return next((names for names in usual if unset >= set(names)), usual[0])
    names = tuple(map(str, given)) if isinstance(given, tuple | list) else ()
    if len(set(names)) != len(usual[0]) or not unset >= set(names):
        raise InputError(
            f"variables must be {len(usual[0])} names that the formulas use and that have no "
            f"value, not {given!r:.60}."
        )
    return names


def _renamed(
    formula: Expression, old: Sequence[str], new: Sequence[str], names: Set[str]
) -> Expression:
    if tuple(old) == tuple(new):
        return formula
    if taken := names & set(new) - set(old):
        raise InputError(
            f"{min(taken)} stands for a variable inside quasinv. Rename that parameter."
        )
    return substitute(formula, {a: parse(b) for a, b in zip(old, new, strict=True)})


def mcmillan_form(
    force: Value, /, *, fixed_point: Point | None = None, **parameters: Value
) -> FormulaMap:
    """The map q' = p, p' = -q + f(p), for the force f, in p or in x. See `planar_map`.

    >>> round(mcmillan_form("a*p + p**2", a="1/2").tune, 6)
    0.209785
    """
    f = coerce.expression(force, "the force")
    own = _variables(f.names - parameters.keys(), None, (("p",), ("x",), ("y",), ("px",)))
    f = _renamed(f, own, "p", f.names)
    if "q" in f.names:
        raise FormulaError("The force must be a function of p alone. For q too, use planar_map.")
    made = planar_map("p", f"-q + {f.text}", fixed_point=fixed_point, **parameters)
    return replace(made, _user_symbols=coerce.symbols_in(force, *made._user_symbols))
