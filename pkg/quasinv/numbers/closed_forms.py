"""Rational functions of the free parameters, and of constants such as sqrt(2) or cos(mu)."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from flint import fmpq

from quasinv import limits
from quasinv.errors import LimitError
from quasinv.numbers.field import Field, Unrepresentable
from quasinv.numbers.quotient import Quotient, polynomial_context
from quasinv.numbers.rationals import RATIONALS, check_bits, to_fraction


class NewGenerator(Exception):
    """The value needs a field with one more generator, whose formula is `args[0]`."""


@dataclass(frozen=True)
class ClosedForms(Field[Quotient]):
    """`generators` are formulas: parameter names, and constants treated as further unknowns."""

    generators: tuple[str, ...]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The generators' names inside FLINT."""
        return tuple(
            text if text.isascii() and text.isidentifier() else f"_g{index}"
            for index, text in enumerate(self.generators)
        )

    @property
    def one(self) -> Quotient:  # type: ignore[override]
        return self.rational(Fraction(1))

    def rational(self, value: Fraction) -> Quotient:
        context = polynomial_context(self.names)
        return Quotient(context.constant(value.numerator), context.constant(value.denominator))

    def inexact(self, value: float) -> Quotient:
        return self.rational(Fraction(repr(value)))

    def generator(self, text: str) -> Quotient:
        if text not in self.generators:
            raise NewGenerator(text)
        context = polynomial_context(self.names)
        return Quotient(context.gen(self.generators.index(text)), context.constant(1))

    def adopt(self, value: Quotient) -> Quotient:
        """A number of a field whose generators are the first ones of this."""
        context = polynomial_context(self.names)
        return Quotient(
            value.top.project_to_context(context), value.bottom.project_to_context(context)
        )

    def formula(self, value: Quotient) -> str:
        """The value as a formula in the parameters."""
        return re.sub(r"\b_g(\d+)", lambda match: f"({self.generators[int(match[1])]})", str(value))

    def function(self, name: str, *arguments: Quotient) -> Quotient:
        constants = [constant_value(value) for value in arguments]
        if None not in constants:
            try:
                return self.rational(to_fraction(RATIONALS.function(name, *constants)))
            except Unrepresentable:
                pass
        texts = [self.formula(value) for value in arguments]
        if name in {"sin", "cos"}:
            return self._circular(name, texts[0])
        if name in {"exp", "sinh", "cosh"}:
            return self._exponential(name, arguments[0])
        if name == "pow":
            return self.generator(f"({texts[0]})^({texts[1]})")
        return self.generator(f"{name}({', '.join(texts)})" if texts else name)

    def _circular(self, name: str, angle: str) -> Quotient:
        # Together, sine and cosine go through the half angle, so that their squares add to one.
        half, other = f"tan({angle}/2)", "cos" if name == "sin" else "sin"
        if half not in self.generators and f"{other}({angle})" not in self.generators:
            return self.generator(f"{name}({angle})")
        t = self.generator(half)
        return (t * 2 if name == "sin" else self.one - t * t) / (self.one + t * t)

    def _exponential(self, name: str, value: Quotient) -> Quotient:
        if value.top.leading_coefficient() > 0:
            up = self.generator(f"exp({self.formula(value)})")
        else:
            up = self.one / self.generator(f"exp({self.formula(-value)})")
        down = self.one / up
        return {"exp": up, "sinh": (up - down) / 2, "cosh": (up + down) / 2}[name]

    def sign(self, value: Quotient) -> int | None:
        constant = constant_value(value)
        return None if constant is None else RATIONALS.sign(constant)

    def integer(self, value: Quotient) -> int | None:
        constant = constant_value(value)
        return None if constant is None else RATIONALS.integer(constant)

    def floor(self, value: Quotient) -> int:
        constant = constant_value(value)
        return 0 if constant is None else RATIONALS.floor(constant)

    def check_power(self, value: Quotient, exponent: int) -> None:
        exponent = abs(exponent)
        for part in (value.top, value.bottom):
            if part.is_zero():
                continue
            check_bits(exponent * max(int(c).bit_length() for c in part.coeffs()))
            terms = min(
                math.prod(int(degree) * exponent + 1 for degree in part.degrees()),
                math.comb(exponent + len(part) - 1, exponent),
            )
            if terms > limits.CLOSED_FORM_TERMS or part.total_degree() * exponent > limits.EXPONENT:
                raise LimitError(
                    "A power of the free parameters is too large to expand. "
                    "Lower it, or give the parameters values."
                )


def constant_value(value: Quotient) -> fmpq | None:
    """The value as a rational, or None if it depends on a generator."""
    if value.top.is_zero():
        return fmpq(0)
    if value.top.is_constant() and value.bottom.is_constant():
        return fmpq(value.top.leading_coefficient(), value.bottom.leading_coefficient())
    return None
