"""Stages that were fitted to a host's tracking, for elements that have no model here."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from quasinv.errors import MapError
from quasinv.maps.stages.stage import Stage, Step

_HEAD, _NODE = 8, 5  # numbers before the kernel's tree, and in each node of it

# Limits for a file, far above any real element's.
_MOST_PARTS, _MOST_SWEEPS, _WIDEST, _HIGHEST_DEGREE = 100, 1000, 1e6, 40


@dataclass(frozen=True)
class Fitted(Stage):
    """Stages that stand for an element at one momentum, and say nothing of any other."""

    delta: float
    parts: tuple[Stage, ...]

    def is_sound(self) -> bool:
        return len(self.parts) <= _MOST_PARTS and not any(isinstance(x, Fitted) for x in self.parts)

    def steps(self, delta: float) -> Sequence[Step]:
        if delta != self.delta:
            raise MapError(
                f"This ring has an element that was probed through its host at delta = "
                f"{self.delta:g}, and is not known at {delta:g}. Make the map from the lattice "
                "again, with that delta."
            )
        return [step for part in self.parts for step in part.steps(delta)]


class Patch(NamedTuple):
    """A rectangle of the x-y plane."""

    centre: tuple[float, float]
    half: tuple[float, float]

    def thirds(self, axis: int) -> list["Patch"]:
        """Three parts, not two, keep the closed orbit in the middle of its patch."""
        (x, y), (a, b) = self
        if axis:
            return [Patch((x, y + k * 2 * b / 3), (a, b / 3)) for k in (-1, 0, 1)]
        return [Patch((x + k * 2 * a / 3, y), (a / 3, b)) for k in (-1, 0, 1)]


def monomials(degree: int, momentum_degree: int) -> list[tuple[int, int, int, int]]:
    """The powers of x, Px, y and Py, in the order that the kernel reads their terms."""
    return [
        (i, k, j, m)
        for k in range(momentum_degree, -1, -1)
        for m in range(momentum_degree - k, -1, -1)
        for i in range(degree - k - m, -1, -1)
        for j in range(degree - k - m - i, -1, -1)
    ]


@dataclass(frozen=True)
class GeneratingFunction(Stage):
    """The symplectic map p = P + dG/dq, Q = q + dG/dP, solved by `sweeps` iterations.

    G is a polynomial on each patch, in the momenta over their `reach` and in the position within
    the patch, from -1 to 1. Patch 0 is all within `reach`, and past that a particle is lost. Each
    of `cuts`, a patch and an axis, adds its thirds to the list. A cut patch has no `terms`.
    Without powers of the momenta this is a thin kick.
    """

    reach: tuple[float, ...]
    degree: int
    momentum_degree: int
    sweeps: int
    cuts: tuple[tuple[int, int], ...]
    terms: tuple[tuple[float, ...], ...]

    def is_sound(self) -> bool:
        return (
            len(self.reach) == 4
            and all(0 <= size <= _WIDEST for size in self.reach)
            and self.momentum_degree <= self.degree <= _HIGHEST_DEGREE
            and self.sweeps <= _MOST_SWEEPS
            and len({patch for patch, _ in self.cuts}) == len(self.cuts)
            and all(patch <= 3 * k and axis < 2 for k, (patch, axis) in enumerate(self.cuts))
        )

    def steps(self, delta: float) -> Sequence[Step]:
        patches = [Patch((0.0, 0.0), (self.reach[0], self.reach[2]))]
        nodes = {}
        for index, axis in self.cuts:
            middle, third = patches[index].centre[axis], patches[index].half[axis] / 3
            nodes[index] = axis, middle - third, middle + third, _HEAD + _NODE * len(patches), 0
            patches += patches[index].thirds(axis)
        count, table = len(monomials(self.degree, self.momentum_degree)), list[float]()
        for index, (patch, terms) in enumerate(zip(patches, self.terms, strict=True)):
            if index in nodes:
                continue
            if len(terms) != count:  # the kernel would read past its table
                raise MapError(f"A fitted stage has {len(terms)} terms where it needs {count}.")
            place = _HEAD + _NODE * len(patches) + len(table)
            nodes[index] = 0, 1e300, 1e300, _HEAD + _NODE * index, place
            table += [*patch.centre, 1 / patch.half[0], 1 / patch.half[1], *terms]
        head = *self.reach, self.degree, self.momentum_degree, self.sweeps, len(self.cuts)
        tree = [x for index in range(len(patches)) for x in nodes[index]]
        length = 0.0 if self.momentum_degree else 1.0
        return (Step("generating_function", length, [*head, *tree, *table]),)
