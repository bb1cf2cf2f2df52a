"""Chooses the arithmetic and the method, and makes the `Polynomial`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from quasinv.errors import InputError
from quasinv.maps.language import coerce
from quasinv.maps.language.parser import substitute
from quasinv.maps.map import FormulaMap
from quasinv.numbers.text import Unparsed
from quasinv.theory.plane import exact, floats, resonant, square_matrix
from quasinv.theory.plane.plan import pole
from quasinv.theory.plane.polynomial import Polynomial
from quasinv.theory.plane.problem import Problem, pose


def derive(problem: Problem) -> Polynomial:
    _ = problem.jet  # refuses what cannot be done
    if problem.method == "square-matrix":
        return assemble(problem, square_matrix.solve(problem), False)
    values = _solve(problem)
    if values is not None:
        return assemble(problem, values, False)
    if problem.method == "plain":
        raise pole("the plain invariant", problem.map.internal.resonance, square_matrix.CURE)
    return assemble(problem, resonant.solve(problem), True)


def assemble(problem: Problem, values: Sequence[Any], is_resonant: bool) -> Polynomial:
    return Polynomial(
        problem.map,
        problem.order,
        problem.method,
        values if isinstance(values, Unparsed) else tuple(values),
        field=problem.closed_forms,
        symbols=problem.symbols,
        resonance=problem.map.internal.resonance if is_resonant else None,
        given=problem.constants,
    )


def _solve(problem: Problem) -> list[Any] | None:
    if problem.arithmetic == "exact":
        return exact.solve(problem.jet, problem.plan, problem.given)
    if problem.arithmetic == "float":
        return floats.solve(problem.map, problem.plan, problem.given)
    return floats.on_objects(problem.jet, problem.plan, constants=problem.given)


def specialise(invariant: Polynomial, values: dict[str, Any]) -> Polynomial:
    """Solving again is quicker than evaluating a closed form, and right on its poles too."""
    m = invariant.map
    in_constants = {name for constant in invariant.given for name in constant.names}
    in_map = m.internal.system.parameters if isinstance(m, FormulaMap) else set()
    if invariant.method == "fitted" or values.keys() - in_constants - in_map:
        names = () if invariant.method == "fitted" else sorted(in_constants | in_map)
        raise InputError(
            f"Cannot substitute {', '.join(values)}: the invariant's parameters are: "
            f"{', '.join(names) or 'none'}."
        )
    if isinstance(m, FormulaMap):
        m = m.subs(**{name: value for name, value in values.items() if name in in_map})
    given = {name: coerce.expression(value, name) for name, value in values.items()}
    constants = [substitute(constant, given) for constant in invariant.given]
    problem = pose(m, invariant.order, invariant.method, constants or None)
    return derive(replace(problem, symbols=coerce.symbols_in(*invariant.symbols, *values.values())))
