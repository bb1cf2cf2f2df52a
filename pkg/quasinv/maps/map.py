"""Maps as users see them. Each wraps a `Model`, which the rest of the package works with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from quasinv import arrays, limits
from quasinv.arrays import Floats, OneOrPair, PointsLike, Reals
from quasinv.display import Columns, Tabular
from quasinv.errors import InputError, MapError
from quasinv.maps.kinds import composed, function
from quasinv.maps.kinds.formula import FormulaModel
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.kinds.model import Model, same_variables
from quasinv.maps.language import coerce
from quasinv.maps.language.coerce import Value
from quasinv.maps.language.system import System


@dataclass(frozen=True, eq=False, repr=False)
class Map(Tabular):
    """A symplectic map (q, p) -> (q', p'): an immutable, picklable value.

    Calling it applies it once; points broadcast like NumPy arrays. In four dimensions q is the
    pair (x, y) and p the pair (px, py). `internal` is for the package's own use.
    """

    internal: Model

    _FACTS = "tunes", "fixed_point", "arithmetic", "degree", "units"

    def __call__(self, q: PointsLike, p: PointsLike) -> tuple[Reals, Reals]:
        shape, points = arrays.points(self.variables, q, p)
        with np.errstate(all="ignore"):
            return arrays.q_and_p([arrays.shaped(x, shape) for x in self.internal.step(*points)])

    @property
    def variables(self) -> int:
        """2 in the plane, 4 for (x, px, y, py)."""
        return self.internal.variables

    @property
    def fixed_point(self) -> tuple[OneOrPair[float], OneOrPair[float]]:
        """(q, p) of the fixed point: the closed orbit."""
        return arrays.q_and_p(self.internal.centre)

    @property
    def description(self) -> str:
        """One line that says which map this is."""
        return self.internal.description

    @property
    def arithmetic(self) -> str:
        """What results come as: "exact", "float" or "symbolic"."""
        return self.internal.arithmetic

    @property
    def degree(self) -> int | None:
        """The degree through which the Taylor series is known; None if it has no end."""
        return self.internal.degree

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or measured in making the map, in sentences."""
        return self.internal.notes

    @property
    def units(self) -> tuple[str, str]:
        """The units of q and p, where the source states them."""
        return self.internal.units

    @property
    def periods(self) -> tuple[OneOrPair[float | None], OneOrPair[float | None]]:
        """Of q and p on a cylinder or a torus; None for a coordinate that is no angle."""
        return arrays.q_and_p(self.internal.periods)

    @property
    def matrix(self) -> Floats:
        """The linear map at the fixed point, acting on (q, p) or on (x, px, y, py)."""
        return self.internal.linear.matrix

    @property
    def tune(self) -> float:
        """The linear tune, in [0, 1): clockwise turns in (q, p) for each step, never folded."""
        if self.variables > 2:
            raise MapError("A map of two planes has two tunes. Use .tunes.")
        return self.internal.tunes[0]

    @property
    def tunes(self) -> tuple[float, ...]:
        """The linear tune of each mode. The first is the more horizontal one."""
        return self.internal.tunes

    @property
    def whole_tunes(self) -> tuple[float, ...] | None:
        """Of a ring, with their integer parts. None if those are not known."""
        return self.internal.whole_tunes

    @property
    def elements(self) -> tuple[str, ...]:
        """The names of a ring's elements, in the host's order; none for another map."""
        return self.internal.element_names

    def __pow__(self, turns: int) -> Map:
        """The map applied this many times. Inside an island of period n, take `around` of m**n."""
        turns = limits.whole_number(turns, "The power of a map", 1, limits.PERIOD)
        own = self.internal
        return self if turns == 1 else _composed([own] * turns, f"({own.title})^{turns}")

    def __matmul__(self, first: Map) -> Map:
        """`second @ first` applies `first`, and then `second`."""
        before, after = require_map(first).internal, self.internal
        return _composed([before, after], f"({after.title}) after ({before.title})")

    def around(self, q: PointsLike, p: PointsLike) -> Map:
        """The same map, about the fixed point that this guess leads to."""
        guess, own = arrays.one_point(self.variables, (q, p), "The fixed point"), self.internal
        if moved := own.with_guess(guess):
            return replace(self, internal=moved)
        return Map(composed.around(own, guess) or function.composed([own], own.title, guess))

    def __repr__(self) -> str:
        return f"<Map {self.description}>"

    def _title(self) -> str:
        return f"Map: {self.description}"

    def _tables(self) -> list[Columns]:
        return [{"notes": self.notes}]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Map):
            return False
        key = self.internal.key
        return self.internal is other.internal if key is None else key == other.internal.key

    def __hash__(self) -> int:
        return id(self.internal) if self.internal.key is None else hash(self.internal.key)


