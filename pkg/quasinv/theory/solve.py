"""The paper's method for any number of modes, in the arithmetic that the problem asks for.

Each kernel in ext/solver takes the steps of Section II, in functions that cite them:

1. Seed. K_0 of each mode is the quadratic form that the linear map conserves, Eq. (1).
2. Cancel. K_1, ..., K_n in turn cancel the residual R_n = K[p', q'] - K[p, q] of their degree.
3. That leaves the constants of C_1 K_0^2 + C_2 K_0^3 + ... open. "plain" stops here.
4. Average. dI_n/dC_k = 0 fixes them, where I_n is the mean square of the leading residual.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol, SupportsFloat

from flint import arb

from quasinv.errors import InputError, LimitError
from quasinv.maps.language import coerce
from quasinv.maps.language.expression import Expression
from quasinv.maps.language.parser import substitute
from quasinv.maps.local.jet import Jet
from quasinv.maps.map import FormulaMap
from quasinv.numbers.field import Number
from quasinv.numbers.polynomial import Polynomial
from quasinv.theory import precision
from quasinv.theory.coefficients import Coefficients, ansatz
from quasinv.theory.coupled.kernel import CoupledKernel
from quasinv.theory.planar import resonant, square_matrix
from quasinv.theory.planar.kernel import PlanarKernel
from quasinv.theory.problem import Problem, pose

EachMode = Sequence[Sequence[Number]]
Value = str | SupportsFloat | Expression  # of a parameter


class Kernel(Protocol):
    """The four steps in each arithmetic.

    A result is the coefficients of each mode in turn, and then any constants of each mode.
    On a resonance that is driven it is None, or a refusal.
    """

    first_bits: int  # the precision of balls to try first

    def in_double_doubles(self) -> Sequence[float] | None:
        """None also where their digits do not suffice."""

    def in_balls(self, jet: Jet, bits: int, vanishes: precision.Vanishes) -> Sequence[arb] | None:
        """At the current precision, which is `bits`."""

    def exactly(self) -> Sequence[Number] | None:
        """In fractions or closed forms."""


def derive(problem: Problem, *, quickly: bool = False) -> Coefficients:
    """`quickly` refuses floats that double-doubles cannot give."""
    if problem.method == "square-matrix":
        return assemble(problem, *_split(problem, square_matrix.solve(problem)))
    kernel: Kernel = PlanarKernel(problem) if problem.is_planar else CoupledKernel(problem)
    found: Sequence[Number] | None
    if problem.arithmetic != "float":
        found = kernel.exactly()
    elif (found := kernel.in_double_doubles()) is None:
        if quickly:
            raise LimitError("These invariants need more than double-double precision.")
        found = _in_balls(problem, kernel)
    if found is None:
        return assemble(problem, *_split(problem, resonant.solve(problem)), is_resonant=True)
    return assemble(problem, *_split(problem, found))


def _in_balls(problem: Problem, kernel: Kernel) -> list[float] | None:
    def compute(jet: Jet, bits: int, vanishes: precision.Vanishes) -> precision.Groups | None:
        if (found := kernel.in_balls(jet, bits, vanishes)) is None:
            return None
        values, constants = _split(problem, found)
        forms = [form for K in _polynomials(problem, values) for form in K.forms()]
        return [*forms, *[[c] for own in constants for c in own]]

    groups = precision.settle(compute, problem.map, problem.map_degree, bits=kernel.first_bits)
    return None if groups is None else precision.rounded(groups)


def _split(problem: Problem, found: Sequence[Number]) -> tuple[EachMode, EachMode]:
    """A kernel's result as the coefficients of each mode, and the constants of each."""
    variables = problem.map.variables
    modes, size = (
        variables // 2,
        math.comb(problem.order + 2 + variables, variables) - variables - 1,
    )
    rest, count = found[modes * size :], len(found) // modes - size
    return (
        [found[k * size : (k + 1) * size] for k in range(modes)],
        [rest[k * count : (k + 1) * count] for k in range(modes)],
    )


def _polynomials(problem: Problem, values: EachMode) -> tuple[Polynomial, ...]:
    return tuple(ansatz(problem.map.variables, problem.order, own) for own in values)


def assemble(
    problem: Problem, values: EachMode, constants: EachMode, is_resonant: bool = False
) -> Coefficients:
    return Coefficients(
        problem.map,
        problem.order,
        problem.method,
        _polynomials(problem, values),
        aspect=problem.aspect,
        field=problem.closed_forms,
        known_constants=tuple(map(tuple, constants)),
        resonance=problem.map.internal.resonance if is_resonant else None,
        given=problem.constants,
        symbols=problem.symbols,
    )


def specialise(K: Coefficients, values: Mapping[str, Value]) -> Coefficients:
    """Solving again is quicker than evaluating a closed form, and right on its poles too."""
    m = K.map
    in_constants = {name for constant in K.given for name in constant.names}
    in_map = m.internal.system.parameters if isinstance(m, FormulaMap) else set()
    if K.method == "fitted" or values.keys() - in_constants - in_map:
        names = () if K.method == "fitted" else sorted(in_constants | in_map)
        raise InputError(
            f"Cannot substitute {', '.join(values)}: the invariant's parameters are: "
            f"{', '.join(names) or 'none'}."
        )
    if isinstance(m, FormulaMap):
        m = m.subs(**{name: value for name, value in values.items() if name in in_map})
    given = {name: coerce.expression(value, name) for name, value in values.items()}
    constants = [substitute(constant, given) for constant in K.given]
    problem = pose(m, K.order, K.method, K.aspect, constants or None)
    return derive(replace(problem, symbols=coerce.symbols_in(*K.symbols, *values.values())))
