"""The Square Matrix method of L. H. Yu, Phys. Rev. Accel. Beams 20, 034001 (2017)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv._ext.series import Series
from quasinv.arrays import Complexes
from quasinv.numbers.field import Number
from quasinv.numbers.rationals import to_fraction
from quasinv.theory import precision
from quasinv.theory.coefficients import Coefficients, ansatz
from quasinv.theory.planar import normal_form
from quasinv.theory.planar.normal_form import NormalForm
from quasinv.theory.planar.plan import Plan
from quasinv.theory.planar.resonant import CURE
from quasinv.theory.problem import Problem
from quasinv.theory.resonances import pole


def solve(problem: Problem) -> Sequence[Number]:
    """The coefficients of |w0|**2."""
    _ = problem.jet  # refuses what cannot be done
    values = normal_form.read(
        problem.map,
        Plan.of(problem, problem.period),
        lambda form: ansatz(2, problem.order, form.squared_modulus()).forms(),
        problem.arithmetic == "float",
    )
    if values is None:
        raise pole("the Square Matrix invariant", problem.map.internal.resonance, CURE)
    return [to_fraction(value) for value in values] if problem.arithmetic == "exact" else values


def chain_at(K: Coefficients, link: int, q: ArrayLike, p: ArrayLike) -> Complexes:
    """w0 or w1 at a user's points."""
    shape, points = arrays.broadcast(q=q, p=p)
    grid = K.once("chain", lambda: _chain(K))[link]
    dq, dp = (x - own for x, own in zip(points, K.map.internal.centre, strict=True))
    with np.errstate(all="ignore"):
        values: Complexes = np.polynomial.polynomial.polyval2d(dq, dp, grid).reshape(shape)[()]
    return values


def _chain(K: Coefficients) -> Complexes:
    """[w0 or w1, power of q, power of p], through degree n + 2."""
    _ = K.floats  # refuses closed forms
    size = K.order + 3
    powers = [(i, d - i) for d in range(1, size) for i in range(d + 1)]

    def reader(form: NormalForm) -> precision.Groups:
        angle = Series.of({}, form.degree, form.one)
        for c in reversed(form.phase(by_action=False)):
            angle = angle.with_constant(form.j * c) * form.k
        w0 = form.w.scaled(form.seed.sqrt())
        values = [w.at(*at) for w in map(form.in_plane, (w0, angle * w0)) for at in powers]
        return [[value.real, value.imag] for value in values]

    problem = Problem(K.map, K.order + 1, "plain")
    plan = Plan.of(problem, problem.period)
    parts = normal_form.read(K.map, plan, reader, in_floats=True)
    if parts is None:
        raise pole("w0", K.map.internal.resonance, "Lower the order, or move the tune.")
    links = np.zeros((2, size, size), complex)
    rows, columns = np.transpose(powers)
    links[:, rows, columns] = np.array(parts).view(complex).reshape(2, -1)
    # The solve takes sin(mu) as positive.
    return links if plan.sign > 0 else links.conj()
