"""Quotients of integer polynomials in the parameters, always in lowest terms."""

from __future__ import annotations

from collections.abc import Callable

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from quasinv.numbers.rationals import parse_integer


class Quotient:
    __slots__ = ("bottom", "top")

    def __init__(self, top: fmpz_mpoly, bottom: fmpz_mpoly) -> None:
        self.top = top
        self.bottom = bottom

    @staticmethod
    def reduced(top: fmpz_mpoly, bottom: fmpz_mpoly) -> Quotient:
        common = top.gcd(bottom)
        if bottom.leading_coefficient() < 0:
            common = -common
        return Quotient(top / common, bottom / common)

    def _like(self, other: Quotient | int) -> Quotient:
        if isinstance(other, Quotient):
            return other
        context = self.top.context()
        return Quotient(context.constant(other), context.constant(1))

    def __add__(self, other: Quotient) -> Quotient:
        if self.bottom == other.bottom:
            return Quotient.reduced(self.top + other.top, self.bottom)
        shared = self.bottom.gcd(other.bottom)
        mine, theirs = self.bottom / shared, other.bottom / shared
        top = self.top * theirs + other.top * mine
        common = top.gcd(shared)
        return Quotient(top / common, mine * (other.bottom / common))

    def __neg__(self) -> Quotient:
        return Quotient(-self.top, self.bottom)

    def __sub__(self, other: Quotient) -> Quotient:
        return self + -other

    def __mul__(self, factor: Quotient | int) -> Quotient:
        other = self._like(factor)
        first, second = self.top.gcd(other.bottom), other.top.gcd(self.bottom)
        return Quotient(
            (self.top / first) * (other.top / second),
            (self.bottom / second) * (other.bottom / first),
        )

    def __truediv__(self, divisor: Quotient | int) -> Quotient:
        other = self._like(divisor)
        if other.top.is_zero():
            raise ZeroDivisionError
        sign = 1 if other.top.leading_coefficient() > 0 else -1
        return self * Quotient(sign * other.bottom, sign * other.top)

    def __eq__(self, value: object) -> bool:
        if isinstance(value, int):
            return bool(self.top == value and self.bottom.is_one())
        return isinstance(value, Quotient) and (self.top, self.bottom) == (value.top, value.bottom)

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:
        return f"({self.top})/({self.bottom})"

    def __reduce__(self) -> tuple[Callable[..., Quotient], tuple[str, tuple[str, ...]]]:
        return parse_quotient, (str(self), self.top.context().names())


def polynomial_context(names: tuple[str, ...]) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(names, "lex")


def parse_quotient(text: str, names: tuple[str, ...]) -> Quotient:
    """The inverse of `str`."""
    top, bottom = text[1:-1].split(")/(")
    return Quotient(_polynomial(top, names), _polynomial(bottom, names))


def _polynomial(text: str, names: tuple[str, ...]) -> fmpz_mpoly:
    terms = {}
    for term in text.replace(" - ", " + -").split(" + "):
        coefficient, powers = (-1 if term[0] == "-" else 1), [0] * len(names)
        for factor in term.lstrip("-").split("*"):
            if factor[0].isdigit():
                coefficient *= parse_integer(factor)
            else:
                name, _, power = factor.partition("^")
                powers[names.index(name)] = int(power or 1)
        terms[tuple(powers)] = coefficient
    return polynomial_context(names).from_dict(terms)
