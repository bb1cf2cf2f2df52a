"""The resonances that an order meets."""

import math
from fractions import Fraction
from typing import Any

from flint import fmpz_poly

from quasinv import limits


def resonances(order: int, odd: bool = False) -> tuple[Fraction, ...]:
    """The tunes from 0 to 1/2 at which the invariant of this order can have a pole.

    They are the Farey fractions of denominator up to order + 2, and their mirror images
    1 - tune count too. An odd map meets an odd denominator only where it meets its double.

    >>> [str(tune) for tune in resonances(4, odd=True)]
    ['0', '1/6', '1/4', '1/3', '1/2']
    """
    top = limits.whole_number(order, "The order", 0, limits.ORDER) + 2
    periods = [m for m in range(1, top + 1) if not odd or math.lcm(m, 2) <= top]
    return tuple(sorted({Fraction(k, m) for m in periods for k in range(m // 2 + 1)}))


def minimal_polynomial(period: int) -> list[int]:
    """The coefficients of r_period, from the constant up."""
    return [int(c) for c in fmpz_poly.cos_minpoly(period).coeffs()]


def resonance_polynomial(period: int) -> Any:
    """The paper's r_k(a) for k = `period`: zero where the tune is l/k in lowest terms.

    >>> resonance_polynomial(5)
    a**2 + a - 1
    """
    import sympy

    period = limits.whole_number(period, "The period", 1, 10 * limits.ORDER)
    a = sympy.Symbol("a")
    return sympy.Add(*[c * a**k for k, c in enumerate(minimal_polynomial(period))])
