"""Where the answers of K hold: one turn on a ladder of level curves, confirmed by tracking."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quasinv._ext import kernels
from quasinv._ext.curves import encloses
from quasinv.analysis.common.harmonics import tune_step
from quasinv.analysis.common.trial import TOLERANCE, Trial
from quasinv.analysis.plane.ladder import Ladder
from quasinv.analysis.plane.landscape import Landscape
from quasinv.analysis.plane.rungs import Rung
from quasinv.arrays import Floats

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
            inside[doubt] = encloses(top.curve.points(6), x[doubt], y[doubt])
        return inside

    def slopes(self, levels: Floats) -> Any:
        """|d tune / d level|: the steepest between the rungs around each level."""
        tunes = np.array([self.land.cell.tune, *[rung.tune for rung in self.rungs]])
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


def _confirmed(land: Landscape, tolerance: float) -> Core:
    ladder = Ladder(land, tolerance)
    rungs = _below_critical_points(land, ladder.rungs)
    while rungs:
        # The outermost, where the errors are largest, and others spread over the rest.
        count = len(rungs)
        chosen = np.unique(np.rint(count - np.geomspace(1, count, _TRACKED_RUNGS)).astype(int))
        phases = np.arange(_PHASES) * 2 * ladder.samples // (2 * _PHASES + 3)
        x, y = np.hstack([[rungs[k].x[phases], rungs[k].y[phases]] for k in chosen])
        tunes = np.repeat([rungs[k].tune for k in chosen], _PHASES)
        good = Trial(land.map, land.outward(x, y)).bears_out(tunes, tolerance)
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
