"""The Square Matrix method of L. H. Yu, Phys. Rev. Accel. Beams 20, 034001 (2017)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv._ext.series import Series
from quasinv.arrays import Floats
from quasinv.numbers.rationals import to_fraction
from quasinv.theory import layout, normal_form, precise
from quasinv.theory.invariant import Invariant
from quasinv.theory.normal_form import NormalForm
from quasinv.theory.plan import make_plan, pole
from quasinv.theory.problem import Problem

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
        raise pole("the Square Matrix invariant", problem.map._resonance, CURE)
    return [to_fraction(value) for value in values] if problem.arithmetic == "exact" else values


@dataclass(frozen=True, eq=False, repr=False)
class SquareMatrixInvariant(Invariant):
    """|w0|**2 through degree n + 2, where w0, w1, ... is the Jordan chain of exp(i mu)."""

    def w0(self, q: ArrayLike, p: ArrayLike) -> Any:
        """The complex action-angle variable: one step multiplies it by exp(2 pi i tune)."""
        return self._chain_at(0, q, p)

    def tune_shift(self, q: ArrayLike, p: ArrayLike) -> Any:
        """The tune less the linear tune, from w1 / w0."""
        w0, w1 = self._chain_at(0, q, p), self._chain_at(1, q, p)
        return (w1 / np.where(w0 == 0, 1, w0)).imag / (2 * math.pi)

    def _chain_at(self, link: int, q: ArrayLike, p: ArrayLike) -> Any:
        shape, (q, p) = arrays.broadcast(q=q, p=p)
        q0, p0 = self.map.fixed_point
        values = np.polynomial.polynomial.polyval2d(q - q0, p - p0, self._chain[link])
        return arrays.shaped(values, shape)

    @cached_property
    def _chain(self) -> Floats:
        """[w0 or w1, power of q, power of p], through degree n + 2."""
        _ = self._grid  # refuses closed forms
        size = self.order + 3
        powers = [(i, d - i) for d in range(1, size) for i in range(d + 1)]

        def reader(form: NormalForm) -> precise.Groups:
            angle = Series.of({}, form.degree, form.one)
            for c in reversed(form.phase(by_action=False)):
                angle = angle.with_constant(form.j * c) * form.k
            w0 = form.w.scaled(form.seed.sqrt())
            values = [w.at(*at) for w in map(form.in_plane, (w0, angle * w0)) for at in powers]
            return [[value.real, value.imag] for value in values]

        plan = make_plan(self.map, self.order + 1, "plain")
        parts = normal_form.read(self.map, plan, reader, in_floats=True)
        if parts is None:
            raise pole("w0", self.map._resonance, "Lower the order, or move the tune.")
        chain = np.zeros((2, size, size), complex)
        rows, columns = np.transpose(powers)
        chain[:, rows, columns] = np.array(parts).view(complex).reshape(2, -1)
        # The solve takes sin(mu) as positive.
        return chain if plan.sign > 0 else chain.conj()