@dataclass(frozen=True, eq=False, repr=False)
class FormulaMap(Map):
    """A map given by formulas, which may have parameters."""

    internal: FormulaModel

    @property
    def free_parameters(self) -> tuple[str, ...]:
        """The names that have no value."""
        return self.internal.system.free_parameters

    def subs(self, /, **values: Value) -> Self:
        """The map with new values for some of its parameters."""
        return replace(self, internal=self.internal.subs(values))


@dataclass(frozen=True, eq=False, repr=False)
class Ring(Map):
    """A lattice as a map. Its momentum, knobs and start can change without its host."""

    internal: LatticeModel

    _FACTS = "whole_tunes", "delta", "fixed_point", "units", "elements"

    @property
    def delta(self) -> float:
        """The momentum offset dp/p."""
        return self.internal.chain.delta

    @property
    def knobs(self) -> dict[str, float]:
        return {knob.name: knob.value for knob in self.internal.knobs}

    def subs(self, /, **values: float) -> Self:
        """The ring at another `delta`, or with new values for some of its knobs."""
        return replace(self, internal=self.internal.subs(values))

    def starting_at(self, place: str | int) -> Self:
        """The turn from the entrance of an element: the first of this name, or that of this index.

        Indices then count from there.
        """
        return replace(self, internal=self.internal.starting_at(place))

    def _tables(self) -> list[Columns]:
        knobs = self.knobs
        return [{"knobs": list(knobs), "value": list(knobs.values())}, *super()._tables()]


def presented(model: Model) -> Map:
    return Ring(model) if isinstance(model, LatticeModel) else Map(model)


def require_ring(value: object, what: str) -> Ring:
    if not isinstance(m := require_map(value), Ring):
        raise InputError(
            f"{what} needs a ring. Make one from its lattice, with from_pyat, from_xsuite or "
            "from_madx."
        )
    return m


def _composed(models: Sequence[Model], name: str) -> Map:
    """Formulas stay formulas. Rings and Taylor maps make a chain, and anything else a function."""
    same_variables(models)
    formulas = [model for model in models if isinstance(model, FormulaModel)]
    if len(formulas) < len(models) and (chain := composed.in_turn(models, name)):
        return presented(chain)
    guess = models[0].first_guess or models[-1].first_guess
    if len(formulas) < len(models):
        return Map(function.composed(models, name, guess))
    symbols = coerce.symbols_in(*[symbol for model in models for symbol in model.symbols])
    system = System.composed([model.system for model in formulas])
    return FormulaMap(FormulaModel(system, guess, name, symbols, all(x.is_ring for x in formulas)))


def require_map(value: object) -> Map:
    if not isinstance(value, Map):
        raise InputError(
            f"Expected a map, not {type(value).__name__}. Make one with mcmillan_form, "
            "planar_map, read_map or from_function; an invariant's own is K.map."
        )
    return value


def require_planar(value: object, what: str) -> Map:
    if (m := require_map(value)).variables > 2:
        raise MapError(
            f'{what} is for maps of one plane, and this has two. Make it with plane="x".'
        )
    return m
