"""K proposes, the map confirms: the true cycle that a critical point of K stands for.

K is close to a function of the action, F(J), and where F' = 0 it folds. Small terms break that
ring into saddles and centres that look like an island chain, and conserve K as well as any.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from quasinv._ext import critical
from quasinv.analysis.plane.landscape import SADDLE, Landscape, Spot, places_of
from quasinv.tracking.cycles import Cycle, follow, refine
from quasinv.tracking.motion import motion_of

_GUESSES = 3  # periods tried; the nearest return is not always the right one beside a saddle
_NEWTON_STEPS = 25
# How far K may misplace a cycle's points, against their spacing and against their amplitude.
_OF_SPACING, _OF_AMPLITUDE = 0.3, 0.2
# By what factor K may mistake the islands' width. A fold that happens to lie on a thin true
# chain has the right places, and only this tells it from that chain.
_WIDTH = 2.0
_STRONGEST = 1e6  # no invariant curve comes near a saddle with a larger trace


def cycle_behind(land: Landscape, spot: Spot) -> Cycle | None:
    """The cell's own cycle at this spot of `land.critical`, starting there; None if it has none."""
    key = "cycle", spot["x"], spot["y"]
    if key not in land.kept:
        land.kept[key] = _search(land, spot) if land.map.internal.is_at_hand else None
    found: Cycle | None = land.kept[key]
    return found


def ring_cycle(land: Landscape, cycle: Cycle) -> Cycle:
    """The cycle of whole turns through the first point of this one of the cell."""
    common = math.gcd(land.cells, cycle.period)
    visited = np.arange(cycle.period // common) * land.cells % cycle.period
    matrix = np.linalg.matrix_power(cycle.matrix, land.cells // common)
    return Cycle(land.map, cycle.q[visited], cycle.p[visited], matrix)


def places(land: Landscape, cycle: Cycle) -> Any:
    x, y = land.inward(cycle.q, cycle.p)
    return x + 1j * y


def rotation_number(points: Any) -> Fraction:
    """Clockwise turns about the origin for each step of a cycle of complex points."""
    steps = np.angle(points / np.roll(points, -1)) / (2 * np.pi)
    return Fraction(round(float((steps % 1).sum())), len(points)) % 1


def _search(land: Landscape, spot: Spot) -> Cycle | None:
    motion, start = motion_of(land.cell).in_cell, places_of(spot)
    q, p = land.outward(np.array([spot["x"]]), np.array([spot["y"]]))
    # A polynomial has about as many wiggles around a ring as its degree.
    periods = np.arange(1, land.degree + 3)
    orbit = follow(motion, q, p, len(periods))[0]
    with np.errstate(all="ignore"):
        x, y = land.inward(*orbit[1:, :, 0].T)
        misses = np.abs(x + 1j * y - start) * np.maximum(periods, 4) / (2 * np.pi * abs(start))
    for period in periods[np.argsort(misses)[:_GUESSES]].tolist():
        if misses[period - 1] < 1:
            (cycle,) = refine(motion, q, p, period, 0.0, _NEWTON_STEPS)
            if cycle is not None and _stands_for(land, spot, cycle):
                return cycle
    return None


def _stands_for(land: Landscape, spot: Spot, cycle: Cycle) -> bool:
    points = places(land, cycle)
    radii = np.abs(points)
    apart = np.abs(points[:, None] - points) + np.diag(np.full(len(points), np.inf))
    room = np.minimum(_OF_SPACING * apart.min(axis=1), _OF_AMPLITUDE * radii)
    if not abs(points[0] - places_of(spot)) < room[0]:
        return False
    # A cycle around an island's centre passes the same angle more than once.
    if rotation_number(points).denominator != cycle.period or not _same_shape(land, spot, cycle):
        return False
    spots = land.critical(float((radii + room).max()))
    alike = spots[spots["kind"] == spot["kind"]]
    return bool((np.abs(points[:, None] - places_of(alike)).min(axis=1) < room).all())


def _same_shape(land: Landscape, spot: Spot, cycle: Cycle) -> bool:
    """Whether K's Hessian is like the quadratic form that the cycle's linear map conserves."""
    alpha, beta = land.frame.alpha, land.frame.beta
    into, back = np.array([[[1, 0], [alpha, beta]], [[1, 0], [-alpha / beta, 1 / beta]]])
    (a, b), (c, d) = (into @ cycle.matrix @ back).tolist()
    if abs(cycle.trace) > _STRONGEST:
        return False
    ours = _flatness(*critical.hessian(land.grid, spot["x"], spot["y"]))
    theirs = _flatness(-c, (a - d) / 2, b)
    is_saddle = theirs < 0
    return (
        is_saddle == (spot["kind"] == SADDLE)
        and _WIDTH**-2 * theirs**2 < ours * theirs < (_WIDTH * theirs) ** 2
    )


def _flatness(xx: float, xy: float, yy: float) -> float:
    """The smaller curvature of a quadratic form over the larger: negative for a saddle."""
    larger = abs(xx + yy) / 2 + math.hypot((xx - yy) / 2, xy)
    return float((xx * yy - xy * xy) / larger**2) if larger else 0.0
