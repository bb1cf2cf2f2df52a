"""How well the true map conserves K."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv._ext import critical
from quasinv.analysis.landscape import Landscape, landscape_of
from quasinv.arrays import Floats
from quasinv.theory.plane.invariant import Invariant

# On a symmetry line one turn conserves any symmetric K exactly, and the next turns do not.
_TURNS = 3


def displacement(land: Landscape, before: tuple[Any, Any], after: tuple[Any, Any]) -> Floats:
    """How far each image lies from the level of its start, all in the landscape's units."""
    value, slope, curvature, _ = critical.describe(land.grid, *after)
    with np.errstate(all="ignore"):
        change = np.abs(value - critical.describe(land.grid, *before)[0])
        # To second order, so that it stays finite where the gradient vanishes.
        distance = 2 * change / (slope + np.sqrt(slope * slope + 2 * curvature * change))
    return np.where(change == 0, 0.0, distance)


def worst_step(land: Landscape, x: Floats, y: Floats, turns: int = _TURNS) -> Floats:
    """The largest `displacement` in one turn, over the first few of each orbit."""
    worst, before = np.zeros(len(x)), (x, y)
    for _ in range(turns):
        after = land.step(*before)
        worst, before = np.maximum(worst, displacement(land, before, after)), after
    return worst


def drift(K: Invariant, q: ArrayLike, p: ArrayLike, *, turns: int = _TURNS) -> Any:
    """How far one turn of the true map takes a particle off its level curve.

    It is |K(Tz) - K(z)| / |grad K|, kept finite at critical points, and the largest over the
    particle's first `turns`: a single turn gives zero on a symmetry line, however wrong K is.
    Distance is measured in normalised coordinates, and has the units of q.
    """
    land, turns = landscape_of(K), limits.whole_number(turns, "The number of turns", 1, 10**6)
    shape, points = arrays.broadcast(q=q, p=p)
    with np.errstate(all="ignore"):
        x, y = land.inward(*points)
    return arrays.shaped(worst_step(land, x, y, turns) * land.length, shape)
