"""Looks for the invariant that is trusted furthest: series first, then fits that grow outwards."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasinv import progress
from quasinv.analysis.common.cell import cell_of
from quasinv.analysis.common.trial import TOLERANCE, trial_turns
from quasinv.analysis.plane.drift import displacement
from quasinv.analysis.plane.ladder import COARSE, Ladder
from quasinv.analysis.plane.landscape import landscape_of
from quasinv.analysis.plane.region import trusted_region
from quasinv.analysis.plane.trust import core_of
from quasinv.errors import LimitError, MapError
from quasinv.maps.map import Map
from quasinv.theory.plane.fit import Sample, Star, smooth_fit
from quasinv.theory.plane.invariant import Invariant
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import has_escaped
from quasinv.tracking.motion import motion_of

# A fit that knows its way to the edge of the stable area has to leave out the chaos there.
_FIRST_ORDER, _FIRST_SHARE = 12, 0.8
# (order, how much further out than the best so far, most tries): long strides, then a short one.
_STAGES = ((14, 1.25, 4), (18, 1.1, 2))
_WORTHWHILE = 1.08  # the gain in area for which a stage is tried again
_SIMPLER = 1.03  # a series, or an earlier fit, is given up only for this much more area
_WITH_SEPARATRIX = 0.9  # this share of the best area will do, if it ends at a true separatrix
_FINALISTS = 3
_RAYS = 16


@dataclass(frozen=True)
class _Candidate:
    invariant: Invariant
    area: float  # in normalised coordinates
    star: Star | None  # its last good level curve


def _rated(K: Invariant) -> _Candidate:
    land = landscape_of(K)
    ladder = Ladder(land, TOLERANCE, COARSE)
    if ladder.endless or not ladder.rungs:
        return _Candidate(K, np.inf if ladder.endless else 0.0, None)
    curve = ladder.rungs[-1].curve
    return _Candidate(K, curve.area * land.length**2, Star.around(curve.points(6) * land.length))


def stable_star(m: Map, known: float) -> Star:
    """Roughly where particles stay, to four times the map's length or the `known` amplitude."""
    motion = motion_of(cell_of(m)).in_cell
    frame, angles = motion.frame, 2 * np.pi * (np.arange(_RAYS) + 0.3) / _RAYS
    low, high = (
        np.full((_RAYS, 1), max(motion.length, known) * share) for share in (2.0**-14, 4.0)
    )
    for _ in range(2):
        radii = low * (high / low) ** np.linspace(0, 1, 15)
        z = (radii * np.exp(1j * angles[:, None])).ravel()
        dq, dp = frame.displacement(z.real, z.imag)
        start = frame.q + dq, frame.p + dp
        end = Beam(motion, start, threads=1)
        end.forward(m.internal.cells * trial_turns(m) // 10)
        lost = has_escaped(motion, start, end.points).reshape(_RAYS, -1)
        lost[:, -1] = True
        first = np.maximum(lost.argmax(axis=1), 1)[:, None]
        low, high = (np.take_along_axis(radii, k, 1) for k in (first - 1, first))
    return Star(angles, low[:, 0])


def best_trusted(m: Map, series: Sequence[Callable[[], Invariant]]) -> Invariant:
    """`series` come by rising order. Those after the second are slow, and kept in reserve."""
    found: list[_Candidate] = []

    def consider(make: Callable[..., Invariant], *arguments: Any) -> float:
        """By what factor the best area grows."""
        before = max((c.area for c in found), default=0.0)
        progress.doing(f"candidate {len(found) + 1}")
        if before < np.inf:
            with suppress(MapError, LimitError):  # a pole, a loss in one turn, or overflow
                found.append(_rated(make(*arguments)))
                return found[-1].area / before if before else np.inf
        return 0.0

    def leader() -> _Candidate:
        best = found[0]
        for candidate in found[1:]:
            best = candidate if candidate.area > _SIMPLER * best.area else best
        return best

    for make in series[:2]:
        consider(make)
    if found and leader().area == np.inf:
        return _certified([leader()])
    edge = stable_star(m, math.sqrt(leader().area / np.pi) if found else 0.0)
    if not found or leader().area < edge.area / _WORTHWHILE:
        share = _FIRST_SHARE
        consider(smooth_fit, m, edge.scaled(share), _FIRST_ORDER)
        # A function has no series to start from, and chaos may spoil so wide a fit.
        while share > 1e-4 and (not found or leader().area < 0.02 * share**2 * edge.area):
            consider(smooth_fit, m, edge.scaled(share := share / 2), _FIRST_ORDER)
    if not found:
        raise MapError("No invariant holds near this fixed point. Check that the map is smooth.")
    for order, stride, tries in _STAGES:
        for _ in range(tries):
            best = max(found, key=lambda c: c.area)
            if best.star is None or edge.area / _SIMPLER < best.area < edge.area * _WORTHWHILE:
                break
            if consider(smooth_fit, m, best.star.scaled(stride), order) < _WORTHWHILE:
                break
    # At a strong resonance K is almost flat in the centre, which no fit gets right.
    if leader().invariant.method != "fitted" and leader().area < edge.area / 2:
        for make in series[2:]:
            consider(make)
    first = leader()
    others = sorted((c for c in found if c is not first), key=lambda c: -c.area)
    return _certified([first, *others])


def _certified(candidates: list[_Candidate]) -> Invariant:
    """The first that keeps its promise under tracking and shows a separatrix, or else the best."""
    progress.doing("confirming by tracking")
    best, most = candidates[0].invariant, 0.0
    for place, candidate in enumerate(candidates):
        if candidate.area < _WITH_SEPARATRIX * most or (place >= _FINALISTS and most):
            break
        K = candidate.invariant
        area = core_of(land := landscape_of(K)).area * land.length**2
        if area >= _WITH_SEPARATRIX * max(most, candidate.area) and trusted_region(K).confirmed:
            return K
        if area > _SIMPLER * most:
            best, most = K, area
    return best


def mean_drift(candidate: Invariant, sample: Sample) -> float:
    land = landscape_of(candidate)
    before, after = land.inward(*sample.before), land.inward(*sample.after)
    return float(np.mean(displacement(land, before, after) / np.hypot(*before)))
