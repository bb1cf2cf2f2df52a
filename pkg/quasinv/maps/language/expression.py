"""A parsed formula: a list of operations, which any algebra can evaluate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, TypeVar

# ("number", Fraction), ("float", float), ("name", str), or (operation, *earlier nodes).
Node = tuple[Any, ...]
LEAVES = ("number", "float", "name")

FUNCTIONS = (
    *("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "mod"),
)


V = TypeVar("V")  # the values of one algebra: arrays, series or SymPy expressions


class Algebra(Protocol[V]):
    """Gives meaning to the leaves, to add, sub, mul, div, neg, pow and pi, and to FUNCTIONS."""

    def leaf(self, kind: str, value: Any) -> V: ...

    def apply(self, operation: str, *arguments: V) -> V: ...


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

    def part(self, index: int) -> "Expression":
        """What one of the nodes computes, as a formula of its own."""
        needed = {index}
        for k in range(index, -1, -1):
            if k in needed and self.nodes[k][0] not in LEAVES:
                needed.update(self.nodes[k][1:])
        places = {old: new for new, old in enumerate(sorted(needed))}
        nodes = [self.nodes[k] for k in places]
        renumbered = (x if x[0] in LEAVES else (x[0], *[places[k] for k in x[1:]]) for x in nodes)
        return Expression(f"node {index} of {self.text}", tuple(renumbered))

    def divides_by(self, variables: frozenset[str]) -> bool:
        varying: list[bool] = []
        for kind, *arguments in self.nodes:
            if kind == "div" and varying[arguments[1]]:
                return True
            varying.append(
                arguments[0] in variables if kind in LEAVES else any(varying[k] for k in arguments)
            )
        return False

    def modulus(self, variables: frozenset[str]) -> "Expression | None":
        """The period, if the formula is mod(..., period), perhaps plus or minus a constant."""
        kind, *arguments = self.nodes[-1]
        if kind in ("add", "sub"):
            varying = [part for part in map(self.part, arguments) if part.names & variables]
            is_shift = len(varying) == 1 and varying[0].nodes[-1][0] == "mod"
            return varying[0].modulus(variables) if is_shift else None
        if kind != "mod" or (period := self.part(arguments[1])).names & variables:
            return None
        return period

    def evaluate(self, algebra: Algebra[V], values: Mapping[str, V]) -> V:
        """The formula's value, with `values` for the names that it lists."""
        return self.steps(algebra, values)[-1]

    def steps(self, algebra: Algebra[V], values: Mapping[str, V]) -> list[V]:
        """The value of every node."""
        results: list[V] = []
        for kind, *arguments in self.nodes:
            if kind == "name" and arguments[0] in values:
                results.append(values[arguments[0]])
            elif kind in LEAVES:
                results.append(algebra.leaf(kind, arguments[0]))
            else:
                results.append(algebra.apply(kind, *[results[index] for index in arguments]))
        return results
