"""Evaluates a formula as a power series about a point."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from quasinv import limits
from quasinv._ext.series import Series
from quasinv.errors import FormulaError, LimitError
from quasinv.maps.language import removable
from quasinv.maps.language.system import System
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.field import Field, Undefined

_EXTRA_DEGREES = 0, 2, 4, 8, 24  # a ring may hold a dozen such quotients


class NotAnalytic(FormulaError):
    """The formula has no power series at the point."""


class TooShort(Exception):
    """A divisor is zero through the whole degree of its series."""


def _not_analytic(reason: str) -> NotAnalytic:
    return NotAnalytic(
        f"The formula is not analytic at the fixed point: {reason}. "
        "Rewrite it, or take a fixed point where it is smooth."
    )


class SeriesAlgebra:
    """Values are series, or plain numbers of the field where they do not depend on q and p."""

    def __init__(self, field: Field, degree: int, count: int = 2) -> None:
        self.field = field
        self.count = count  # of variables
        self.degree = degree
        self.one = field.one
        self.has_removed = False  # a quotient was 0/0, which leaves its series short

    def variables(self, point: Sequence[object]) -> list[Series]:
        units = [tuple(int(j == k) for j in range(self.count)) for k in range(self.count)]
        lines = (Series.of({unit: self.one}, self.degree, self.one, self.count) for unit in units)
        return [line.with_constant(x) for line, x in zip(lines, point, strict=True)]

    def series(self, value: object) -> Series:
        if isinstance(value, Series):
            return value
        return Series.of({(0, 0): value}, self.degree, self.one, self.count)

    def leaf(self, kind: str, value: Any) -> Any:
        if kind == "name":
            assert isinstance(self.field, ClosedForms)
            return self.field.generator(value)
        return self.field.rational(value) if kind == "number" else self.field.inexact(value)

    def apply(self, operation: str, *arguments: Any) -> Any:
        try:
            if operation in {"add", "sub", "mul", "div", "neg"}:
                return self.arithmetic(operation, *arguments)
            if operation == "mod":
                return self.remainder(*arguments)
            if operation == "sqrt":
                return self.power(arguments[0], self.field.rational(Fraction(1, 2)))
            if operation == "pow":
                return self.power(*arguments)
            if not any(isinstance(value, Series) for value in arguments):
                return self.field.function(operation, *arguments)
            return self.function(operation, *map(self.series, arguments))
        except Undefined:
            name = "a root or power" if operation in {"sqrt", "pow"} else operation
            raise _not_analytic(f"{name} has no finite real value there") from None

    def arithmetic(self, operation: str, a: Any, b: Any = None) -> Any:
        if operation == "neg":
            return -a
        if operation == "div" and self.field.vanishes(_constant(b)):
            quotient = removable.divided(self.series(a), self.series(b), self.field.vanishes)
            if quotient is None or not isinstance(b, Series):
                raise _not_analytic("it divides by zero there")
            self.has_removed = True
            if not quotient.forms:
                raise TooShort
            return quotient
        if isinstance(a, Series) or isinstance(b, Series):
            a, b = self.series(a), self.series(b)
        if operation in {"add", "sub"}:
            return a + b if operation == "add" else a - b
        return a * b if operation == "mul" else a / b

    def remainder(self, value: Any, period: Any) -> Any:
        """On the branch that holds at the point itself."""
        if isinstance(period, Series) or self.field.sign(period) in {0, -1}:
            raise FormulaError("The period of mod must be above zero, and free of the variables.")
        return self.arithmetic("sub", value, period * self.field.floor(_constant(value) / period))

    def power(self, base: Any, exponent: Any) -> Any:
        if isinstance(exponent, Series):
            return self.apply("exp", self.apply("mul", exponent, self.apply("log", base)))
        whole = self.field.integer(exponent)
        if whole is not None:
            return self.whole_power(base, whole)
        if not isinstance(base, Series):
            return self.field.function("pow", base, exponent)
        self.require_positive(base, "it takes a root of zero or of a negative number")
        value = self.field.function("pow", base.constant, exponent)
        return (base.rate() / base).scaled(exponent).grow(value)

    def whole_power(self, base: Any, exponent: int) -> Any:
        if abs(exponent) > limits.EXPONENT:
            raise LimitError(
                f"An exponent in the formula is over {limits.EXPONENT}, the limit. Lower it."
            )
        self.field.check_power(_constant(base), exponent)
        result = self.one
        for bit in f"{abs(exponent):b}":
            result = self.arithmetic("mul", result, result)
            if bit == "1":
                result = self.arithmetic("mul", result, base)
        return result if exponent >= 0 else self.arithmetic("div", self.one, result)

    def require_positive(self, value: Series, reason: str) -> None:
        if self.field.sign(value.constant) in {0, -1}:
            raise _not_analytic(reason)

    def function(self, name: str, u: Series, x: Series | None = None) -> Series:
        at, value = u.constant, self.field.function
        if x is not None:
            if self.field.vanishes(at):
                self.require_positive(x, "atan2 jumps there")
            rate = (x * u.rate() - u * x.rate()) / (x * x + u * u)
            return rate.integral(value("atan2", at, x.constant))
        if name == "exp":
            return u.rate().grow(value("exp", at))
        if name == "erf":
            two = self.field.rational(Fraction(2))
            factor = two / value("pow", value("pi"), self.one / two)
            return (
                (self.function("exp", -(u * u)) * u.rate()).scaled(factor).integral(value(name, at))
            )
        if name in {"sin", "cos", "tan", "sinh", "cosh", "tanh"}:
            h = name[3:]
            sine, cosine = u.turn(value("sin" + h, at), value("cos" + h, at), 1 if h else -1)
            if name.startswith("tan"):
                return self.series(self.arithmetic("div", sine, cosine))
            return sine if name.startswith("sin") else cosine
        # The rest are integrals of u' / divisor, or of u' / sqrt(divisor).
        one, square = self.series(self.one), u * u
        divisor = {
            "log": u, "atan": one + square, "asinh": one + square, "acosh": square - one,
        }.get(name, one - square)  # fmt: skip
        self.require_positive(divisor, f"{name} is at or beyond the edge of its domain")
        if name not in {"log", "atan", "atanh"}:
            divisor = self.apply("sqrt", divisor)
        rate = u.rate() / divisor
        return (-rate if name == "acos" else rate).integral(value(name, at))


def _to_whole_degree(
    evaluate: Callable[[SeriesAlgebra], Sequence[object]], field: Field, degree: int, count: int
) -> tuple[list[Series], bool]:
    """Series through the whole degree, however many a 0/0 costs, and whether there was one."""
    for extra in _EXTRA_DEGREES:
        algebra = SeriesAlgebra(field, degree + extra, count)
        with suppress(TooShort):
            found = [algebra.series(value) for value in evaluate(algebra)]
            if all(series.degree >= degree for series in found):
                return [series.truncated(degree) for series in found], algebra.has_removed
    raise _not_analytic("it divides by zero there")


def _constant(value: object) -> Any:
    return value.constant if isinstance(value, Series) else value


def expanded(
    system: System, field: Field, point: Sequence[object], degree: int
) -> tuple[list[Series], bool]:
    """The series about a point, and whether a quotient was 0/0 there."""
    at = [field.rational(x) if isinstance(x, Fraction) else x for x in point]

    def images(algebra: SeriesAlgebra) -> list[Series]:
        found = [algebra.series(x) for x in system.evaluate(algebra, algebra.variables(at), {})]
        for k, period in enumerate(system.periods_in(algebra, {})):
            if period is not None:  # an angle, on the branch nearest to where it started
                turns = field.floor((found[k].constant - at[k]) / period + field.one / 2)
                found[k] = found[k].with_constant(found[k].constant - period * turns)
        return found

    return _to_whole_degree(images, field, degree, len(at))
