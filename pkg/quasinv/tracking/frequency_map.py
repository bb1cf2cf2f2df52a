"""Tunes and their diffusion over the (x, y) plane, from tracking."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits, progress
from quasinv.arrays import Bools, Floats, PointsLike
from quasinv.display import Tabular, span
from quasinv.errors import InputError
from quasinv.maps.map import Map, require_map
from quasinv.tracking.engine import Beam, count_turns
from quasinv.tracking.tunes import by_cell, tunes_over
from quasinv.tracking.validity import reach_of, warn_beyond_series


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyMap(Tabular):
    """`tunes` are [mode, ...], and `diffusion` is `fma`'s logarithm. Lost particles have NaN."""

    map: Map
    turns: int
    x: Floats
    y: Floats
    tunes: Floats
    diffusion: Floats

    @property
    def lost(self) -> Bools:
        return np.isnan(self.diffusion)

    def __repr__(self) -> str:
        counts = f"{self.x.size} points, {np.count_nonzero(self.lost)} lost"
        return f"<FrequencyMap over {self.turns} tracked turns: {counts}>"

    def _facts(self) -> dict[str, object]:
        own = {"x": self.x, "y": self.y, "tunes[0]": self.tunes[0], "tunes[1]": self.tunes[1]}
        spans = {name: span(x) for name, x in (own | {"diffusion": self.diffusion}).items()}
        counts = {"points": self.x.size, "lost": np.count_nonzero(self.lost)}
        return {"turns": self.turns, **counts, **spans}


def grid_of(m: Map, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats, list[Floats]]:
    """x and y in the shape of the result, and the flat points, with the closed orbit's momenta."""
    if require_map(m).variables == 2:
        raise InputError('A map over x and y needs both planes. Make it with plane="xy".')
    x, y = arrays.real(x, "x"), arrays.real(y, "y")
    _, px, _, py = m.internal.centre
    given = {"x": x, "px": px, "y": y[:, None] if x.ndim == y.ndim == 1 else y, "py": py}
    shape, points = arrays.spread(given, limits.PARTICLES)
    return points[0].reshape(shape), points[2].reshape(shape), points


def frequency_map(
    m: Map,
    x: ArrayLike,
    y: ArrayLike,
    turns: int = 2048,
    *,
    aperture: PointsLike | None = None,
    threads: int | None = None,
) -> FrequencyMap:
    """Laskar's frequency map: the tracked tunes of each start, and how much they change.

    Two rows of values make a grid [y, x]; other shapes broadcast.
    """
    (x, y, points), turns = grid_of(m, x, y), count_turns(turns, 2)
    m.internal.require_stable()
    beam, cells = by_cell(Beam(m.internal.motion, points, aperture, threads).unwrapped())
    halves = turns // 2, turns - turns // 2
    with progress.task("frequency map"):
        first, second = (tunes_over(beam, cells * half) for half in halves)
    warn_beyond_series(m, reach_of(m, points), "The frequency map")
    change = (second - first + 0.5) % 1 - 0.5
    diffusion = np.log10(1e-16 + cells * np.linalg.norm(change, axis=0)).reshape(x.shape)
    tunes = cells * (first + change / 2) % 1
    return FrequencyMap(m, turns, x, y, tunes.reshape(2, *x.shape), diffusion)
