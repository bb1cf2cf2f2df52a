"""A family of magnets as a knob: its main strength, such as H for sextupoles."""

import copy
from collections.abc import Mapping, Sequence

import numpy as np

from quasinv.errors import InputError, shown
from quasinv.interop.codes.pyat.protocols import Element


def _order(members: Sequence[Element], name: str) -> int:
    """That of the class, or else of the highest field that any member has."""
    fields = [getattr(member, "PolynomB", None) for member in members]
    if not members or any(field is None for field in fields):
        raise InputError(f"The lattice has no family of magnets {shown(name)}. Check its FamNames.")
    stated = {getattr(member, "DefaultOrder", None) for member in members}
    if len(stated) == 1 and (order := stated.pop()):
        return int(order)
    found = [int(k) for member in members for k in np.flatnonzero(member.PolynomB)]
    if not found:
        raise InputError(
            f"The family {name} has no field to tell its order by. Give it a small one."
        )
    return max(found)


def _members(elements: Sequence[Element], name: str) -> list[Element]:
    return list({id(x): x for x in elements if x.FamName == name}.values())


def strength(elements: Sequence[Element], name: str) -> float:
    """The mean over the family, whose members may have errors."""
    order = _order(members := _members(elements, name), name)
    values = [float(np.append(x.PolynomB, np.zeros(order + 1))[order]) for x in members]
    return values[0] if len(set(values)) == 1 else float(np.mean(values))


def set_strengths(elements: Sequence[Element], values: Mapping[str, float]) -> None:
    """In place. Each member keeps its difference from the mean."""
    means = {name: strength(elements, name) for name in values}
    for name, value in values.items():
        order = _order(members := _members(elements, name), name)
        for member in members:
            size = max(order + 1, len(member.PolynomB), len(member.PolynomA))
            normal, skew = (
                np.pad(x, (0, size - len(x))) for x in (member.PolynomB, member.PolynomA)
            )
            normal[order] = value + (normal[order] - means[name])
            member.PolynomB, member.PolynomA = normal, skew
            member.MaxOrder = max(member.MaxOrder, order)


def with_strengths(elements: Sequence[Element], values: Mapping[str, float]) -> list[Element]:
    """The user's own elements stay as they are."""
    copies = {id(x): copy.copy(x) for x in elements if x.FamName in values}
    found = [copies.get(id(x), x) for x in elements]
    set_strengths(found, values)
    return found
