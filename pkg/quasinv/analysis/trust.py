"""Where the answers of K hold: one turn on a ladder of level curves, confirmed by tracking."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasinv import arrays
from quasinv._ext import kernels
from quasinv.analysis.ladder import Ladder
from quasinv.analysis.landscape import (
    Landscape,
    encloses,
    landscape_of,
)
from quasinv.analysis.rungs import Rung, tune_step
from quasinv.arrays import Floats
from quasinv.maps.map import Map
from quasinv.theory.plane.invariant import Invariant
from quasinv.tracking.engine import Beam
from quasinv.tracking.motion import motion_of
from quasinv.tracking.tunes import tunes_over

TOLERANCE = 1e-4
_TWIN = 1e-11  # a neighbour's distance, as a share of the amplitude
_SHEAR = 2.0  # radians a turn for a doubled amplitude: more than any regular orbit shows
_TRACKED_RUNGS, _PHASES = 8, 4  # particles enough for one row of the kernels


@dataclass(frozen=True)
class Core:
    """The part of the plane inside the last trusted level curve, in the landscape's units."""

    land: Landscape
    rungs: tuple[Rung, ...]
    endless: bool = False

    @property
    def area(self) -> float:
        return math.inf if self.endless else self.rungs[-1].area if self.rungs else 0.0

    @property
    def radius(self) -> float:
        """Of the largest circle inside."""
        return math.inf if self.endless else self.rungs[-1].inner if self.rungs else 0.0

    def holds(self, x: Floats, y: Floats) -> NDArray[np.bool_]:
        radii = np.hypot(x, y)
        inside: NDArray[np.bool_] = (radii <= self.radius) & np.isfinite(radii)
        if self.rungs and not self.endless:
            top = self.rungs[-1]
            doubt = np.flatnonzero(~inside & (radii < 1.5 * top.curve.reach))
            doubt = doubt[kernels.evaluate(self.land.grid, 0, 0, x[doubt], y[doubt]) <= top.level]
            outline = top.curve.points(6)
            for part in np.array_split(doubt, 1 + len(doubt) // 4096):  # to bound the memory
                inside[part] = encloses(outline, x[part], y[part])
        return inside

    def slopes(self, levels: Floats) -> Any:
        """|d tune / d level|: the steepest between the rungs around each level."""
        tunes = np.array([self.land.map.tune, *[rung.tune for rung in self.rungs]])
        ends = np.array([0.0, *[rung.level for rung in self.rungs]])
        steps = np.pad(np.abs(tune_step(tunes[:-1], tunes[1:])) / np.diff(ends), 1, "edge")
        steepest = np.maximum(np.maximum(steps[:-2], steps[2:]), steps[1:-1])
        return steepest[np.clip(np.searchsorted(ends, levels) - 1, 0, len(steepest) - 1)]


def core_of(land: Landscape, tolerance: float = TOLERANCE) -> Core:
    key = "core", tolerance
    if key not in land.kept:
        land.kept[key] = (
            _confirmed(land, tolerance) if land.map.internal.is_at_hand else Core(land, ())
        )
    found: Core = land.kept[key]
    return found


def trial(m: Map, q: Floats, p: Floats) -> tuple[Floats, Floats]:
    """The tracked tunes, NaN for particles that escape, and how far their two halves differ."""
    beam = Beam(motion_of(m), (q, p)).in_cell()
    first, second = (tunes_over(beam, m.internal.trial_turns // 2)[0] for _ in range(2))
    change = tune_step(first, second)
    return (first + change / 2) % 1, np.abs(change)


def stays_with_twin(land: Landscape, x: Floats, y: Floats) -> NDArray[np.bool_]:
    """Whether a close neighbour parts no faster than shear explains.

    A chaotic orbit can stick to an island, and keep its tune, for many thousands of turns.
    """
    radii, turns = np.hypot(x, y), land.map.internal.trial_turns
    gaps = np.maximum(_TWIN * radii, 1e3 * land.frame.rounding / land.length)
    starts = land.outward(np.append(x, x + 0.6 * gaps), np.append(y, y + 0.8 * gaps))
    beam = Beam(motion_of(land.map).in_cell, starts)
    beam.forward(turns)
    x, y = np.reshape(land.inward(*beam.points), (2, 2, -1))
    close: NDArray[np.bool_] = np.hypot(x[0] - x[1], y[0] - y[1]) < _SHEAR * turns * gaps
    return close


def _confirmed(land: Landscape, tolerance: float) -> Core:
    ladder = Ladder(land, tolerance)
    rungs = _below_critical_points(land, ladder.rungs)
    while rungs:
        # The outermost, where the errors are largest, and others spread over the rest.
        count = len(rungs)
        chosen = np.unique(np.rint(count - np.geomspace(1, count, _TRACKED_RUNGS)).astype(int))
        phases = np.arange(_PHASES) * 2 * ladder.samples // (2 * _PHASES + 3)
        x, y = np.hstack([[rungs[k].x[phases], rungs[k].y[phases]] for k in chosen])
        tunes, doubt = trial(land.map, *land.outward(x, y))
        misses = np.abs(tune_step(np.repeat([rungs[k].tune for k in chosen], _PHASES), tunes))
        # Tracking this short is no judge of a tolerance finer than the usual one.
        good = misses <= np.maximum(tolerance, np.minimum(10 * doubt + 1e-7, TOLERANCE))
        if good.all():
            break
        rungs = rungs[: chosen[np.argmin(good) // _PHASES]]
    return Core(land, tuple(rungs), ladder.endless and len(rungs) == len(ladder.rungs))


def _below_critical_points(land: Landscape, rungs: list[Rung]) -> list[Rung]:
    """Those that enclose none, so that K rises steadily with the action."""
    if not rungs:
        return []
    spots = land.critical(1.1 * rungs[-1].curve.reach)
    inside = spots[encloses(rungs[-1].curve.points(6), spots["x"], spots["y"])]
    return [rung for rung in rungs if rung.level < inside["level"].min(initial=math.inf)]


def trusted_amplitude(K: Invariant, tolerance: float = TOLERANCE) -> float:
    """The amplitude inside which every answer of K holds.

    There the tune is within `tolerance` of the tracked one, one turn moves no particle off its
    level curve by more than that share of its amplitude, K rises with the action, and particles
    stay. An amplitude is how far a linear ellipse reaches in q from the fixed point. The result
    is found to 1 %, and is infinite for an invariant that holds everywhere. `trusted` also takes
    in the points outside that ellipse where the answers hold.
    """
    land, tolerance = landscape_of(K), arrays.positive(tolerance, "tolerance")
    land.map.internal.require_at_hand()
    return core_of(land, tolerance).radius * land.length
