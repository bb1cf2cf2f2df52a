"""An invariant of the plane in the paper's notation: its seed C_0, and Sigma, Pi, CS and r_k."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import sympy

from quasinv._ext.series import Series
from quasinv.errors import InputError
from quasinv.numbers.field import Number
from quasinv.numbers.quotient import Quotient
from quasinv.theory.coefficients import Coefficients
from quasinv.theory.expressions import Expressions
from quasinv.theory.resonances import minimal_polynomial


class Notation(Expressions):
    def __init__(self, invariant: Coefficients) -> None:
        super().__init__(invariant.map, invariant.field, invariant.symbols)
        self.invariant = invariant

    @cached_property
    def resonant_factors(self) -> list[Quotient]:
        """r_1, r_2, ... at the map's trace, for a closed form."""
        a10, _, _, b01 = self.invariant.matrix
        if self.field is None or not isinstance(trace := a10 + b01, Quotient):
            return []
        factors = []
        for period in range(1, self.invariant.order + 3):
            total = trace * 0
            for c in reversed(minimal_polynomial(period)):
                total = total * trace + self.field.one * c
            factors.append(total)
        return factors

    def seed(self) -> sympy.Expr:
        """The least product of resonant factors that clears them from every denominator."""
        assert self.field is not None
        unit = seed = self.field.one.top
        values = self.invariant.polynomials[0].values
        bottoms = {str(x.bottom): x.bottom for x in values if isinstance(x, Quotient)}.values()
        primes = {str(f): f for r in self.resonant_factors if r != 0 for f, _ in r.top.factor()[1]}
        for prime in primes.values():
            power = prime
            while any(bottom % power == 0 for bottom in bottoms):
                seed, power = seed * prime, power * prime
        return self.number(Quotient(seed, unit))

    def symmetric(self) -> sympy.Expr:
        """In Sigma = p + q, Pi = p q and CS = K0 = Sigma**2 - r_2 Pi."""
        invariant = self.invariant
        a10, a01, b10, a = invariant.matrix
        forms = [list(form) for form in invariant.polynomials[0].forms()]
        if a10 != 0 or a01 != 1 or b10 != -1 or not all(map(_is_symmetric, forms)):
            raise InputError(
                "The paper's notation is for maps in McMillan form, whose invariants are "
                'symmetric in q and p. Use notation="qp".'
            )
        cs, pi, sigma = sympy.symbols("CS Pi Sigma")
        top = invariant.order + 2
        k0 = Series.of({(0, 2): a01, (1, 1): -a, (2, 0): a01}, top, a01)
        powers = [
            Series.of({(0, 0): a01}, top, a01),
            Series.of({(0, 1): a01, (1, 0): a01}, top, a01),
        ]
        for degree in range(2, top + 1):
            powers.append(powers[degree - 2] * k0)
        terms = []
        for degree, form in enumerate(forms, start=2):
            # Pi**i times a power of CS starts at q**i, so the terms peel off one by one.
            for i in range(degree // 2 + 1):
                c, rest = form[i], degree - 2 * i
                if c != 0:
                    terms.append(self._with_r(c) * pi**i * cs ** (rest // 2) * sigma ** (rest % 2))
                    for j, value in powers[rest].forms[rest].items():
                        form[i + j] = form[i + j] - c * value
        return sympy.Add(*terms)

    def _with_r(self, value: Number) -> sympy.Expr:
        """A coefficient with its resonant factors by name."""
        named = sympy.S.One
        for period, r in enumerate(self.resonant_factors, start=1):
            if r.top.is_constant() or not isinstance(value, Quotient):
                break
            while value.top % r.top == 0:
                value, named = value / r, named * sympy.Symbol(f"r_{period}")
            while value.bottom % r.top == 0:
                value, named = value * r, named / sympy.Symbol(f"r_{period}")
        return named * self.number(value)


def _is_symmetric(form: list[Number]) -> bool:
    if not isinstance(form[0], float):
        return form == form[::-1]
    floats = np.array(form)
    return bool(np.abs(floats - floats[::-1]).max() <= 1e-12 * np.abs(floats).max())
