"""NumPy arithmetic, recorded as a graph of the kernels' operations.

A formula applied to nodes gives nodes; whatever involves no node is computed on the spot.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from quasinv.arrays import Operand, Traced, X
from quasinv.maps.chain.table import Table

_serials = itertools.count()


class Node(Traced):
    """The result of `operation` on nodes and constants; a "state" has no arguments.

    `grid` is what else the kernel needs: coefficients, a chain's table, or an index.
    """

    def __init__(self, operation: str, *arguments: Operand, grid: Any = None) -> None:
        self.operation, self.arguments, self.grid = operation, arguments, grid
        self.serial = next(_serials)
        self._made: dict[tuple[Any, ...], tuple[Any, ...]] = {}

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *arguments: Operand, **_: object
    ) -> Any:
        if not all(isinstance(x, Node | int | float | np.ndarray) for x in arguments):
            return NotImplemented
        # A node remembers what was made of it, so that a repeated term is computed once.
        key = (ufunc, *[x if isinstance(x, int | float) else (id(x),) for x in arguments])
        if key not in self._made:
            self._made[key] = _RULES[ufunc.__name__](*arguments), arguments
        return self._made[key][0]


def is_constant(x: object, value: float) -> bool:
    return isinstance(x, int | float) and x == value


def select(condition: X, positive: Operand, otherwise: Operand) -> X:
    """`positive` where the condition is above zero."""
    if isinstance(condition, Node):
        return cast("X", Node("select", condition, positive, otherwise))
    return cast("X", np.where(condition > 0, positive, otherwise))


def through_chain(table: Table, repeats: int, points: Sequence[Operand]) -> list[Node]:
    """All four coordinates after these passes of a chain's table."""
    whole = Node("chain", *points, grid=(table, repeats))
    return [Node("coordinate", whole, grid=k) for k in range(4)]


def _add(a: Operand, b: Operand) -> Operand:
    return b if is_constant(a, 0) else a if is_constant(b, 0) else Node("add", a, b)


def _subtract(a: Operand, b: Operand) -> Operand:
    return -b if is_constant(a, 0) else a if is_constant(b, 0) else Node("sub", a, b)


def _multiply(a: Operand, b: Operand) -> Operand:
    if is_constant(a, 0) or is_constant(b, 0):
        return 0.0
    return b if is_constant(a, 1) else a if is_constant(b, 1) else Node("mul", a, b)


def _divide(a: Operand, b: Operand) -> Operand:
    if isinstance(b, Node) and b.operation == "sqrt":
        return a * Node("rsqrt", *b.arguments)
    exact = isinstance(b, int | float) and abs(math.frexp(b)[0]) == 0.5 and 1e-300 < abs(b) < 1e300
    return a * (1 / b) if exact else Node("div", a, b)


def _power(x: Operand, exponent: Operand) -> Operand:
    if not isinstance(exponent, int | float) or 2 * exponent % 1 or abs(exponent) > 1e4:
        return np.exp(np.log(x) * exponent)
    if exponent < 0:
        return 1.0 / _power(x, -exponent)
    result, whole = np.sqrt(x) if exponent % 1 else 1.0, int(exponent)
    while whole:
        result, x, whole = result * x if whole % 2 else result, x * x, whole // 2
    return result


def _sinh(x: Operand) -> Operand:
    grown = np.expm1(np.abs(x))
    return np.copysign(0.5 * (grown + grown / (grown + 1.0)), x)


def _cosh(x: Operand) -> Operand:
    grown = np.exp(np.abs(x))
    return 0.5 * (grown + 1.0 / grown)


def _tanh(x: Operand) -> Operand:
    shrunk = np.expm1(-2.0 * np.abs(x))
    return np.copysign(shrunk / (shrunk + 2.0), x)


def _asinh(x: Operand) -> Operand:
    return np.copysign(np.log1p(np.abs(x) + x * x / (1.0 + np.sqrt(1.0 + x * x))), x)


def _remainder(x: Operand, period: Operand) -> Operand:
    rest = x - period * np.rint(x / period)
    return select(-rest, rest + period, rest)


def _native(operation: str) -> Callable[..., Node]:
    return lambda *arguments: Node(operation, *arguments)


_RULES: dict[str, Callable[..., Operand]] = {
    **{
        name: _native(name)
        for name in ("sqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "erf")
    },
    "add": _add,
    "subtract": _subtract,
    "multiply": _multiply,
    "power": _power,
    "divide": _divide,
    "negative": _native("neg"),
    "copysign": _native("copysign"),
    "arctan2": _native("atan2"),
    "absolute": lambda x: np.copysign(x, 1.0),
    "rint": lambda x: (x + 1.5 * 2.0**52) - 1.5 * 2.0**52,
    "remainder": _remainder,
    "tan": lambda x: np.sin(x) / np.cos(x),
    "arcsin": lambda x: np.arctan2(x, np.sqrt((1.0 - x) * (1.0 + x))),
    "arccos": lambda x: np.arctan2(np.sqrt((1.0 - x) * (1.0 + x)), x),
    "arctan": lambda x: np.arctan2(x, 1.0),
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": _tanh,
    "arcsinh": _asinh,
    "arccosh": lambda x: np.log1p(x - 1.0 + np.sqrt(x - 1.0) * np.sqrt(x + 1.0)),
    "arctanh": lambda x: 0.5 * (np.log1p(x) - np.log1p(-x)),
}
