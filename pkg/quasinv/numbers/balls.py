"""Floats of any precision that carry a bound on their error (Arb's balls)."""

import math
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from flint import arb, ctx, fmpq

from quasinv.numbers.field import Field, Undefined

# Enough to tell a true zero from any cancellation among doubles.
JET_BITS = 512

_lock = threading.RLock()


def _new_lock() -> None:
    global _lock
    _lock = threading.RLock()


os.register_at_fork(after_in_child=_new_lock)


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work at this precision. FLINT keeps one for the whole process, so threads take turns."""
    with _lock:
        before, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = before


def nearest(value: arb) -> float:
    """A ball as a double: zero if it might be zero."""
    return 0.0 if value.contains(0) else float(value.mid())


def midpoint(value: arb) -> Fraction:
    mantissa, exponent = value.mid().man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)


def split(value: arb) -> tuple[float, float]:
    """A ball as the sum of two doubles."""
    high = float(value.mid())
    return high, float((value - high).mid()) if math.isfinite(high) else 0.0


class Balls(Field[arb]):
    one = arb(1)

    def rational(self, value: Fraction) -> arb:
        return arb(fmpq(value.numerator, value.denominator))

    def function(self, name: str, *arguments: arb) -> arb:
        if name == "pi":
            return arb.pi()
        if name == "pow":
            base, exponent = arguments
            value = arb(0) if base.contains(0) and exponent > 0 else base**exponent
        else:
            value = getattr(arb, name)(*arguments)
        # The bound keeps exp(exp(exp(9))) from reaching code that would write it out.
        if not value.is_finite() or not abs(value.mid().man_exp()[1]) < 10**6:
            raise Undefined
        return value

    def sign(self, value: arb) -> int:
        return int(value > 0) - int(value < 0)

    def integer(self, value: arb) -> int | None:
        return int(value.unique_fmpz()) if value.is_integer() and abs(value) < 2**62 else None

    def floor(self, value: arb) -> int:
        """A ball that may be a whole number counts as that number."""
        if not abs(value) < 2**62:
            raise Undefined
        return int(value.upper().floor().unique_fmpz())

    def check_power(self, value: arb, exponent: int) -> None:
        if not value.contains(0):
            self.function("pow", abs(value), arb(exponent))


BALLS = Balls()
