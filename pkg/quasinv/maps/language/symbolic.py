"""To and from SymPy, by walking and building trees: text is never sympified."""

import operator
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import sympy

from quasinv import limits
from quasinv.errors import FormulaError, LimitError
from quasinv.maps.language.parser import parse
from quasinv.numbers.closed_forms import ClosedForms
from quasinv.numbers.quotient import Quotient
from quasinv.numbers.rationals import fraction_text

_OPERATORS = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul,
    "div": operator.truediv, "neg": operator.neg, "pow": operator.pow, "mod": sympy.Mod,
}  # fmt: skip


def formula_text(value: Any, depth: int = 0) -> str:
    """A SymPy expression in the syntax of formulas."""
    if depth > limits.NESTING:
        raise LimitError(f"The formula nests over {limits.NESTING} deep, the limit. Expand it.")
    if not isinstance(value, sympy.Expr):
        raise FormulaError(f"A formula must be an expression, not {type(value).__name__}.")
    if value.is_Symbol:
        if parse(value.name).nodes != (("name", value.name),):
            raise FormulaError(f"{value.name!r} cannot name a parameter. Use letters and digits.")
        return str(value.name)
    if value.is_Rational:
        text = fraction_text(Fraction(int(value.p), int(value.q)))
        return text if text.isdigit() or not depth else f"({text})"
    if value.is_Float:
        return f"float({float(value)!r})"
    known = {sympy.pi: "pi", sympy.E: "exp(1)", sympy.GoldenRatio: "((1 + sqrt(5))/2)"}
    if value in known:
        return known[value]
    parts = [formula_text(part, depth + 1) for part in value.args]
    if value.is_Add or value.is_Mul or value.is_Pow:
        text = (" + " if value.is_Add else "*" if value.is_Mul else "^").join(parts)
        if len(text) > limits.FORMULA_LENGTH:
            parse(text)  # refuses, before shared subexpressions multiply further
        return f"({text})" if depth else text
    if value.is_Function:
        return f"{type(value).__name__}({', '.join(parts)})"
    raise FormulaError(
        f"A formula cannot hold {value!s:.40}. Use finite real numbers (no NaN), names, "
        "arithmetic and elementary functions."
    )


class SymPyAlgebra:
    """Evaluates formulas and closed forms as SymPy expressions, in the user's own symbols."""

    def __init__(self, symbols: Iterable[Any] = ()) -> None:
        self.symbols = {symbol.name: symbol for symbol in symbols}

    def leaf(self, kind: str, value: Any) -> Any:
        if kind == "name":
            return self.symbols.get(value) or sympy.Symbol(value)
        return self.number(value)

    def apply(self, operation: str, *arguments: Any) -> Any:
        if operation == "pi":
            return sympy.pi
        function: Any = _OPERATORS.get(operation) or getattr(sympy, operation)
        return function(*arguments)

    def number(self, value: Fraction | float) -> Any:
        if isinstance(value, Fraction):
            return sympy.Rational(value.numerator, value.denominator)
        return sympy.Float(value, 17)

    def factored(self, value: Quotient, field: ClosedForms) -> Any:
        if value == 0:
            return sympy.S.Zero
        generators = [parse(text).evaluate(self, {}) for text in field.generators]
        scale, factors = sympy.S.One, []
        for part, sign in ((value.top, 1), (value.bottom, -1)):
            content, primes = part.factor()
            scale *= sympy.Integer(int(content)) ** sign
            factors += [_polynomial(f, generators) ** (sign * int(k)) for f, k in primes]
        product = sympy.Mul(*factors)
        if product.is_Add and abs(scale) != 1:  # SymPy would multiply the sum out
            return sympy.Mul(scale, product, evaluate=False)
        return scale * product


def _polynomial(polynomial: Any, generators: list[Any]) -> Any:
    return sympy.Add(
        *[
            sympy.Mul(
                sympy.Integer(int(coefficient)),
                *[base ** int(k) for base, k in zip(generators, powers, strict=True) if k],
            )
            for powers, coefficient in polynomial.terms()
        ]
    )
