"""Recognises a polynomial force, which the kernels keep in registers."""

from typing import Any

from quasinv.arrays import Floats, Real
from quasinv.maps.language.numeric import ArrayAlgebra
from quasinv.maps.language.system import System

_HIGHEST = 32


class _Other(Exception):
    """Not a sum of monomials. Multiplying out could cost digits, so it is left as written."""


class _Monomials(ArrayAlgebra):
    """Values are numbers, or {power of p: coefficient}."""

    def apply(self, operation: str, *arguments: Any) -> Any:
        if not any(isinstance(x, dict) for x in arguments):
            return super().apply(operation, *arguments)
        a, b = (x if isinstance(x, dict) else {0: x} for x in (arguments[0], arguments[-1]))
        if operation == "neg":
            return {k: -c for k, c in a.items()}
        if operation in ("add", "sub"):
            return {k: ArrayAlgebra().apply(operation, a.get(k, 0), b.get(k, 0)) for k in a | b}
        if operation == "mul" and 1 in (len(a), len(b)):
            return {i + j: x * y for i, x in a.items() for j, y in b.items()}
        if operation == "div" and b.keys() == {0}:
            return {k: c / b[0] for k, c in a.items()}
        power = arguments[-1]
        if operation == "pow" and len(a) == 1 and isinstance(power, float) and power in range(33):
            return {k * int(power): c**power for k, c in a.items()}
        raise _Other


def polynomial_force(system: System, parameters: dict[str, Floats]) -> list[Real] | None:
    """The coefficients of f from the constant up, if the map has McMillan form and f has them."""
    if system.force is None:
        return None
    algebra = _Monomials()
    try:
        f = system.force.evaluate(algebra, system.bindings(algebra, parameters) | {"p": {1: 1.0}})
    except _Other:
        return None
    if not isinstance(f, dict) or not 1 <= max(f) <= _HIGHEST:
        return None
    return [f.get(k, 0.0) for k in range(max(f) + 1)]
