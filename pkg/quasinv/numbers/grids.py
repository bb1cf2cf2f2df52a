"""How the kernels hold a `Polynomial`: floats as [power of each variable], zero past its degree."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from quasinv._ext import kernels
from quasinv.arrays import Floats


def derivatives(grid: Floats) -> list[Floats]:
    """By each variable."""
    if len(grid) == 1:
        return [grid * 0] * grid.ndim
    powers, inner = np.arange(1.0, len(grid)), (slice(-1),) * (grid.ndim - 1)
    moved = (np.moveaxis(grid, k, -1)[*inner, 1:] * powers for k in range(grid.ndim))
    return [np.ascontiguousarray(np.moveaxis(x, -1, k)) for k, x in enumerate(moved)]


class Evaluator:
    """Several polynomials in two or four variables, at many points."""

    def __init__(self, polynomials: Floats) -> None:
        self.polynomials = polynomials
        if polynomials.ndim > 3:
            x, px, y, py = powers = np.argwhere(polynomials.any(axis=0)).T
            rows = [(q + p) * (q + p + 1) // 2 + q for q, p in ((x, px), (y, py))]
            self.rows = np.column_stack(rows).astype(np.int32)
            # The kernel is compiled for these numbers of polynomials.
            width = min(k for k in (2, 4, 10) if k >= len(polynomials))
            self.values = np.zeros((len(self.rows), width))
            self.values[:, : len(polynomials)] = polynomials[:, *powers].T

    def __call__(self, points: Sequence[Floats], centre: Sequence[float]) -> Sequence[Floats]:
        if len(points) == 2:
            return [
                kernels.evaluate(x, centre[0], centre[1], points[0], points[1])
                for x in self.polynomials
            ]
        return list(self.at(np.array(points) - np.array(centre)[:, None]))

    def at(self, offsets: Floats) -> Floats:
        """[polynomial, point] in four variables."""
        count, size = self.polynomials.shape[:2]
        return kernels.evaluate_coupled(self.rows, self.values, size - 1, offsets)[:count]


def shifted(polynomials: Floats, point: Floats) -> Floats:
    """Several polynomials about another point, in extended precision where the machine has it."""
    powers = np.arange(polynomials.shape[1])
    binomials = np.array([[math.comb(n, k) for k in powers] for n in powers], np.longdouble)
    total = polynomials.astype(np.longdouble)
    with np.errstate(all="ignore"):
        for x in point.astype(np.longdouble):
            total = np.tensordot(total, binomials * x ** np.abs(powers[:, None] - powers), (1, 0))
        return total.astype(float)


def degrees(grid: Floats) -> NDArray[np.int_]:
    """The degree of each entry."""
    return _degrees(grid.shape)


@lru_cache(maxsize=32)
def _degrees(shape: tuple[int, ...]) -> NDArray[np.int_]:
    found: NDArray[np.int_] = np.indices(shape).sum(axis=0)
    found.flags.writeable = False
    return found


def sheared(grid: Floats, a: float, b: float) -> Floats:
    """The grid of K(x, a x + b y), summed in extended precision where the machine has it."""
    total = np.zeros(grid.shape, np.longdouble)
    for column in grid.T[::-1]:
        before, total = total, np.zeros_like(total)
        total[1:] = a * before[:-1]
        total[:, 1:] += b * before[:, :-1]
        total[:, 0] += column
    return total.astype(float)


def scaled(grid: Floats, length: int) -> tuple[Floats, int]:
    """K(2**length x, 2**length y) / 2**height with its largest entry near 1, and `height`."""
    powers = degrees(grid) * length
    height = int((np.frexp(grid)[1] + powers)[grid != 0].max())
    return np.ldexp(grid, powers - height), height
