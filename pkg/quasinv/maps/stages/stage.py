"""What a stage is: a piece of a ring, which at a given momentum becomes steps for the kernels.

Coordinates are x, px, y, py in metres and in units of the reference momentum, and delta is dp/p.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike


class Step(NamedTuple):
    """One call of the kernel in ext/chain/stages/<kernel>.pxi.

    With a `length` that is not zero the kernel is a flow, which the opposite length undoes: a thin
    kick has length 1, and multiplies by it. Any other kernel has length 0, and must be close to the
    identity, since it is undone by iteration. Linear steps are folded into one matrix.
    """

    kernel: str
    length: float
    numbers: Sequence[float] = ()
    is_linear: bool = False


@dataclass(frozen=True)
class Stage(ABC):
    """Its fields are numbers, tuples or stages. They and its class are saved by name."""

    @abstractmethod
    def steps(self, delta: float) -> Sequence[Step]:
        """Empty for a stage that does nothing."""

    def is_sound(self) -> bool:
        """Whether fields that were read from a file fit together, beyond their types.

        The kernels trust their tables. So check each number that becomes a count or an index for
        a kernel, and each tuple that a kernel takes to be of a fixed length.
        """
        return True


@dataclass(frozen=True)
class Flow(Stage):
    """The flow of a Hamiltonian over a length, so that a thick magnet can be cut into it."""

    length: float

    def nonlinear(self, delta: float) -> Sequence[Step]:
        """Flows of the Hamiltonian's terms beyond the second order, over the whole length."""
        return ()

    def share(self, share: float) -> Self:
        return replace(self, length=share * self.length)


def field_values(stage: Stage) -> tuple[Any, ...]:
    return tuple(getattr(stage, field.name) for field in fields(stage))


def affine(matrix: ArrayLike, offset: ArrayLike = (0.0, 0.0, 0.0, 0.0)) -> Step:
    lines = np.empty((4, 5))
    lines[:, :4], lines[:, 4] = np.reshape(matrix, (4, 4)), offset
    return Step("affine", 0.0, lines.ravel().tolist(), True)


def uncoupled(x: Sequence[float], y: Sequence[float]) -> Step:
    """From each plane's m11, m12, offset of q, m21, m22 and offset of p."""
    numbers = (
        *(x[0], x[1], 0.0, 0.0, x[2]),
        *(x[3], x[4], 0.0, 0.0, x[5]),
        *(0.0, 0.0, y[0], y[1], y[2]),
        *(0.0, 0.0, y[3], y[4], y[5]),
    )
    return Step("affine", 0.0, numbers, True)
