"""Evaluates a formula as a polynomial in floats, if it is one."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from quasinv import limits
from quasinv.maps.language.expression import Expression
from quasinv.maps.language.numeric import ArrayAlgebra

Terms = dict[tuple[int, ...], float]  # {exponents: coefficient}

_MOST_PRODUCTS = 10_000  # far more than any multipole needs


class NotPolynomial(Exception):
    """The formula is no polynomial in the variables, or one of very many terms."""


def terms_of(formula: Expression, variables: Sequence[str], values: Mapping[str, float]) -> Terms:
    """The terms that are not zero, with `values` for the parameters."""
    algebra = _Algebra(len(variables))
    units = {name: {tuple(int(x == name) for x in variables): 1.0} for name in variables}
    names = {name: units.get(name) or values[name] for name in formula.names}
    return {e: float(c) for e, c in algebra.terms(formula.evaluate(algebra, names)).items() if c}


class _Algebra(ArrayAlgebra):
    """What does not depend on the variables stays a number."""

    def __init__(self, variables: int) -> None:
        self.constant = (0,) * variables

    def terms(self, value: Terms | float) -> Terms:
        return value if isinstance(value, dict) else {self.constant: value}

    def apply(self, operation: str, *arguments: Any) -> Any:
        if not any(isinstance(x, dict) for x in arguments):
            return super().apply(operation, *arguments)
        first, last = self.terms(arguments[0]), arguments[-1]
        if operation == "neg":
            return {e: -c for e, c in first.items()}
        if operation in ("add", "sub"):
            sign = 1.0 if operation == "add" else -1.0
            return first | {e: first.get(e, 0.0) + sign * c for e, c in self.terms(last).items()}
        if operation == "mul":
            return _product(first, self.terms(last))
        if isinstance(last, dict):
            raise NotPolynomial
        if operation == "div":
            return {e: c / last for e, c in first.items()}
        if operation != "pow" or not 0 <= last <= limits.DEGREE or last % 1:
            raise NotPolynomial
        power = self.terms(1.0)
        for _ in range(int(last)):
            power = _product(power, first)
        return power


def _product(first: Terms, second: Terms) -> Terms:
    if len(first) * len(second) > _MOST_PRODUCTS:
        raise NotPolynomial
    total: Terms = defaultdict(float)
    for e, a in first.items():
        for f, b in second.items():
            total[tuple(map(sum, zip(e, f, strict=True)))] += a * b
    return total
