"""The level sets of one mode: closed curves about the fixed point, or about an island's centre."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quasinv._ext.curves import encloses
from quasinv.analysis import thresholds
from quasinv.analysis.curves.by_level import areas_in, tunes_in
from quasinv.analysis.curves.drift import worst_step
from quasinv.analysis.curves.normalised import RAY, Plane, plane_of
from quasinv.analysis.curves.shells import CurveShell, errors_between, shell_on
from quasinv.analysis.curves.tunes import tunes_at
from quasinv.analysis.harmonics import tune_step
from quasinv.analysis.level_sets import Core, LevelSets
from quasinv.arrays import Bools, Floats
from quasinv.theory.invariant import Invariant, require_invariant

# Points on a curve. Primes, so that no symmetry of the map aliases.
_FINE_SAMPLES, _COARSE_SAMPLES = 127, 67
_FIRST_STEP = 0.1  # to the neighbour against which the first shell is checked
# On a symmetry line one turn conserves any symmetric K exactly, and the next turns do not.
_DRIFT_TURNS = 3


@dataclass(frozen=True)
class _Curves:
    plane: Plane
    z: Floats
    averaged: bool
    shells: list[CurveShell]  # of a core that contains the points, if any does

    @cached_property
    def tunes(self) -> Floats:
        if not self.averaged:
            return tunes_at(self.plane, self.z[0], self.z[1], False)[None]
        return tunes_in(self.plane, self.shells, *self.z)[None]

    @property
    def actions(self) -> Floats:
        areas = areas_in(self.plane, self.shells, *self.z)
        return areas[None] * self.plane.area_unit / (2 * np.pi)

    def drifts_little(self, tolerance: float) -> Bools:
        x, y = self.z
        drift = worst_step(self.plane, x, y, _DRIFT_TURNS)
        return np.asarray(drift <= tolerance * np.hypot(x, y))


class LevelCurves(LevelSets[CurveShell]):
    rules, drift_turns = thresholds.CURVE_CORE, _DRIFT_TURNS

    def __init__(self, K: Invariant) -> None:
        self.plane = plane_of(K)
        super().__init__(K.map, K.internal.title, self.plane.length)

    @property
    def feature_size(self) -> float:
        return max(self.map.internal.cell.scale.length / self.length, self.plane.outermost)

    def inward(self, points: Sequence[Floats] | Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.array(self.plane.inward(*points))

    def outward(self, z: Floats) -> Floats:
        return np.array(self.plane.outward(*z))

    def through(self, z: Floats, averaged: bool, core: Core[CurveShell] | None = None) -> _Curves:
        return _Curves(self.plane, z, averaged, core.shells if core else [])

    def drift(self, z: Floats, turns: int) -> Floats:
        return worst_step(self.plane, z[0], z[1], turns) * self.length

    def relative_drift(self, z: Floats, amplitude: float) -> Floats:
        return self.drift(z, 2) / amplitude

    def start_radii(self, fine: bool) -> tuple[float, float]:
        own = self.map.internal.cell.scale.length / self.length
        return min(self.plane.central_radius, own) / 16, 0.0

    def _shell_at(self, level: float, samples: int) -> CurveShell | None:
        t = self.plane.crossing((0, 0), RAY, level)
        if not 0 < t < math.inf:
            return None
        curve = self.plane.curve(*(start := (RAY[0] * t, RAY[1] * t)))
        is_shell = curve.encircles and curve.rises
        return shell_on(self.plane, start, curve, samples) if is_shell else None

    def first_shell(
        self, radius: float, tolerance: float, fine: bool
    ) -> tuple[CurveShell | None, float]:
        if not self.plane.has_centre:
            return None, math.inf
        level = self.plane.value(RAY[0] * radius, RAY[1] * radius)
        shell = self._shell_at(level, _FINE_SAMPLES if fine else _COARSE_SAMPLES)
        beside = shell and self.next_shell(shell, _FIRST_STEP)
        return shell, self.load(shell, beside, tolerance) if shell and beside else math.inf

    def next_shell(self, shell: CurveShell, step: float) -> CurveShell | None:
        """None also if the area does not follow the level steadily, as across a fold."""
        growth, power = 2 * step, shell.area / (shell.level * shell.curve.period)
        found = self._shell_at(shell.level * math.exp(min(growth * power, 50)), len(shell.x))
        return found if found and 0 < math.log(found.area / shell.area) / growth < 2 else None

    def load(self, inner: CurveShell, outer: CurveShell, tolerance: float) -> float:
        slope = abs(tune_step(inner.tune, outer.tune)) / (outer.level - inner.level)
        if not math.isfinite(slope + inner.drift + outer.drift):
            return math.inf
        error, wander = errors_between(self.plane, inner, outer, slope)
        return max(max(error, inner.drift, outer.drift) / tolerance, wander / thresholds.WANDER)

    def trim(self, core: Core[CurveShell], tolerance: float, fine: bool) -> None:
        # Next to a separatrix the tune is steeper than any long step shows.
        shells, step = core.shells, self.rules.fine_step if fine else self.rules.coarse_step
        while len(shells) > 1 and not core.endless:
            below = self.next_shell(last := shells.pop(), -step / 2)
            if below and below.level > shells[-1].level:
                shells.append(below)
            if below and self.load(below, last, tolerance) <= 1:
                break
        if fine:  # K rises steadily with the action only below every critical point inside
            roots = self.plane.critical(1.1 * shells[-1].reach)
            inside = roots[encloses(shells[-1].curve.points(6), roots["x"], roots["y"])]
            lowest = inside["level"].min(initial=math.inf)
            core.keep(sum(shell.level < lowest for shell in shells))

    def contains(self, core: Core[CurveShell], z: Floats) -> Bools:
        (x, y), radii = z, np.hypot(*z)
        inside: Bools = (radii <= core.radius) & np.isfinite(radii)
        if core.shells and not core.endless:
            last = core.shells[-1]
            near = np.flatnonzero(~inside & (radii < 1.5 * last.reach))
            near = near[self.plane.values(x[near], y[near]) <= last.level]
            inside[near] = encloses(last.curve.points(6), x[near], y[near])
        return inside


def curves_of(K: Invariant) -> LevelCurves:
    return require_invariant(K).internal.once("level sets", lambda: LevelCurves(K))


def area_of(core: Core[CurveShell]) -> float:
    return math.inf if core.endless else core.shells[-1].area if core.shells else 0.0
