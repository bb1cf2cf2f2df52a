"""Runs the solve in four variables in the arithmetic that the map asks for."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from quasinv import progress
from quasinv._ext import solve_objects
from quasinv.errors import LimitError, MapError
from quasinv.maps.local.jet import Jet
from quasinv.maps.local.linear import Linear, blocks_of
from quasinv.numbers import balls
from quasinv.numbers.monomials import monomials
from quasinv.numbers.rationals import to_fraction
from quasinv.theory.common import precise
from quasinv.theory.common.solvers import compiled
from quasinv.theory.coupled import resonances
from quasinv.theory.coupled.pair import Pair, constant_powers
from quasinv.theory.coupled.plan import Plan, make_plan
from quasinv.theory.coupled.problem import Problem

# The two lanes give an estimate of the error, not a bound: hence five digits to spare.
_TOLERANCE = 1e-17
_PLAN_BITS = 192  # enough for double-doubles, after what the split into modes cancels


def derive(problem: Problem, *, quickly: bool = False) -> Pair:
    """`quickly` refuses floats that double-doubles cannot give."""
    _ = problem.lines, problem.top  # refuses what cannot be done
    if problem.arithmetic == "float":
        values = _in_double_doubles(problem)
        if values is None and quickly:
            raise LimitError("These invariants need more than double-double precision.")
        return assemble(problem, values or _in_balls(problem))
    jet = problem.map.internal.jet(problem.top - 1)
    if jet.is_coupled:
        raise MapError(
            "Closed forms need a linear map that keeps the two planes apart. Give every "
            "parameter a value."
        )
    plan = _plan(problem, blocks_of(jet.matrix)[::3], None, jet.field.rational(problem.aspect))
    values = _on_objects(problem, jet, plan, jet.field.vanishes)
    return assemble(problem, values if problem.closed_forms else list(map(to_fraction, values)))


def assemble(problem: Problem, values: Sequence[Any]) -> Pair:
    """From the coefficients of both invariants, and then the constants of both."""
    count = len(values) - 2 * len(constant_powers(problem.order))
    return Pair(
        problem.map,
        problem.order,
        problem.method,
        tuple(values[:count]),
        field=problem.closed_forms,
        aspect=problem.aspect,
        constants=tuple(values[count:]),
    )


def _plan(
    problem: Problem,
    blocks: Any,
    coupling: Any,
    aspect: Any,
    load: Callable[[Any], Any] = lambda x: x,
) -> Plan:
    on_it = frozenset(
        (x.j, abs(x.k)) for x, distance in problem.lines if distance <= resonances.ON_IT
    )
    signs = problem.map.internal.signs
    return make_plan(problem.order, problem.top, on_it, blocks, coupling, signs, aspect, load)


def _terms(jet: Jet, top: int, load: Callable[[Any], Any]) -> list[list[tuple[int, Any]]]:
    found = []
    for part in jet.parts:
        terms = {powers: value for powers, value in part.terms().items() if sum(powers) > 1}
        places = monomials(top).index(np.array(list(terms), int).reshape(-1, 4)).tolist()
        found.append(list(zip(places, map(load, terms.values()), strict=True)))
    return found


def _solved(problem: Problem, result: Any) -> Any:
    if not isinstance(result, tuple):
        return result
    lines = (x for x, gap in problem.lines if gap <= resonances.ON_IT and (x.j, abs(x.k)) == result)
    line = next(lines)
    lower = f"Lower the order to {line.order - 3} or less, move" if line.order > 3 else "Move"
    raise resonances.refusal("the series", line, f"{lower} the tunes, or use analyse.")


def _on_objects(problem: Problem, jet: Jet, plan: Plan, vanishes: precise.Vanishes) -> list[Any]:
    field, terms = solve_objects.Field(jet.field.one, vanishes), _terms(jet, plan.top, lambda x: x)
    steps = partial(progress.report, "degrees")
    return list(_solved(problem, solve_objects.solve_coupled(field, terms, plan, steps)))


def _in_double_doubles(problem: Problem) -> list[float] | None:
    model, top, solver = problem.map.internal, problem.top, compiled("solve_double")
    tables = monomials(top)
    with balls.precision(_PLAN_BITS):
        aspect, linear = balls.BALLS.rational(problem.aspect), model.linear
        plan = _plan(problem, linear.modes, linear.coupling, aspect, balls.split)
        if (table := model.series(top - 1)) is not None:  # its doubles are exact
            known = tables.exponents[
                tables.starts[2] : tables.starts[min(top, len(table.grids[0]))]
            ]
            terms = [
                [(k, (c, 0.0)) for k, c in enumerate(row, start=int(tables.starts[2])) if c]
                for row in table.grids[:, *known.T].tolist()
            ]
        else:
            terms = _terms(model.jet(top - 1), top, lambda x: balls.split(balls.BALLS.one * x))
    field = solver.Field()
    found = solver.solve_coupled(field, terms, plan)
    if field.failed or isinstance(found, tuple):
        return None
    values, errors = found
    exponents = np.tile(
        tables.exponents[tables.starts[2] : tables.starts[problem.order + 3]], (2, 1)
    )
    starts = np.flatnonzero(
        np.diff(exponents.sum(axis=1), prepend=0)
        | (np.arange(len(exponents)) == len(exponents) // 2)
    )
    # In the user's units, and in those that make all four variables alike.
    for weights in (1.0, np.prod(model.frame.extents**exponents, axis=1)):
        sizes, worst = (
            np.maximum.reduceat(np.abs(x[: len(exponents)]) * weights, starts) for x in found
        )
        if not (worst <= _TOLERANCE * sizes).all() or ((sizes > 0) & (sizes < 1e-200)).any():
            return None
    cleaned: list[float] = np.where(np.abs(values) > 1e3 * errors, values, 0.0).tolist()
    return cleaned


def _in_balls(problem: Problem) -> list[float]:
    model, starts = (
        problem.map.internal,
        monomials(problem.top).starts[2 : problem.order + 4].tolist(),
    )

    def compute(bits: int, vanishes: precise.Vanishes) -> precise.Groups:
        jet = model.jet(problem.top - 1, bits).as_balls()
        linear = Linear(jet, bits)
        plan = _plan(problem, linear.modes, linear.coupling, balls.BALLS.rational(problem.aspect))
        values = iter(_on_objects(problem, jet, plan, vanishes))
        forms = [[next(values) for _ in range(size)] for size in np.diff(starts).tolist() * 2]
        return [*forms, *[[constant] for constant in values]]

    return precise.rounded(precise.settle(compute, model.jet(problem.top - 1)) or [])
