"""Where the default cache pays. Opening its file and reading an entry take a millisecond or two."""

import math

from quasinv.maps.kinds.chain import ChainModel
from quasinv.maps.kinds.model import Model
from quasinv.numbers.rationals import to_fraction
from quasinv.theory.problem import Problem

# The lowest order that takes clearly longer to solve than to read, for one mode and for two.
_FIRST_ORDER: dict[str, tuple[float, float]] = {
    "symbolic": (2, 0),
    "exact": (20, 4),
    "float": (math.inf, 5),
}
_FIRST_SQUARE_MATRIX = 6
# Kept work first needs the version of the code, which takes 10 ms.
_SERIES_TERMS = 100_000  # stages times terms
_CONVERTED_STAGES = 50


def solve_is_quick(problem: Problem) -> bool:
    """For floats, as long as double-doubles suffice."""
    if problem.method == "square-matrix":
        return problem.order < _FIRST_SQUARE_MATRIX
    first = _FIRST_ORDER[problem.arithmetic][not problem.is_planar]
    if problem.arithmetic == "exact" and problem.is_planar:  # long fractions are slower
        entries = map(to_fraction, problem.map.internal.jet(1).matrix)
        first *= (2 / max(2, *[x.denominator.bit_length() for x in entries])) ** 0.25
    return problem.order < first and not problem.period


def series_is_slow(model: Model, degree: int) -> bool:
    if not isinstance(model, ChainModel):
        return False
    terms = math.comb(degree + model.variables, degree)
    return len(model.chain.stages) * model.repeats * terms >= _SERIES_TERMS


def conversion_is_slow(stages: int) -> bool:
    return stages >= _CONVERTED_STAGES
