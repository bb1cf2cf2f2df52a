"""How well the true map conserves K."""

import numpy as np

from quasinv._ext import critical
from quasinv.analysis.curves.normalised import Plane
from quasinv.arrays import Floats


def displacement(
    plane: Plane, before: tuple[Floats, Floats], after: tuple[Floats, Floats]
) -> Floats:
    """How far each image lies from the level of its start, all in units of `plane.length`."""
    value, slope, curvature, _ = critical.describe(plane.grid, *after)
    with np.errstate(all="ignore"):
        change = np.abs(value - critical.describe(plane.grid, *before)[0])
        # To second order, so that it stays finite where the gradient vanishes.
        distance = 2 * change / (slope + np.sqrt(slope * slope + 2 * curvature * change))
    return np.where(change == 0, 0.0, distance)


def worst_step(plane: Plane, x: Floats, y: Floats, turns: int) -> Floats:
    """The largest `displacement` in one turn, over the first few of each orbit."""
    worst, before = np.zeros(len(x)), (x, y)
    for _ in range(turns):
        after = plane.step(*before, plane.cells)
        worst, before = np.maximum(worst, displacement(plane, before, after)), after
    return worst
