"""Hands a problem of two modes to its kernel, ext/solver/coupled.pxi."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from flint import arb

from quasinv import progress
from quasinv._ext import solve_objects
from quasinv.errors import MapError
from quasinv.maps.local.jet import Jet
from quasinv.maps.local.linear import Linear, blocks_of
from quasinv.numbers import balls
from quasinv.numbers.field import Number
from quasinv.numbers.monomials import monomials
from quasinv.numbers.rationals import to_fraction
from quasinv.theory import resonances
from quasinv.theory.coupled.plan import Load, Plan, make_plan
from quasinv.theory.precision import Vanishes, compiled
from quasinv.theory.problem import Problem

# The kernel estimates its rounding error, but does not bound it: hence five digits to spare.
_TOLERANCE = 1e-17
_PLAN_BITS = 192  # enough for double-doubles, after what the split into modes cancels


class CoupledKernel:
    first_bits = 256

    def __init__(self, problem: Problem) -> None:
        self.problem, self.tables = problem, monomials(4, problem.map_degree + 1)

    def exactly(self) -> Sequence[Number]:
        jet = self.problem.jet
        if jet.is_coupled:
            raise MapError(
                "Closed forms need a linear map that keeps the two planes apart. Give every "
                "parameter a value."
            )
        plan = make_plan(self.problem, jet.field, blocks_of(jet.matrix)[::3], None)
        values = self._on_objects(jet, plan, jet.field.vanishes)
        return values if self.problem.closed_forms else list(map(to_fraction, values))

    def in_balls(self, jet: Jet, bits: int, vanishes: Vanishes) -> Sequence[arb]:
        linear = Linear(jet, bits)
        plan = make_plan(self.problem, balls.BALLS, linear.modes, linear.coupling)
        return self._on_objects(jet, plan, vanishes)

    def in_double_doubles(self) -> list[float] | None:
        model, tables, solver = self.problem.map.internal, self.tables, compiled("solve_double")
        first = int(tables.starts[2])
        with balls.precision(_PLAN_BITS):
            linear = model.linear
            plan = make_plan(self.problem, balls.BALLS, linear.modes, linear.coupling, balls.split)
            if (table := model.series(tables.top - 1)) is not None:  # its doubles are exact
                known = tables.exponents[
                    first : tables.starts[min(tables.top, len(table.grids[0]))]
                ]
                terms: list[list[tuple[int, object]]] = [
                    [(k, (c, 0.0)) for k, c in enumerate(row, start=first) if c]
                    for row in table.grids[:, *known.T].tolist()
                ]
            else:
                terms = self._terms(self.problem.jet, lambda x: balls.split(balls.BALLS.one * x))
        field = solver.Field()
        found = solver.solve_coupled(field, terms, plan)
        if field.failed or isinstance(found, tuple):
            return None
        values, errors = found
        own = tables.exponents[first : tables.starts[plan.order + 3]]
        # Each degree is judged in the user's units, and in those that make all variables alike.
        for weights in (1.0, np.prod(model.frame.extents**own, axis=1)):
            scaled = np.abs(found)[:, : 2 * len(own)].reshape(2, 2, -1) * weights
            sizes, worst = np.maximum.reduceat(scaled, tables.starts[2 : plan.order + 3] - first, 2)
            if not (worst <= _TOLERANCE * sizes).all() or ((sizes > 0) & (sizes < 1e-200)).any():
                return None
        cleaned: list[float] = np.where(np.abs(values) > 1e3 * errors, values, 0.0).tolist()
        return cleaned

    def _terms(self, jet: Jet, load: Load) -> list[list[tuple[int, object]]]:
        """(place among the monomials, value) of each component's nonlinear terms."""
        found = []
        for part in jet.parts:
            terms = {powers: value for powers, value in part.terms().items() if sum(powers) > 1}
            places = self.tables.index(np.array(list(terms), int).reshape(-1, 4)).tolist()
            found.append(list(zip(places, map(load, terms.values()), strict=True)))
        return found

    def _on_objects(self, jet: Jet, plan: Plan, vanishes: Vanishes) -> list[Number]:
        field, terms = solve_objects.Field(jet.field.one, vanishes), self._terms(jet, lambda x: x)
        found = solve_objects.solve_coupled(field, terms, plan, partial(progress.report, "degrees"))
        if not isinstance(found, tuple):
            return list(found)
        line = plan.resonant[found]
        lower = f"Lower the order to {line.order - 3} or less, move" if line.order > 3 else "Move"
        raise resonances.pole("the series", line, f"{lower} the tunes, or use analyse.")
