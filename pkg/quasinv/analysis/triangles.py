"""A machine's horizontal motion at any momentum, and its triangle at a third-order resonance."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from quasinv.analysis.best import best_trusted
from quasinv.analysis.cell import cell_of, ring_invariant
from quasinv.analysis.curves.region import StableRegion, trusted_region
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError, QuasinvWarning
from quasinv.maps.map import FormulaMap, Map, Ring, require_map, require_planar, require_ring
from quasinv.theory.invariant import Invariant, presented, require_invariant
from quasinv.theory.problem import Problem, highest_order
from quasinv.theory.solve import derive

# A ring, formulas with a parameter delta, or a function that gives the map at a delta.
Machine = Map | Callable[[float], Map]

_ORDERS = 8, 12
_UNCOUPLED = 1e-8
_ON_RESONANCE, _UNRESOLVED = 1e-11, 5e-6  # in tune
_FIRST_STEP, _SECANT_STEPS = 1e-5, 20
_FURTHEST = 0.2  # in delta, from those asked for: no resonance is sought beyond


@dataclass(frozen=True)
class Momenta:
    """`at` gives the map of one plane. `roughly` has the same linear motion, and is made sooner."""

    at: Callable[[float], Map]
    roughly: Callable[[float], Map]

    @staticmethod
    def of(m: Machine, place: str | int | None = None) -> "Momenta":
        if not isinstance(m, Map) and callable(m) and not hasattr(m, "map"):
            if place is not None:
                raise InputError("place needs a ring. Let the function start its map there.")
            made = partial(_made_by, m)
            return Momenta(made, made)
        if isinstance(m, FormulaMap) and place is None:
            require_planar(m.subs(delta=0.0), "Slow extraction from formulas")
            if free := set(m.free_parameters) - {"delta"}:
                raise InputError(f"This needs a value for {min(free)}. Give one, with subs.")
            made = partial(_made_by, lambda delta: m.subs(delta=delta))
            return Momenta(made, made)
        ring = _horizontal(require_ring(m, "A place" if place is not None else "Another momentum"))
        ring = ring if place is None else ring.starting_at(place)
        own = ring.internal
        own.at(ring.delta + _FIRST_STEP)  # refuses a ring that is known at one momentum only
        return Momenta(
            lambda x: ring.subs(delta=x), lambda x: Ring(replace(own, chain=own.moved(x)))
        )

    def tune(self, delta: float) -> float:
        """NaN without stable motion."""
        try:
            (m := self.roughly(delta)).internal.require_stable()
            return m.tune
        except MapError:
            return math.nan

    def crossing(self, tune: float, near: float) -> float:
        """The momentum with this tune, by secants from one `near` it; NaN if none is found."""

        def miss(delta: float) -> float:
            return (self.tune(delta) - tune + 0.5) % 1 - 0.5

        (a, before), b = (near + _FIRST_STEP, miss(near + _FIRST_STEP)), near
        for _ in range(_SECANT_STEPS):
            if abs(now := miss(b)) < _ON_RESONANCE:
                return b
            if now == before:
                break
            a, before, b = b, now, b - now * (b - a) / (now - before)
            if not (abs(b - near) < _FURTHEST and b > -1):
                break
        return math.nan


def _made_by(function: Callable[[float], Map], delta: float) -> Map:
    return require_planar(require_map(function(delta)), "Slow extraction from a function")


def _horizontal(m: Ring) -> Ring:
    """Particles on the vertical closed orbit, which must stay on it."""
    if m.variables == 2:
        return m
    flat = replace(m.internal, own=(0, 1))
    if (size := flat.coupling()) > _UNCOUPLED:
        raise MapError(
            f"The planes are coupled, by {size:.0e}, so the horizontal one has no separatrix of "
            "its own. Take the lattice without its coupling, or track with stable_area."
        )
    return Ring(flat)


def nearest_third(tune: float) -> Fraction:
    return Fraction(1 + (tune > 0.5), 3)


def triangle(m: Map) -> StableRegion:
    """The region inside the third-order separatrix, if the map confirms it and K is trusted."""
    m.internal.require_stable()
    cell = cell_of(m)

    def series(order: int) -> Invariant:
        problem = Problem(cell, order, "averaged", Fraction(1), m.arithmetic == "exact")
        return require_invariant(ring_invariant(m, presented(derive(problem))))

    orders = dict.fromkeys(max(highest_order(cell, "averaged", n), 0) for n in _ORDERS)
    made: list[Invariant] = []
    for order in orders:
        made.append(series(order))
        if _is_triangle(region := trusted_region(made[-1])):
            return region
    best = best_trusted(m, [partial(made.__getitem__, k) for k in range(len(made))], Fraction(1))
    if _is_triangle(region := trusted_region(require_invariant(best))):
        return region
    if abs(m.tune - nearest_third(m.tune)) < _UNRESOLVED:
        raise MapError(
            "On the resonance any triangle is lost in rounding. Take a momentum beside it."
        )
    raise MapError(
        f"At the tune {m.tune:.6f} the map confirms no separatrix of the resonance "
        f"{nearest_third(m.tune)}. Take momenta closer to it, and check that sextupoles drive it."
    )


def _is_triangle(region: StableRegion) -> bool:
    if region.bounded_by != "separatrix":
        return False
    if not region.area:  # shrunk to a point, as it does on other resonances too
        tune = region.invariant.map.tune
        return abs(tune - nearest_third(tune)) < _UNRESOLVED
    return all(cycle.period == 3 for cycle in region.cycles)


def warn_of_missing(deltas: Floats, errors: tuple[str, ...]) -> None:
    if missing := [k for k, error in enumerate(errors) if error]:
        warnings.warn(
            f"{len(missing)} of {len(errors)} momenta have no answer, and hold NaN. At delta = "
            f"{deltas[missing[0]]:g}: {errors[missing[0]]}",
            QuasinvWarning,
            stacklevel=3,
        )


def read_only(values: ArrayLike) -> Floats:
    found = np.array(values, float)
    found.flags.writeable = False
    return found
