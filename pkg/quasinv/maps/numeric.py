"""Evaluates a formula on NumPy arrays."""

from typing import Any

import numpy as np

from quasinv.numbers.rationals import to_float

_UFUNCS = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide,
    "neg": np.negative, "pow": np.power,
}  # fmt: skip


class ArrayAlgebra:
    def leaf(self, kind: str, value: Any) -> Any:
        return np.float64(to_float(value))

    def apply(self, operation: str, *arguments: Any) -> Any:
        if operation == "pi":
            return np.float64(np.pi)
        return (_UFUNCS.get(operation) or getattr(np, operation))(*arguments)
