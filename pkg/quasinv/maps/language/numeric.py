"""Evaluates a formula on NumPy arrays, or on anything that follows NumPy's protocol."""

from typing import Any, cast

import numpy as np

from quasinv._ext import kernels
from quasinv.arrays import Operand, Traced, shaped
from quasinv.numbers.rationals import to_float


def erf(x: Operand) -> Operand:
    """The error function, dispatched as if it were one of NumPy's own."""
    if isinstance(x, Traced):
        recorded: Operand = x.__array_ufunc__(cast(np.ufunc, erf), "__call__", x)
        return recorded
    return shaped(np.asarray(kernels.erf(np.array(x, float).ravel()), np.float64), np.shape(x))


_FUNCTIONS = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide,
    "neg": np.negative, "pow": np.power, "mod": np.remainder, "erf": erf,
}  # fmt: skip


class ArrayAlgebra:
    def leaf(self, kind: str, value: Any) -> Any:
        return np.float64(to_float(value))

    def apply(self, operation: str, *arguments: Any) -> Any:
        if operation == "pi":
            return np.float64(np.pi)
        function: Any = _FUNCTIONS.get(operation) or getattr(np, operation)
        return function(*arguments)
