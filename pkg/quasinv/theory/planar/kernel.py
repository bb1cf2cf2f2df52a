"""Hands a problem of one mode to the tuned kernel, ext/solver/plane.pxi."""

from collections.abc import Sequence
from functools import partial

from flint import arb

from quasinv import progress
from quasinv._ext import solve_objects
from quasinv.maps.local.jet import Jet
from quasinv.numbers.field import Number
from quasinv.theory.planar import exact
from quasinv.theory.planar.plan import Plan
from quasinv.theory.precision import Vanishes, compiled
from quasinv.theory.problem import Problem

# The kernel estimates its rounding error, but does not bound it: hence seven digits to spare.
_TOLERANCE = 1e-19
_POWERS_FROM = 16  # the order from which powers of the plain K are quicker than all solutions
_BITS_FOR_EACH_ORDER = 48  # what balls usually need; each costs little more than a short one


class PlanarKernel:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.jet, self.plan = problem, problem.jet, Plan.of(problem, problem.period)
        # Powers are solutions only as far as the map preserves area.
        self.by_powers = (
            self.plan.takes_powers
            and problem.order >= _POWERS_FROM
            and problem.map.internal.is_exactly_symplectic
        )
        self.first_bits = max(256, _BITS_FOR_EACH_ORDER * problem.order * self.by_powers)

    def in_double_doubles(self) -> list[float] | None:
        if self.plan.period or self.problem.constants:
            return None
        solver = compiled("solve_double")
        field = solver.Field()
        found = solver.solve(field, *self.jet.double_doubles, self.plan)
        return None if field.failed else solver.accepted(found, _TOLERANCE)

    def in_balls(self, jet: Jet, bits: int, vanishes: Vanishes) -> list[arb] | None:
        values: list[arb] | None = None
        if self.by_powers:
            field, steps = (
                solve_objects.Field(jet.field.one, vanishes),
                partial(progress.report, "degrees"),
            )
            plain = solve_objects.solve_once(field, *jet.terms, self.plan, steps)
            values = solve_objects.average(field, *jet.terms, self.plan, plain)
        return values or on_objects(jet, self.plan, vanishes, [arb(c) for c in self.problem.given])

    def exactly(self) -> Sequence[Number] | None:
        if self.problem.closed_forms:
            return on_objects(self.jet, self.plan, constants=self.problem.given)
        return exact.solve(self.jet, self.plan, self.problem.given)


def on_objects(
    jet: Jet, plan: Plan, vanishes: Vanishes | None = None, constants: list[Number] | None = None
) -> list[Number] | None:
    """The solve in the jet's own numbers."""
    field = solve_objects.Field(jet.field.one, vanishes or jet.field.vanishes)
    steps = partial(progress.report, "degrees")
    values: list[Number] | None = solve_objects.solve(field, *jet.terms, plan, constants, steps)
    return values
