"""Solves whose result is floats: in double-doubles where they suffice, otherwise in balls."""

from collections.abc import Callable
from functools import partial
from typing import Any

from flint import arb

from quasinv import progress
from quasinv._ext import solve_objects
from quasinv.maps.local.jet import Jet
from quasinv.maps.map import Map
from quasinv.theory.common import precise
from quasinv.theory.common.solvers import compiled
from quasinv.theory.plane import layout
from quasinv.theory.plane.plan import Plan

# The two lanes give an estimate of the error, not a bound: hence seven digits to spare.
_TOLERANCE = 1e-19
_POWERS_FROM = 16
_BITS_FOR_EACH_ORDER = 48  # what balls usually need; each costs little more than a short one


def solve(m: Map, plan: Plan, constants: list[Any]) -> list[float] | None:
    """The coefficients, or None if the resonance is driven. `constants` are rationals."""
    jet = m.internal.jet(plan.map_degree)
    if not plan.period and not constants:
        solve_double = compiled("solve_double")
        field = solve_double.Field()
        found = solve_double.solve(field, *jet.double_doubles, plan)
        values: list[float] | None = (
            None if field.failed else solve_double.accepted(found, _TOLERANCE)
        )
        if values is not None:
            return values

    # Powers are solutions only as far as the map preserves area.
    by_powers = (
        plan.takes_powers and plan.order >= _POWERS_FROM and m.internal.is_exactly_symplectic
    )

    def compute(bits: int, vanishes: precise.Vanishes) -> precise.Groups | None:
        given, own = [arb(c) for c in constants], m.internal.jet(plan.map_degree, bits).as_balls()
        values = _by_powers(own, plan, vanishes) if by_powers else None
        values = values or on_objects(own, plan, vanishes, given)
        return None if values is None else layout.forms(values)

    bits = max(256, _BITS_FOR_EACH_ORDER * plan.order * by_powers)
    groups = precise.settle(compute, jet, bits=bits)
    return None if groups is None else precise.rounded(groups)


def _by_powers(jet: Jet, plan: Plan, vanishes: precise.Vanishes) -> list[Any] | None:
    field = solve_objects.Field(jet.field.one, vanishes)
    plain = solve_objects.solve_once(field, *jet.terms, plan, partial(progress.report, "degrees"))
    values: list[Any] | None = solve_objects.average(field, *jet.terms, plan, plain)
    return values


def on_objects(
    jet: Jet,
    plan: Plan,
    vanishes: Callable[[Any], bool] | None = None,
    constants: list[Any] | None = None,
) -> list[Any] | None:
    """The solve in the jet's own numbers."""
    field = solve_objects.Field(jet.field.one, vanishes or jet.field.vanishes)
    steps = partial(progress.report, "degrees")
    values: list[Any] | None = solve_objects.solve(field, *jet.terms, plan, constants, steps)
    return values
