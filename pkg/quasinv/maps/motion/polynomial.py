"""The motion of a Taylor map."""

from __future__ import annotations

from collections.abc import Sequence
from typing import cast

import numpy as np

from quasinv._ext import kernels
from quasinv.arrays import Coordinates, Floats, Operand, X
from quasinv.maps.motion.graph import Node
from quasinv.maps.motion.matrices import rows_of
from quasinv.maps.motion.motion import Linearised, Motion, Source
from quasinv.numbers import grids


class PolynomialMotion(Motion):
    is_polynomial = True

    def __init__(self, model: Source, components: Floats, origin: Coordinates) -> None:
        """`components` are [component, power of each variable], in the deviation from `origin`."""
        super().__init__(model)
        self.components, self.origin = list(components), origin

    def _values(self, tables: Sequence[Floats], points: Sequence[X]) -> list[X]:
        offsets = [x - own for x, own in zip(points, self.origin, strict=True)]
        return cast("list[X]", [_polynomial(grid, offsets) for grid in tables])

    def _images(self, points: Sequence[X]) -> tuple[X, ...]:
        values = self._values(self.components, points)
        return tuple(x + own for x, own in zip(values, self.origin, strict=True))

    def step(self, *points: X) -> tuple[X, ...]:
        return self._images(points) if isinstance(points[0], Node) else self.on_arrays(points)

    def linearise(self, *points: X) -> Linearised[X]:
        slopes = [slope for grid in self.components for slope in grids.derivatives(grid)]
        return self._images(points), rows_of(self._values(slopes, points))


def _polynomial(grid: Floats, offsets: Sequence[Operand]) -> Operand:
    """By Horner's rule down to the last two variables, which the kernels take at once."""
    size = int(grids.degrees(grid)[grid != 0].max(initial=0)) + 1
    grid = np.ascontiguousarray(grid[(slice(size),) * grid.ndim])
    if size == 1:
        return float(grid.flat[0])
    if grid.ndim > 2:
        total: Operand = 0.0
        for part in grid[::-1]:
            total = total * offsets[0] + _polynomial(part, offsets[1:])
        return total
    if isinstance(offsets[0], Node):
        return Node("poly", *offsets, grid=grid)
    found: Floats = kernels.evaluate(grid, 0, 0, *cast("tuple[Floats, Floats]", offsets))
    return found
