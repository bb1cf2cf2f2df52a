"""Forward differentiation of a formula, on arrays or on nodes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from quasinv.arrays import (
    Operand,
    Traced,
)

# From the result and the arguments, the derivative by each argument.
_SLOPES: dict[str, tuple[Callable[..., Any], ...]] = {
    "add": (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    "subtract": (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    "multiply": (lambda y, a, b: b, lambda y, a, b: a),
    "divide": (lambda y, a, b: 1.0 / b, lambda y, a, b: -y / b),
    "power": (lambda y, a, b: b * np.power(a, b - 1.0), lambda y, a, b: y * np.log(a)),
    "arctan2": (lambda y, a, b: b / (a * a + b * b), lambda y, a, b: -a / (a * a + b * b)),
    "negative": (lambda y, x: -1.0,),
    "sqrt": (lambda y, x: 0.5 / y,),
    "exp": (lambda y, x: y,),
    "expm1": (lambda y, x: y + 1.0,),
    "log1p": (lambda y, x: 1.0 / (1.0 + x),),
    "erf": (lambda y, x: np.exp(-x * x) * (2 / np.sqrt(np.pi)),),
    "remainder": (lambda y, a, b: 1.0, lambda y, a, b: (y - a) / b),
    "rint": (lambda y, x: 0.0,),
    "copysign": (lambda y, a, b: np.copysign(1.0, a * b), lambda y, a, b: 0.0),
    "log": (lambda y, x: 1.0 / x,),
    "sin": (lambda y, x: np.cos(x),),
    "cos": (lambda y, x: -np.sin(x),),
    "tan": (lambda y, x: 1.0 + y * y,),
    "arcsin": (lambda y, x: 1.0 / np.sqrt(1.0 - x * x),),
    "arccos": (lambda y, x: -1.0 / np.sqrt(1.0 - x * x),),
    "arctan": (lambda y, x: 1.0 / (1.0 + x * x),),
    "sinh": (lambda y, x: np.cosh(x),),
    "cosh": (lambda y, x: np.sinh(x),),
    "tanh": (lambda y, x: 1.0 - y * y,),
    "arcsinh": (lambda y, x: 1.0 / np.sqrt(x * x + 1.0),),
    "arccosh": (lambda y, x: 1.0 / np.sqrt(x * x - 1.0),),
    "arctanh": (lambda y, x: 1.0 / (1.0 - x * x),),
}


class Dual(Traced):
    """A value, and its derivatives by the variables that it depends on."""

    def __init__(self, value: Operand, slopes: dict[int, Operand]) -> None:
        self.value, self.slopes = value, slopes

    @staticmethod
    def of(x: Operand) -> "Dual":
        return x if isinstance(x, Dual) else Dual(x, {})

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *arguments: Operand, **_: object
    ) -> "Dual":
        duals = [Dual.of(x) for x in arguments]
        values = [x.value for x in duals]
        result = Dual(ufunc(*values), {})
        for dual, rule in zip(duals, _SLOPES[ufunc.__name__], strict=True):
            factor = rule(result.value, *values) if dual.slopes else 0.0
            for name, slope in dual.slopes.items():
                result.slopes[name] = result.slopes.get(name, 0.0) + factor * slope
        return result
