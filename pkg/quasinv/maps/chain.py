"""Formulas applied one after another, as one formula that shares their steps."""

from dataclasses import dataclass

from quasinv import limits
from quasinv.maps.expression import LEAVES, Expression, Node
from quasinv.maps.parser import parse


@dataclass(frozen=True)
class Element:
    """One piece of a ring, as formulas for q' and p'. Values may be names, as in any formula."""

    q: str
    p: str


def linked(parts: tuple[Element, ...]) -> tuple[Expression, Expression]:
    limits.whole_number(len(parts), "The number of elements", 1, limits.ELEMENTS)
    nodes: list[Node] = [("name", "q"), ("name", "p")]

    def append(text: str, inputs: dict[str, int]) -> int:
        places: list[int] = []
        for kind, *arguments in parse(text).nodes:
            if kind == "name" and arguments[0] in inputs:
                places.append(inputs[arguments[0]])
                continue
            nodes.append((kind, *(arguments if kind in LEAVES else [places[k] for k in arguments])))
            places.append(len(nodes) - 1)
        return places[-1]

    at = {"q": 0, "p": 1}
    for part in parts:
        at = {"q": append(part.q, at), "p": append(part.p, at)}
    # The text is never parsed; it only tells one ring from another.
    q, p = (Expression(f"{name} of {parts}", tuple(nodes[: at[name] + 1])) for name in "qp")
    return q, p
