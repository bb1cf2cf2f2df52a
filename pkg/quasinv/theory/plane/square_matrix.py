"""The Square Matrix method of L. H. Yu, Phys. Rev. Accel. Beams 20, 034001 (2017)."""

from typing import Any

import numpy as np

from quasinv._ext.series import Series
from quasinv.arrays import Floats
from quasinv.numbers.rationals import to_fraction
from quasinv.theory.common import precise
from quasinv.theory.plane import layout, normal_form
from quasinv.theory.plane.normal_form import NormalForm
from quasinv.theory.plane.plan import make_plan, pole
from quasinv.theory.plane.polynomial import Polynomial
from quasinv.theory.plane.problem import Problem

CURE = 'Use method="averaged", which gives the resonant invariant, or move the tune.'


def solve(problem: Problem) -> list[Any]:
    """The coefficients of |w0|**2."""
    values = normal_form.read(
        problem.map,
        problem.plan,
        lambda form: layout.forms(form.squared_modulus()),
        problem.arithmetic == "float",
    )
    if values is None:
        raise pole("the Square Matrix invariant", problem.map.internal.resonance, CURE)
    return [to_fraction(value) for value in values] if problem.arithmetic == "exact" else values


def chain(K: Polynomial) -> Floats:
    """[w0 or w1, power of q, power of p], through degree n + 2."""
    _ = K.grid  # refuses closed forms
    size = K.order + 3
    powers = [(i, d - i) for d in range(1, size) for i in range(d + 1)]

    def reader(form: NormalForm) -> precise.Groups:
        angle = Series.of({}, form.degree, form.one)
        for c in reversed(form.phase(by_action=False)):
            angle = angle.with_constant(form.j * c) * form.k
        w0 = form.w.scaled(form.seed.sqrt())
        values = [w.at(*at) for w in map(form.in_plane, (w0, angle * w0)) for at in powers]
        return [[value.real, value.imag] for value in values]

    plan = make_plan(K.map, K.order + 1, "plain")
    parts = normal_form.read(K.map, plan, reader, in_floats=True)
    if parts is None:
        raise pole("w0", K.map.internal.resonance, "Lower the order, or move the tune.")
    links = np.zeros((2, size, size), complex)
    rows, columns = np.transpose(powers)
    links[:, rows, columns] = np.array(parts).view(complex).reshape(2, -1)
    # The solve takes sin(mu) as positive.
    return links if plan.sign > 0 else links.conj()
