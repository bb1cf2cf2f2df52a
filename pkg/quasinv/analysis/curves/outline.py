"""The geometry of K alone: its last closed level curve about a centre."""

import math
from typing import NamedTuple

import numpy as np

from quasinv._ext import critical
from quasinv._ext.curves import Curve
from quasinv.analysis.curves.normalised import RAY, SADDLE, Plane, Root, Roots
from quasinv.arrays import Point
from quasinv.errors import MapError

# A curve is traced this share of the saddle's level below it, clear of the rounding of K. If a
# sharp tip is lost there, the gap grows by the factor, as far as the area stays right to 0.1 %.
_CLOSEST, _CLEAR_OF_NOISE, _BLUNTER, _FURTHEST = 1e-11, 100, 30, 1e-4
_SAME_LEVEL = 10  # margins; symmetric saddles differ by their rounding only
_SEARCHED = 0.98  # of a ring's radius: its search reaches only that far for sure


class Outline(NamedTuple):
    """A curve just below the level of the saddles that it touches, as roots of `plane.critical`."""

    curve: Curve
    saddles: list[Root]


def margin_at(plane: Plane, saddle: Root) -> float:
    """How far from a saddle's level a curve has to stay, to be told from the other branch."""
    *_, noise = critical.describe(plane.grid, np.array([saddle["x"]]), np.array([saddle["y"]]))
    return float(max(_CLOSEST * abs(saddle["level"]), _CLEAR_OF_NOISE * noise[0]))


def curve_within(plane: Plane, centre: Point, saddle: Root, sign: int = 1) -> Curve | None:
    """The level curve about a minimum (or a maximum, for sign -1) just short of a saddle.

    Sharp tips are lost in the rounding of K, and get blunter further from the saddle's level.
    """
    margin = margin_at(plane, saddle)
    while True:
        t = plane.crossing(centre, RAY, saddle["level"] - sign * margin)
        if math.isinf(t):
            return None
        curve = plane.curve(centre[0] + RAY[0] * t, centre[1] + RAY[1] * t)
        margin *= _BLUNTER
        if curve.closed or not 0 < margin < _FURTHEST * abs(saddle["level"]):
            return curve


def _leads_to_centre(plane: Plane, x: float, y: float) -> bool:
    if (x, y) not in plane.leads_to_centre:
        ends = plane.descend(x, y, floor=0.0)  # a path that sinks below the fixed point misses it
        plane.leads_to_centre[x, y] = any(math.hypot(*end) <= plane.central_radius for end in ends)
    return plane.leads_to_centre[x, y]


def _bounding_saddles(plane: Plane, roots: Roots) -> list[Root]:
    """The lowest ones from which a path leads downhill to the fixed point."""
    found: list[Root] = []
    for root in roots[np.argsort(roots["level"])]:
        if found and root["level"] > found[0]["level"] + _SAME_LEVEL * margin_at(plane, found[0]):
            break
        if root["kind"] == SADDLE and root["level"] > 0:
            found += [root] * _leads_to_centre(plane, root["x"], root["y"])
    return found


def outline_of(plane: Plane, within: float = math.inf) -> Outline | None:
    """Where the fixed point's own component first meets a saddle; None if not `within` a radius."""
    curve, known = None, 0
    saddles: list[Root] = []
    for radius in plane.radii:
        if radius / 2 > within:
            return None
        if len(roots := plane.critical(radius)) > known:
            before, known = saddles[:1], len(roots)
            saddles = _bounding_saddles(plane, roots)
            if saddles and not np.array_equal(before, saddles[:1]):
                curve = curve_within(plane, (0, 0), saddles[0])
        if curve is None or not (curve.closed and curve.encircles):
            continue
        # Otherwise a lower saddle may lie in a ring that has not been searched.
        if np.hypot(*curve.points(12).T).max() < _SEARCHED * radius or radius == plane.radii[-1]:
            return Outline(curve, saddles)
    if curve is not None and curve.reach < plane.search_radius:
        raise MapError(
            "The last closed curve of this invariant is lost in the rounding of its "
            "coefficients. Lower the order."
        )
    return None
