"""The geometry of K alone: its last closed level curve about a centre."""

import math
from typing import NamedTuple

import numpy as np

from quasinv._ext import critical
from quasinv._ext.curves import Curve
from quasinv.analysis.plane.landscape import RAY, SADDLE, Landscape, Spot, Spots
from quasinv.arrays import Point
from quasinv.errors import MapError

# A curve is traced this share of the saddle's level below it, clear of the rounding of K. If a
# sharp tip is lost there, the gap grows by the factor, as far as the area stays right to 0.1 %.
_CLOSEST, _CLEAR_OF_NOISE, _BLUNTER, _FURTHEST = 1e-11, 100, 30, 1e-4
_SAME_LEVEL = 10  # margins; symmetric saddles differ by their rounding only
_SEARCHED = 0.98  # of a ring's radius: its search reaches only that far for sure


class Outline(NamedTuple):
    """A curve just below the level of the saddles that it touches, as spots of `land.critical`."""

    curve: Curve
    saddles: list[Spot]


def margin_at(land: Landscape, saddle: Spot) -> float:
    """How far from a saddle's level a curve has to stay, to be told from the other branch."""
    *_, noise = critical.describe(land.grid, np.array([saddle["x"]]), np.array([saddle["y"]]))
    return float(max(_CLOSEST * abs(saddle["level"]), _CLEAR_OF_NOISE * noise[0]))


def curve_within(land: Landscape, centre: Point, saddle: Spot, sign: int = 1) -> Curve | None:
    """The level curve about a minimum (or a maximum, for sign -1) just short of a saddle.

    Sharp tips are lost in the rounding of K, and get blunter further from the saddle's level.
    """
    margin = margin_at(land, saddle)
    while True:
        t = land.crossing(centre, RAY, saddle["level"] - sign * margin)
        if math.isinf(t):
            return None
        curve = land.curve(centre[0] + RAY[0] * t, centre[1] + RAY[1] * t)
        margin *= _BLUNTER
        if curve.closed or not 0 < margin < _FURTHEST * abs(saddle["level"]):
            return curve


def _leads_home(land: Landscape, x: float, y: float) -> bool:
    if (key := ("home", x, y)) not in land.kept:
        ends = land.descend(x, y, floor=0.0)  # below the fixed point's level, it cannot
        land.kept[key] = any(math.hypot(*end) <= land.home for end in ends)
    return bool(land.kept[key])


def _bounding_saddles(land: Landscape, spots: Spots) -> list[Spot]:
    """The lowest ones from which a path leads downhill to the fixed point."""
    found: list[Spot] = []
    for spot in spots[np.argsort(spots["level"])]:
        if found and spot["level"] > found[0]["level"] + _SAME_LEVEL * margin_at(land, found[0]):
            break
        if spot["kind"] == SADDLE and spot["level"] > 0:
            found += [spot] * _leads_home(land, spot["x"], spot["y"])
    return found


def outline_of(land: Landscape, within: float = math.inf) -> Outline | None:
    """Where the fixed point's own component first meets a saddle; None if not `within` a radius."""
    curve, known = None, 0
    saddles: list[Spot] = []
    for radius in land.radii:
        if radius / 2 > within:
            return None
        if len(spots := land.critical(radius)) > known:
            before, known = saddles[:1], len(spots)
            saddles = _bounding_saddles(land, spots)
            if saddles and not np.array_equal(before, saddles[:1]):
                curve = curve_within(land, (0, 0), saddles[0])
        if curve is None or not (curve.closed and curve.encircles):
            continue
        # Otherwise a lower saddle may lie in a ring that has not been searched.
        if np.hypot(*curve.points(12).T).max() < _SEARCHED * radius or radius == land.radii[-1]:
            return Outline(curve, saddles)
    if curve is not None and curve.reach < land.horizon:
        raise MapError(
            "The last closed curve of this invariant is lost in the rounding of its "
            "coefficients. Lower the order."
        )
    return None
