"""Island chains: centres of K that stand for a stable cycle of the map."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from quasinv.analysis import thresholds
from quasinv.analysis.curves.confirm import cycle_behind, places, rotation_number
from quasinv.analysis.curves.critical_points import CriticalPoint, from_root, radius_of
from quasinv.analysis.curves.normalised import SADDLE, Plane, Roots, places_of, plane_of
from quasinv.analysis.curves.outline import curve_within, margin_at
from quasinv.analysis.harmonics import tune_step
from quasinv.analysis.trial import Trial
from quasinv.display import Listing, Tabular
from quasinv.theory.invariant import Invariant
from quasinv.tracking.cycles import Cycle

_AT_CENTRE = 0.02  # a path that ends this share of the amplitude from a centre has reached it
_SAME_CHAIN = 1.1  # the two cycles of an odd map's chain lie within this factor in amplitude
_AROUND = 3  # an island's saddles lie within this many times its centre's amplitude


@dataclass(frozen=True)
class IslandChain(Tabular):
    """The islands of one resonance. An odd map has twice `period` of them if that is odd.

    `tune` and `period` count whole turns, so a periodic ring may have a multiple of that too.
    `amplitude` is the centres' mean distance from the fixed point, and `width` the widest
    island's, along the line through both. They are in normalised coordinates with the units of
    q. `area` is that of all the islands together. Centres and saddles are points of the map's
    own cycles; a chain that the map has not `confirmed` is never listed. It is `trusted` if
    tracking also bears out the width, to a tenth.
    """

    period: int
    tune: Fraction
    centres: tuple[CriticalPoint, ...]
    saddles: tuple[CriticalPoint, ...]
    amplitude: float
    width: float
    area: float
    confirmed: bool = True
    trusted: bool = False

    _FACTS = "tune", "period", "amplitude", "width", "area", "trusted"


def centre_cycles(plane: Plane, roots: Roots) -> list[tuple[Fraction, list[int]]]:
    """The tune and the roots of each true cycle of centres. Other centres are K's artefacts."""
    left = np.flatnonzero(roots["kind"] != SADDLE).tolist()
    found = []
    while left:
        if (cycle := cycle_behind(plane, roots[start := left.pop(0)])) is not None:
            members = _nearest(plane, roots, start, cycle)
            left = [k for k in left if k not in members]
            # Otherwise some of the cycle's points lie outside these roots.
            if len(set(members)) == cycle.period and members[0] == start:
                found.append((rotation_number(places(plane, cycle)), members))
    return found


def _chain(
    plane: Plane, roots: Roots, tune: Fraction, cycles: list[list[int]]
) -> IslandChain | None:
    """None if no island ends at a saddle that the map has."""
    members = [k for cycle in cycles for k in cycle]
    centres, sign = roots[members], int(roots[members[0]]["kind"])
    radii = np.abs(places_of(centres))
    saddles = roots[roots["kind"] == SADDLE]
    saddles = saddles[np.argsort(sign * saddles["level"])]

    def island(end: tuple[float, float]) -> int:
        apart = np.hypot(centres["x"] - end[0], centres["y"] - end[1])
        return int(apart.argmin()) if apart.min() < _AT_CENTRE * radii.min() else -1

    links = [[island(end) for end in plane.descend(root["x"], root["y"], sign)] for root in saddles]
    real = {k: cycle_behind(plane, saddles[k]) for k, link in enumerate(links) if max(link) >= 0}
    own, width, area = {k for k, link in enumerate(links) if min(link) >= 0 and real[k]}, 0.0, 0.0
    for index, (centre, radius) in enumerate(zip(centres[["x", "y"]].tolist(), radii, strict=True)):
        edge = next((k for k, link in enumerate(links) if index in link), None)
        if edge is None or not real[edge]:
            area = math.nan
            continue
        own.add(edge)
        level, margin = saddles[edge]["level"], margin_at(plane, saddles[edge])
        sides = [
            plane.crossing(centre, np.multiply(centre, s / radius), level, margin) for s in (1, -1)
        ]
        curve = curve_within(plane, centre, saddles[edge], sign)
        area += curve.area if curve else math.nan
        if sum(sides) > width:
            width = sum(sides)
            across = 1 + np.outer(thresholds.ISLAND_PROBES, [sides[0], -sides[1]]).ravel() / radius
            probes = plane.outward(*np.outer(centre, across))
    if not width:
        return None
    gaps = tune_step(float(tune), Trial(plane.map, np.array(probes)).tunes[0])
    locked, tune = plane.cells * np.abs(gaps) < thresholds.ISLAND_LOCKED, plane.cells * tune % 1
    return IslandChain(
        tune.denominator,
        tune,
        _true_points(plane, roots, [cycle[0] for cycle in cycles]),
        _true_points(plane, saddles, sorted(own)),
        float(radii.mean()) * plane.length,
        width * plane.length,
        area * plane.area_unit,
        trusted=locked.tolist() == [True, True, False, False],
    )


def _true_points(plane: Plane, roots: Roots, starts: list[int]) -> tuple[CriticalPoint, ...]:
    """Every point of the cycles behind these roots, with the level of the nearest root."""
    found = {}
    for start in starts:
        if (cycle := cycle_behind(plane, roots[start])) is not None:
            for k, q, p in zip(_nearest(plane, roots, start, cycle), cycle.q, cycle.p, strict=True):
                found[k] = replace(
                    from_root(plane, roots[k]), q=float(q), p=float(p), confirmed=True
                )
    return tuple(found.values())


def _nearest(plane: Plane, roots: Roots, start: int, cycle: Cycle) -> list[int]:
    alike = np.flatnonzero(roots["kind"] == roots[start]["kind"])
    apart = np.abs(places(plane, cycle)[:, None] - places_of(roots[alike]))
    nearest: list[int] = alike[apart.argmin(axis=1)].tolist()
    return nearest


def island_chains(K: Invariant, amplitude: float | None = None) -> list[IslandChain]:
    """The chains that K resolves and the map confirms, innermost first, out to `amplitude`.

    >>> import quasinv as qi
    >>> K = qi.invariant(qi.henon_cubic(-1.2), 8)
    >>> [(str(chain.tune), len(chain.centres)) for chain in island_chains(K)]
    [('1/3', 6)]
    """
    plane = plane_of(K)
    radius = radius_of(plane, amplitude)
    K.map.internal.require_at_hand()
    roots = plane.critical(_AROUND * radius)
    radii = np.abs(places_of(roots))
    groups: list[tuple[Fraction, list[list[int]]]] = []
    for tune, cycle in sorted(centre_cycles(plane, roots), key=lambda c: radii[c[1]].mean()):
        twin = groups[-1][1] if groups and groups[-1][0] == tune else []
        alike = twin and roots[twin[0][0]]["kind"] == roots[cycle[0]]["kind"]
        if alike and radii[cycle].mean() < _SAME_CHAIN * radii[twin[0]].mean():
            twin.append(cycle)
        elif radii[cycle].mean() <= radius:
            groups.append((tune, [cycle]))
    chains = [_chain(plane, roots, tune, members) for tune, members in groups]
    return Listing(chain for chain in chains if chain is not None)
