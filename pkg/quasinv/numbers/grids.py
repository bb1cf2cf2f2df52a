"""Polynomials in floats, as square grids [power of q, power of p], zero past the antidiagonal."""

import numpy as np

from quasinv.arrays import Floats


def derivatives(grid: Floats) -> tuple[Floats, Floats]:
    """By q and by p."""
    if len(grid) == 1:
        return grid * 0, grid * 0
    powers = np.arange(1.0, len(grid))
    return grid[1:, :-1] * powers[:, None], grid[:-1, 1:] * powers
