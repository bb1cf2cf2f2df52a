"""A parsed formula: a list of operations, which any algebra can evaluate."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

# ("number", Fraction), ("float", float), ("name", str), or (operation, *earlier nodes).
Node = tuple[Any, ...]
LEAVES = ("number", "float", "name")

FUNCTIONS = (
    *("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
)


class Algebra(Protocol):
    """Gives meaning to the leaves, to add, sub, mul, div, neg, pow and pi, and to FUNCTIONS."""

    def leaf(self, kind: str, value: Any) -> Any: ...

    def apply(self, operation: str, *arguments: Any) -> Any: ...


@dataclass(frozen=True)
class Expression:
    text: str
    nodes: tuple[Node, ...] = field(compare=False, repr=False)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(node[1] for node in self.nodes if node[0] == "name")

    @cached_property
    def has_float(self) -> bool:
        return any(node[0] == "float" for node in self.nodes)

    def evaluate(self, algebra: Algebra, values: dict[str, Any]) -> Any:
        """The formula's value, with `values` for the names that it lists."""
        results: list[Any] = []
        for kind, *arguments in self.nodes:
            if kind == "name" and arguments[0] in values:
                results.append(values[arguments[0]])
            elif kind in LEAVES:
                results.append(algebra.leaf(kind, arguments[0]))
            else:
                results.append(algebra.apply(kind, *[results[index] for index in arguments]))
        return results[-1]
