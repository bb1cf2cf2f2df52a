"""Motions with no formula to differentiate: of Python functions, and of chains."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from quasinv.arrays import Floats, X
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.table import Table
from quasinv.maps.motion.graph import Node, through_chain
from quasinv.maps.motion.motion import Linearised, Motion, Source


class ByDifferences(Motion):
    """A motion whose derivatives are central differences."""

    def steps(self, points: Sequence[tuple[X, ...]]) -> list[tuple[X, ...]]:
        """Of several sets of points."""
        return [self.step(*own) for own in points]

    def linearise(self, *points: X) -> Linearised[X]:
        frame, count = self.frame, self.variables
        # Clear of the rounding of the points and of the fixed point.
        size = (
            1e-5 * self.distance(points, frame.centre) + 1e-9 * self.length + 1e5 * frame.rounding
        )
        steps = [size / float(x) for mode in frame.modes for x in (1, mode.beta)]
        around: list[tuple[Any, ...]] = [
            tuple(x + sign * steps[k] if j == k else x for j, x in enumerate(points))
            for sign in (1.0, -1.0)
            for k in range(count)
        ]
        found: list[tuple[Any, ...]] = self.steps([points, *around])
        images, moved = found[0], found[1:]
        columns = [
            [x / (2.0 * step) for x in self.apart(ahead, behind)]
            for ahead, behind, step in zip(moved, moved[count:], steps, strict=False)
        ]
        return images, [list(row) for row in zip(*columns, strict=True)]


class InterpretedMotion(ByDifferences):
    """Calls the model's `step` on arrays, every turn."""

    compiled = False

    def __init__(
        self, model: Source, inverse: Callable[..., tuple[Floats, ...]] | None = None
    ) -> None:
        super().__init__(model)
        self.inverse = inverse

    def step(self, *points: X) -> tuple[X, ...]:
        return self.on_arrays(points)

    def steps(self, points: Sequence[tuple[X, ...]]) -> list[tuple[X, ...]]:
        """In one call of the function."""
        images = np.array(self.model.step(*np.hstack([np.asarray(own) for own in points])))
        return [tuple(part) for part in np.hsplit(images, len(points))]


class ChainMotion(ByDifferences):
    """`repeats` passes of a chain's table. Coordinates that are not `own` start on the orbit."""

    def __init__(
        self, model: Source, chain: Chain, own: Sequence[int], repeats: int, *, has_inverse: bool
    ) -> None:
        super().__init__(model)
        self.chain, self.own, self.repeats = chain, own, repeats
        if has_inverse:
            self.inverse = lambda *points: self._through(chain.table.inverse, points)

    def _through(self, table: Table, points: Sequence[X]) -> tuple[X, ...]:
        given = dict(zip(self.own, points, strict=True))
        full = [given[k] if k in given else float(self.chain.orbit[k]) for k in range(4)]
        if any(isinstance(x, Node) for x in points):
            nodes = through_chain(table, self.repeats, full)
            return cast("tuple[X, ...]", tuple(nodes[k] for k in self.own))
        spread = np.array(np.broadcast_arrays(*map(np.asarray, full)))
        images = table.track(spread.reshape(4, -1), self.repeats).reshape(spread.shape)
        return tuple(images[k] for k in self.own)

    def step(self, *points: X) -> tuple[X, ...]:
        return self._through(self.chain.table, points)
