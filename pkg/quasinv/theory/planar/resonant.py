"""The resonant invariant: the residue of the averaged one at a resonance that is driven.

A thin lens, p' += delta q', moves the tune off the resonance, and delta goes to zero.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import arb, fmpz_mpoly

from quasinv.errors import LimitError, MapError
from quasinv.maps.local.jet import Jet
from quasinv.numbers import balls
from quasinv.numbers.closed_forms import ClosedForms, constant_value
from quasinv.numbers.field import Number
from quasinv.numbers.quotient import Quotient
from quasinv.numbers.rationals import to_fraction
from quasinv.theory import precision, resonances
from quasinv.theory.coefficients import ansatz
from quasinv.theory.planar.kernel import on_objects
from quasinv.theory.planar.plan import Plan
from quasinv.theory.problem import Problem

# Lenses of strength 2**-gap, which tell denominators of 80 and of 440 bits.
_GAPS, _BITS_FOR_EACH = (320, 1280), 16
_DELTA = "_delta"  # no name of a user's starts with an underscore
CURE = 'Use method="averaged", which gives the resonant invariant, or move the tune.'


def solve(problem: Problem) -> Sequence[Number]:
    """The coefficients, scaled so that the first one that is not zero is 1."""
    if problem.method == "plain":
        raise resonances.pole("the plain invariant", problem.map.internal.resonance, CURE)
    if problem.arithmetic == "float":
        return _in_floats(problem)
    return (problem.arithmetic == "exact" and _recognised(problem)) or _exactly(problem)


def _recognised(problem: Problem) -> list[Fraction] | None:
    """The fractions that a very weak lens comes close to; None if their digits are too many."""
    for gap in _GAPS:
        try:
            values = _near(problem, gap, gap + 60)
        except LimitError:
            break
        with balls.precision(4 * gap):
            floor = max(abs(value.mid()) for value in values) * arb(2) ** (-3 * gap // 4)
            first = next(value for value in values if abs(value.mid()) > floor)
            near = [balls.midpoint(value / first) for value in values]
        # A fraction this short is that close by chance once in 2**80 times.
        found = [x.limit_denominator(2 ** (3 * gap // 8 - 40)) for x in near]
        if all(abs(x - y) * 2 ** (3 * gap // 4) < 1 for x, y in zip(found, near, strict=True)):
            return found
    return None


def _with_lens(jet: Jet, delta: Number) -> Jet:
    q, p = jet.parts
    return Jet(jet.field, (q, p + q.scaled(delta)))


def _exactly(problem: Problem) -> Sequence[Number]:
    plan = Plan.of(problem, period=0)
    jet = problem.map.internal.jet(plan.map_degree).with_generators([_DELTA])
    assert isinstance(jet.field, ClosedForms)
    values = on_objects(_with_lens(jet, jet.field.generator(_DELTA)), plan)
    assert values is not None
    context = (problem.closed_forms or jet.field).one.top.context()

    def lowest(polynomial: fmpz_mpoly) -> tuple[int, fmpz_mpoly]:
        power = min(powers[-1] for powers in polynomial.monoms())
        terms = {(*powers[:-1], 0): c for powers, c in polynomial.terms() if powers[-1] == power}
        return int(power), polynomial.context().from_dict(terms).project_to_context(context)

    def leading(value: Number) -> tuple[float, Quotient]:
        assert isinstance(value, Quotient)
        if value == 0:
            return math.inf, value
        (above, top), (below, bottom) = lowest(value.top), lowest(value.bottom)
        return above - below, Quotient.reduced(top, bottom)

    terms = [leading(value) for value in values]
    power, first = min(terms, key=lambda term: term[0])
    residue = [value / first if at == power else first * 0 for at, value in terms]
    if problem.closed_forms:
        return residue
    return [to_fraction(constant_value(value)) for value in residue]


def _in_floats(problem: Problem) -> list[float]:
    for gap in (48, 192, 768, 3072):
        coarse, fine = _near(problem, gap), _near(problem, 2 * gap)
        with balls.precision(256):
            poles = [_pole_order(a, b, gap) for a, b in zip(coarse, fine, strict=True)]
            if None not in poles:
                highest = max(pole for pole in poles if pole is not None)
                first = fine[poles.index(highest)]
                pairs = zip(fine, poles, strict=True)
                residue = [value / first if pole == highest else arb(0) for value, pole in pairs]
                return precision.rounded(ansatz(2, problem.order, residue).forms())
    raise MapError(
        f"The resonance {problem.map.internal.resonance} is driven too weakly for its "
        "invariant to be told from the ordinary one. Move the tune, or lower the order."
    )


def _near(problem: Problem, gap: int, goal: int = 60) -> list[arb]:
    """The averaged invariant with a lens of relative strength 2**-gap."""
    m, plan = problem.map, Plan.of(problem, period=0)

    def compute(jet: Jet, bits: int, vanishes: precision.Vanishes) -> precision.Groups | None:
        lensed = _with_lens(jet, arb(2) ** -gap / jet.matrix[1])
        values = on_objects(lensed, plan, vanishes)
        return None if values is None else [[value] for value in values]

    groups = precision.settle(compute, m, plan.map_degree, goal, _BITS_FOR_EACH * gap)
    return [value for group in groups or () for value in group]


def _pole_order(coarse: arb, fine: arb, gap: int) -> float | None:
    """The s for which the value goes as delta**-s; None until it clearly does."""
    if coarse.contains(0) or fine.contains(0):
        return -math.inf if coarse.contains(0) and fine.contains(0) else None
    ratio = fine / coarse
    order = round(float(abs(ratio).log_base(2)) / gap)
    return order if abs(ratio / arb(2) ** (order * gap) - 1) < arb(2) ** (-gap // 2) else None
