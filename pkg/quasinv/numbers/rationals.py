"""Exact rationals: FLINT's inside, `Fraction` for users, and text of any length."""

import numbers
from fractions import Fraction
from typing import NamedTuple, cast

from flint import fmpq, fmpz

from quasinv import limits
from quasinv.errors import LimitError
from quasinv.numbers.field import Field, Unrepresentable

_ZERO_AT_ZERO = {"sin", "tan", "asin", "atan", "sinh", "tanh", "asinh", "atanh", "erf"}
_ONE_AT_ZERO = {"exp", "cos", "cosh"}
_ZERO_AT_ONE = {"log", "acos", "acosh"}


class _Coprime(NamedTuple):
    numerator: int
    denominator: int


numbers.Rational.register(_Coprime)


def coprime_fraction(numerator: int, denominator: int) -> Fraction:
    """A Fraction already in lowest terms, without Python's slow greatest common divisor."""
    return Fraction(cast(numbers.Rational, _Coprime(numerator, denominator)))


def to_fraction(value: fmpq) -> Fraction:
    return coprime_fraction(int(value.p), int(value.q))


def to_float(value: Fraction) -> float:
    """The nearest double, infinite beyond their range."""
    try:
        return float(value)
    except OverflowError:
        return float("inf") if value > 0 else float("-inf")


def fraction_text(value: Fraction) -> str:
    """Like `str`, but past Python's limit of 4300 digits."""
    top = str(fmpz(value.numerator))
    return top if value.denominator == 1 else f"{top}/{fmpz(value.denominator)}"


def parse_integer(text: str) -> int:
    return int(text) if len(text) < 600 else int(fmpz(text))


def check_bits(bits: int) -> None:
    if bits > limits.NUMBER_BITS:
        raise LimitError(
            f"A number in the formula has over {limits.NUMBER_BITS} bits, the limit. "
            "Use smaller numbers or powers."
        )


class Rationals(Field[fmpq]):
    one = fmpq(1)

    def rational(self, value: Fraction) -> fmpq:
        return fmpq(value.numerator, value.denominator)

    def function(self, name: str, *arguments: fmpq) -> fmpq:
        if name == "pow":
            return self._root(*arguments)
        if name == "atan2":
            if arguments[0] == 0 and arguments[1] > 0:
                return fmpq(0)
        elif arguments == (0,) and name in _ZERO_AT_ZERO | _ONE_AT_ZERO:
            return fmpq(int(name in _ONE_AT_ZERO))
        elif arguments == (1,) and name in _ZERO_AT_ONE:
            return fmpq(0)
        raise Unrepresentable

    def _root(self, base: fmpq, exponent: fmpq) -> fmpq:
        if base == 1 or (base == 0 and exponent > 0):
            return base
        if base > 0 and max(exponent.q, abs(exponent.p)) <= limits.EXPONENT:
            root = fmpq(base.p.root(int(exponent.q)), base.q.root(int(exponent.q)))
            if root ** int(exponent.q) == base:
                self.check_power(root, int(exponent.p))
                return root ** int(exponent.p)
        raise Unrepresentable

    def sign(self, value: fmpq) -> int:
        return int(value > 0) - int(value < 0)

    def integer(self, value: fmpq) -> int | None:
        return int(value.p) if value.q == 1 else None

    def floor(self, value: fmpq) -> int:
        return int(value.floor())

    def check_power(self, value: fmpq, exponent: int) -> None:
        check_bits(value.height_bits() * abs(exponent))


RATIONALS = Rationals()
