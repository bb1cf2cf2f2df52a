"""A Taylor map as a piece of a chain."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasinv import limits
from quasinv.arrays import Floats
from quasinv.maps.stages.stage import Stage, Step, affine

Powers = tuple[int, int, int, int]
Four = tuple[float, float, float, float]


@dataclass(frozen=True)
class TaylorMap(Stage):
    """The fixed point `origin`, plus a polynomial in the deviation from it, at any momentum.

    Each of `powers` has a coefficient for x, px, y and py. Terms above `degree` are not known.
    """

    origin: Four
    powers: tuple[Powers, ...]
    coefficients: tuple[Four, ...]
    degree: int

    @staticmethod
    def of(grids: Floats, origin: Sequence[float], degree: int) -> "TaylorMap":
        """From [component, power of each variable]. A map of one plane leaves y and py alone."""
        count, used = len(origin), np.argwhere(grids.any(axis=0))
        powers = np.pad(used, [(0, 4 - count)] * 2)
        values = np.pad(grids[:, *used.T].T, [(0, 4 - count)] * 2)
        powers[len(used) :, count:] = values[len(used) :, count:] = np.eye(4 - count)
        x, px, y, py = (*origin, 0.0, 0.0)[:4]
        rows = [tuple(map(tuple, table.tolist())) for table in (powers, values)]
        return TaylorMap((x, px, y, py), rows[0], rows[1], degree)

    def is_sound(self) -> bool:
        # Of a map of one plane, the other has only its linear terms.
        variables = 4 if any(sum(e) > 1 and any(e[2:]) for e in self.powers) else 2
        is_table = len(set(self.powers)) == len(self.powers) == len(self.coefficients)
        is_low = all(0 < sum(e) <= self.degree <= limits.degree(variables) for e in self.powers)
        return is_table and is_low

    def steps(self, delta: float) -> Sequence[Step]:
        powers, values = np.array(self.powers), np.array(self.coefficients)
        is_linear = powers.sum(axis=1) == 1
        matrix = values[is_linear].T @ powers[is_linear]
        inward, outward = affine(np.eye(4), np.negative(self.origin)), affine(matrix, self.origin)
        if is_linear.all():
            return inward, outward
        # With the matrix taken out, the rest is near the identity, and iteration can undo it.
        grids = np.zeros((4, *powers.max(axis=0)[::-1] + 1))
        grids[:, *powers[~is_linear].T[::-1]] = np.linalg.solve(matrix, values[~is_linear].T)
        parts = [_nested(grid) for grid in grids]
        starts = np.cumsum([4.0, *map(len, parts[:-1])]).tolist()
        return inward, Step("polynomial", 0.0, starts + [x for p in parts for x in p]), outward


def _nested(grid: Floats) -> list[float]:
    """The order in which the kernel reads a polynomial. An innermost list is never empty."""
    used = np.flatnonzero(grid.reshape(len(grid), -1).any(axis=1))
    kept = grid[: used.max(initial=0 if grid.ndim == 1 else -1) + 1][::-1]
    inner = kept.tolist() if grid.ndim == 1 else [x for part in kept for x in _nested(part)]
    return [float(len(kept)), *inner]
