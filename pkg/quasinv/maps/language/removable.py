"""Quotients that are 0/0 at the fixed point and still analytic, such as a round beam's kick."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from quasinv._ext.series import Series
from quasinv.arrays import X
from quasinv.maps.language.expression import Expression, Node

_ONE: Node = "number", Fraction(1)
# Small enough to change no digit of a result, and large enough that its fourth power is a double.
_NUDGE = 1e-70


def divided(top: Series, bottom: Series, vanishes: Callable[[Any], bool]) -> Series | None:
    """The series of a quotient, shorter by the divisor's lowest degree; None at a true pole."""
    above, below = ([_significant(form, vanishes) for form in x.forms] for x in (top, bottom))
    count = min(len(above), len(below))
    lowest = next((d for d in range(count) if below[d]), count)
    if any(above[:lowest]):
        return None
    forms: list[dict[int, Any]] = []
    for degree in range(count - lowest):
        rest = dict(above[degree + lowest])
        for k, form in enumerate(forms):
            for key, value in form.items():
                _subtract(rest, below[degree + lowest - k], key, value)
        forms.append({})
        while rest := _significant(rest, vanishes):
            lead, own = max(rest), max(below[lowest])
            wanted, has = top.powers(degree + lowest, lead), top.powers(lowest, own)
            if any(a < b for a, b in zip(wanted, has, strict=True)):
                return None
            forms[-1][lead - own] = factor = rest[lead] / below[lowest][own]
            _subtract(rest, below[lowest], lead - own, factor)
            del rest[lead]
    return top.like(forms)


def _significant(form: dict[int, Any], vanishes: Callable[[Any], bool]) -> dict[int, Any]:
    return {key: value for key, value in form.items() if not vanishes(value)}


def _subtract(total: dict[int, Any], form: dict[int, Any], shift: int, factor: Any) -> None:
    for key, value in form.items():
        term = value * factor
        total[key + shift] = total[key + shift] - term if key + shift in total else -term


def without_cancellation(formula: Expression) -> Expression:
    """The same formula, with 1 - exp(x), 1 - cos(x), log(1 + x) and their kin kept accurate."""
    old, nodes, places = formula.nodes, list[Node](), list[int]()

    def add(*node: object) -> int:
        nodes.append(node)
        return len(nodes) - 1

    def less_one(name: str, x: int) -> int:
        if name == "exp":
            return add("expm1", x)
        half = add("sin" + name[3:], add("div", x, add("number", Fraction(2))))
        return add(
            "mul", add("number", Fraction(2 if name == "cosh" else -2)), add("mul", half, half)
        )

    for kind, *arguments in old:
        if kind in ("number", "float", "name"):
            places.append(add(kind, *arguments))
            continue
        parts = [old[k] for k in arguments]
        other = next((part for part in parts if part != _ONE), _ONE)
        if kind == "sub" and _ONE in parts and other[0] in ("exp", "cos", "cosh"):
            value = less_one(other[0], places[other[1]])
            places.append(add("neg", value) if parts[0] == _ONE else value)
        elif kind == "log" and other[0] == "add" and _ONE in (terms := [old[k] for k in other[1:]]):
            places.append(add("log1p", places[other[2 - terms.index(_ONE)]]))
        else:
            places.append(add(kind, *[places[k] for k in arguments]))
    return Expression(formula.text, tuple(nodes))


def nudged(value: X, centre: float, share: float) -> X:
    """A coordinate that is moved off the fixed point's own value by next to nothing."""
    tiny, gap = max(abs(share) * _NUDGE, 2 * float(np.spacing(abs(centre)))), value - centre
    shift: X = np.copysign(tiny, gap)
    return centre + (gap + shift) if centre else value + shift
