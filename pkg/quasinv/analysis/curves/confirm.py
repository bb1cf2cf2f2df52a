"""K proposes, the map confirms: the true cycle that a critical point of K stands for.

K is close to a function of the action, F(J), and where F' = 0 it folds. Small terms break that
ring into saddles and centres that look like an island chain, and conserve K as well as any.
"""

import math
from fractions import Fraction

import numpy as np

from quasinv._ext import critical
from quasinv.analysis import thresholds
from quasinv.analysis.curves.normalised import SADDLE, Plane, Root, places_of
from quasinv.arrays import Complexes
from quasinv.tracking.cycles import Cycle, follow, refine

_GUESSES = 3  # periods tried; the nearest return is not always the right one beside a saddle
_NEWTON_STEPS = 25


def cycle_behind(plane: Plane, root: Root) -> Cycle | None:
    """The cell's own cycle that starts at this critical point of K; None if it has none."""
    key = root["x"], root["y"]
    if key not in plane.cycles:
        plane.cycles[key] = _search(plane, root) if plane.map.internal.is_at_hand else None
    return plane.cycles[key]


def ring_cycle(plane: Plane, cycle: Cycle) -> Cycle:
    """The cycle of whole turns through the first point of this one of the cell."""
    common = math.gcd(plane.cells, cycle.period)
    visited = np.arange(cycle.period // common) * plane.cells % cycle.period
    matrix = np.linalg.matrix_power(cycle.matrix, plane.cells // common)
    return Cycle(plane.map, cycle.q[visited], cycle.p[visited], matrix)


def places(plane: Plane, cycle: Cycle) -> Complexes:
    x, y = plane.inward(cycle.q, cycle.p)
    return np.asarray(x + 1j * y)


def rotation_number(points: Complexes) -> Fraction:
    """Clockwise turns about the origin for each step of a cycle of complex points."""
    steps = np.angle(points / np.roll(points, -1)) / (2 * np.pi)
    return Fraction(round(float((steps % 1).sum())), len(points)) % 1


def _search(plane: Plane, root: Root) -> Cycle | None:
    motion, start = plane.cell.internal.motion.unwrapped, places_of(root)
    q, p = plane.outward(np.array([root["x"]]), np.array([root["y"]]))
    # A polynomial has about as many wiggles around a ring as its degree.
    periods = np.arange(1, plane.degree + 3)
    orbit = follow(motion, q, p, len(periods))[0]
    with np.errstate(all="ignore"):
        x, y = plane.inward(*orbit[1:, :, 0].T)
        misses = np.abs(x + 1j * y - start) * np.maximum(periods, 4) / (2 * np.pi * abs(start))
    for period in periods[np.argsort(misses)[:_GUESSES]].tolist():
        if misses[period - 1] < 1:
            (cycle,) = refine(motion, q, p, period, 0.0, _NEWTON_STEPS, plane.cell)
            if cycle is not None and _stands_for(plane, root, cycle):
                return cycle
    return None


def _stands_for(plane: Plane, root: Root, cycle: Cycle) -> bool:
    points = places(plane, cycle)
    radii = np.abs(points)
    apart = np.abs(points[:, None] - points) + np.diag(np.full(len(points), np.inf))
    room = np.minimum(thresholds.OF_SPACING * apart.min(axis=1), thresholds.OF_AMPLITUDE * radii)
    if not abs(points[0] - places_of(root)) < room[0]:
        return False
    # A cycle around an island's centre passes the same angle more than once.
    if rotation_number(points).denominator != cycle.period or not _same_shape(plane, root, cycle):
        return False
    roots = plane.critical(float((radii + room).max()))
    alike = roots[roots["kind"] == root["kind"]]
    return bool((np.abs(points[:, None] - places_of(alike)).min(axis=1) < room).all())


def _same_shape(plane: Plane, root: Root, cycle: Cycle) -> bool:
    """Whether K's Hessian is like the quadratic form that the cycle's linear map conserves."""
    alpha, beta = plane.frame.alpha, plane.frame.beta
    into, back = np.array([[[1, 0], [alpha, beta]], [[1, 0], [-alpha / beta, 1 / beta]]])
    (a, b), (c, d) = (into @ cycle.matrix @ back).tolist()
    ours = _flatness(*critical.hessian(plane.grid, root["x"], root["y"]))
    theirs = _flatness(-c, (a - d) / 2, b)
    is_saddle = theirs < 0
    return (
        is_saddle == (root["kind"] == SADDLE)
        and thresholds.ISLAND_WIDTH**-2 * theirs**2
        < ours * theirs
        < (thresholds.ISLAND_WIDTH * theirs) ** 2
    )


def _flatness(xx: float, xy: float, yy: float) -> float:
    """The smaller curvature of a quadratic form over the larger: negative for a saddle."""
    larger = abs(xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return float((xx * yy - xy * xy) / larger**2) if larger else 0.0
