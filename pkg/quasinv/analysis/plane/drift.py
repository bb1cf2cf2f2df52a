"""How well the true map conserves K."""

from typing import Any

import numpy as np

from quasinv._ext import critical
from quasinv.analysis.plane.landscape import Landscape
from quasinv.arrays import Floats

# On a symmetry line one turn conserves any symmetric K exactly, and the next turns do not.
TURNS = 3


def displacement(land: Landscape, before: tuple[Any, Any], after: tuple[Any, Any]) -> Floats:
    """How far each image lies from the level of its start, all in the landscape's units."""
    value, slope, curvature, _ = critical.describe(land.grid, *after)
    with np.errstate(all="ignore"):
        change = np.abs(value - critical.describe(land.grid, *before)[0])
        # To second order, so that it stays finite where the gradient vanishes.
        distance = 2 * change / (slope + np.sqrt(slope * slope + 2 * curvature * change))
    return np.where(change == 0, 0.0, distance)


def worst_step(land: Landscape, x: Floats, y: Floats, turns: int = TURNS) -> Floats:
    """The largest `displacement` in one turn, over the first few of each orbit."""
    worst, before = np.zeros(len(x)), (x, y)
    for _ in range(turns):
        after = land.step(*before, land.cells)
        worst, before = np.maximum(worst, displacement(land, before, after)), after
    return worst
