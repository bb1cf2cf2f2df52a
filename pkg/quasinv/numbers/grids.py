"""Polynomials in floats, as square grids [power of q, power of p], zero past the antidiagonal."""

import numpy as np
from numpy.typing import NDArray

from quasinv.arrays import Floats


def derivatives(grid: Floats) -> tuple[Floats, Floats]:
    """By q and by p."""
    if len(grid) == 1:
        return grid * 0, grid * 0
    powers = np.arange(1.0, len(grid))
    return grid[1:, :-1] * powers[:, None], grid[:-1, 1:] * powers


def degrees(grid: Floats) -> NDArray[np.int_]:
    """The degree of each entry."""
    powers = np.arange(len(grid))
    return powers[:, None] + powers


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
