"""Tune and action on the level curves of K."""

import math

import numpy as np

from quasinv import arrays
from quasinv._ext.curves import Curve, encloses
from quasinv.analysis import thresholds
from quasinv.analysis.curves.islands import centre_cycles
from quasinv.analysis.curves.normalised import Plane, plane_of
from quasinv.arrays import Floats
from quasinv.theory.invariant import Invariant

_BATCH = 512  # curves that are held at once, and go through the map together


class _IslandTunes:
    """The rational tune of the chain whose centre a curve goes around."""

    def __init__(self, plane: Plane) -> None:
        self.plane, self.searched = plane, 0.0
        self.centres = np.empty((0, 3))

    def of(self, curve: Curve, x: float, y: float) -> float:
        radius = math.hypot(x, y)
        if 3 * max(curve.reach, radius) > self.searched:
            self.searched = 6 * max(curve.reach, radius)
            roots = self.plane.critical(self.searched)
            cycles = centre_cycles(self.plane, roots)
            found = [
                (roots[k]["x"], roots[k]["y"], float(tune)) for tune, cycle in cycles for k in cycle
            ]
            self.centres = np.reshape(found, (-1, 3))
        at_x, at_y, tunes = self.centres.T
        inside = np.hypot(at_x - x, at_y - y) < thresholds.ON_CENTRE * radius
        if curve.closed:
            inside |= encloses(curve.points(3), at_x, at_y)
        return float(tunes[inside][0]) if len(set(tunes[inside])) == 1 else math.nan


def _is_tiny(curve: Curve, x: float, y: float) -> bool:
    """Whether a curve that did not close stayed at its start, as on a critical point."""
    return not curve.closed and curve.reach < 1.0001 * math.hypot(x, y)


def tunes_at(plane: Plane, x: Floats, y: Floats, averaged: bool = True) -> Floats:
    """What K alone says of the cell's tune, by Danilov's theorem."""
    radii = np.hypot(x, y)
    linear = radii < plane.linear_radius
    tunes = np.where(linear, plane.cell.tune, np.nan)
    wanted, islands = np.flatnonzero(~linear & np.isfinite(radii)), _IslandTunes(plane)
    samples = max(61, 4 * plane.degree - 3) if averaged else 1
    for start in range(0, len(wanted), _BATCH):
        around = {}
        for k in wanted[start : start + _BATCH].tolist():
            curve = plane.curve(x[k], y[k])
            if curve.encircles:
                around[k] = curve
            elif curve.closed or _is_tiny(curve, x[k], y[k]):
                tunes[k] = islands.of(curve, x[k], y[k])
        if around:
            tunes[list(around)] = _advances(plane, list(around.values()), samples) % 1
    return np.where(tunes == 1, 0.0, tunes)


def _advances(plane: Plane, curves: list[Curve], samples: int) -> Floats:
    x, y = np.empty((2, len(curves), samples))
    for k, curve in enumerate(curves):
        curve.sample(x[k], y[k])
    x, y = plane.step(x, y)
    return np.array([curve.advance(x[k], y[k]) for k, curve in enumerate(curves)])


def areas_at(plane: Plane, x: Floats, y: Floats) -> Floats:
    """Inside the level curve through each point; NaN if it is open."""
    areas = [
        plane.curve(a, b).area if not math.hypot(a, b) < 1e-30 else math.pi * (a * a + b * b)
        for a, b in zip(x.tolist(), y.tolist(), strict=True)
    ]
    return np.array(areas)


def level_curve(K: Invariant, q: float, p: float) -> Floats:
    """Rows (q, p) along the level curve through one point.

    A closed curve ends where it starts. An open one runs far out, or to a saddle, both ways.
    """
    plane = plane_of(K)
    x, y = map(float, plane.inward(*np.array(arrays.point((q, p), "The point"))))
    ahead = plane.curve(x, y)
    points = np.vstack([[x, y], ahead.points(12)[1:]])
    if ahead.closed:
        points[-1] = points[0]
    else:
        behind = plane.curve(x, y, backwards=True)
        points = np.vstack([behind.points(12)[:0:-1], points])
    return np.column_stack(plane.outward(*points.T))
