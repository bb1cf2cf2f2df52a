"""The geometry of K alone: its last closed level curve about a centre."""

import math
from typing import NamedTuple

import numpy as np

from quasinv._ext import critical
from quasinv._ext.curves import Curve
from quasinv.analysis.landscape import Landscape
from quasinv.arrays import Floats, Point
from quasinv.errors import MapError


class Outline(NamedTuple):
    """A curve just below the level of the saddles that it touches, as rows of `land.critical`."""

    curve: Curve
    saddles: list[Floats]


def margin_at(land: Landscape, saddle: Floats) -> float:
    """How far from a saddle's level a curve has to stay, to be told from the other branch."""
    noise = critical.describe(land.grid, saddle[:1].copy(), saddle[1:2].copy())[3, 0]
    return float(max(1e-11 * abs(saddle[2]), 100 * noise))


def curve_within(land: Landscape, centre: Point, saddle: Floats, sign: int = 1) -> Curve | None:
    """The level curve about a minimum (or a maximum, for sign -1) just short of a saddle.

    Sharp tips are lost in the rounding of K, and get blunter further from the saddle's level.
    """
    margin = margin_at(land, saddle)
    while True:
        t = land.crossing(centre, (0.6, 0.8), saddle[2] - sign * margin)
        if math.isinf(t):
            return None
        curve = land.curve(centre[0] + 0.6 * t, centre[1] + 0.8 * t)
        margin *= 30
        if curve.closed or not 0 < margin < 1e-4 * abs(saddle[2]):
            return curve


def _bounding_saddles(land: Landscape, rows: Floats) -> list[Floats]:
    """The lowest ones from which a path leads downhill to the fixed point."""
    found: list[Floats] = []
    for row in rows[np.argsort(rows[:, 2])]:
        if found and row[2] > found[0][2] + 10 * margin_at(land, found[0]):
            break
        if row[3] == 0 and row[2] > 0:
            ends = land.descend(row[0], row[1])
            found += [row] * any(math.hypot(*end) <= land.home for end in ends)
    return found


def outline_of(land: Landscape, within: float = math.inf) -> Outline | None:
    """Where the fixed point's own component first meets a saddle; None if not `within` a radius."""
    curve, known = None, 0
    saddles: list[Floats] = []
    for radius in land.radii:
        if radius / 2 > within:
            return None
        if len(rows := land.critical(radius)) > known:
            before, known = saddles[:1], len(rows)
            saddles = _bounding_saddles(land, rows)
            if saddles and not np.array_equal(before, saddles[:1]):
                curve = curve_within(land, (0, 0), saddles[0])
        if curve is None or not (curve.closed and curve.encircles):
            continue
        # Otherwise a lower saddle may lie in a ring that has not been searched.
        if np.hypot(*curve.points(12).T).max() < 0.98 * radius or radius == land.radii[-1]:
            return Outline(curve, saddles)
    if curve is not None and curve.reach < land.horizon:
        raise MapError(
            "The last closed curve of this invariant is lost in the rounding of its "
            "coefficients. Lower the order."
        )
    return None
