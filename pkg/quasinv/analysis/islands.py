"""Island chains: centres of K that the true map carries into each other."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from quasinv.analysis.critical_points import CriticalPoint, from_row, radius_of
from quasinv.analysis.landscape import Landscape, landscape_of
from quasinv.analysis.region import curve_within, margin_at
from quasinv.arrays import Floats
from quasinv.theory.invariant import Invariant


@dataclass(frozen=True)
class IslandChain:
    """The islands of one resonance. An odd map has twice `period` of them if that is odd.

    `amplitude` is the centres' mean distance from the fixed point, and `width` the widest
    island's, along the line through both. They are in normalised coordinates with the units of
    q. `area` is that of all the islands together.
    """

    period: int
    tune: Fraction
    centres: tuple[CriticalPoint, ...]
    saddles: tuple[CriticalPoint, ...]
    amplitude: float
    width: float
    area: float


def centre_cycles(land: Landscape, rows: Floats) -> list[tuple[Fraction, list[int]]]:
    """The tune and the rows of each cycle of centres. Other centres are K's own artefacts."""
    centres = np.flatnonzero(rows[:, 3])
    if not len(centres):
        return []
    points = np.append(rows[:, 0] + 1j * rows[:, 1], 0)
    x, y = land.step(rows[centres, 0], rows[centres, 1])
    follower = {}
    for k, image in zip(centres, x + 1j * y, strict=True):
        nearest = centres[np.argmin(np.abs(points[centres] - image))]
        room = np.partition(np.abs(points - points[nearest]), 1)[1]
        if abs(image - points[nearest]) < room and rows[nearest, 3] == rows[k, 3]:
            follower[int(k)] = int(nearest)
    found = []
    for start in follower:
        cycle = [start]
        while follower.get(cycle[-1], -1) > start and len(cycle) <= len(follower):
            cycle.append(follower[cycle[-1]])
        if follower.get(cycle[-1]) == start:
            steps = np.angle(points[cycle] / np.roll(points[cycle], -1)) / (2 * np.pi)
            tune = Fraction(round(float((steps % 1).sum())), len(cycle)) % 1
            found += [(tune, cycle)] * (tune.denominator == len(cycle))
    return found


def _chain(land: Landscape, rows: Floats, tune: Fraction, members: list[int]) -> IslandChain:
    centres, sign = rows[members], int(rows[members[0], 3])
    radii = np.hypot(centres[:, 0], centres[:, 1])
    saddles = rows[rows[:, 3] == 0]
    saddles = saddles[np.argsort(sign * saddles[:, 2])]

    def island(end: tuple[float, float]) -> int:
        apart = np.hypot(centres[:, 0] - end[0], centres[:, 1] - end[1])
        return int(apart.argmin()) if apart.min() < 0.02 * radii.min() else -1

    links = [[island(end) for end in land.descend(row[0], row[1], sign)] for row in saddles]
    own, width, area = {k for k, link in enumerate(links) if min(link) >= 0}, 0.0, 0.0
    for index, (centre, radius) in enumerate(zip(centres[:, :2], radii, strict=True)):
        edge = next((k for k, link in enumerate(links) if index in link), None)
        if edge is None:
            continue
        own.add(edge)
        level, margin = saddles[edge, 2], margin_at(land, saddles[edge])
        sides = [land.crossing(centre, s * centre / radius, level, margin) for s in (1, -1)]
        curve = curve_within(land, (centre[0], centre[1]), saddles[edge], sign)
        width, area = max(width, sum(sides)), area + (curve.area if curve else math.nan)
    return IslandChain(
        tune.denominator,
        tune,
        tuple(from_row(land, row) for row in centres),
        tuple(from_row(land, saddles[k]) for k in sorted(own)),
        float(radii.mean()) * land.length,
        width * land.length,
        area * land.area_unit,
    )


def island_chains(K: Invariant, amplitude: float | None = None) -> list[IslandChain]:
    """The island chains that K resolves, innermost first, out to `amplitude` if given.

    >>> import quasinv as qi
    >>> K = qi.invariant(qi.henon_cubic(-1.2), 8)
    >>> [(str(chain.tune), len(chain.centres)) for chain in island_chains(K)]
    [('1/3', 6)]
    """
    land = landscape_of(K)
    radius = radius_of(land, amplitude)
    rows = land.critical(3 * radius)
    radii = np.hypot(rows[:, 0], rows[:, 1])
    groups: list[tuple[Fraction, list[int]]] = []
    for tune, cycle in sorted(centre_cycles(land, rows), key=lambda c: radii[c[1]].mean()):
        twin = groups[-1][1] if groups and groups[-1][0] == tune else []
        alike = twin and rows[twin[0], 3] == rows[cycle[0], 3]
        if alike and radii[cycle].mean() < 1.1 * radii[twin].mean():
            twin += cycle
        elif radii[cycle].mean() <= radius:
            groups.append((tune, cycle))
    return [_chain(land, rows, tune, members) for tune, members in groups]
