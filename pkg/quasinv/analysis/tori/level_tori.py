"""The level sets of two modes: tori, in shells through the ellipsoids of a beam."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quasinv.analysis import harmonics, thresholds
from quasinv.analysis.cell import ring_line
from quasinv.analysis.core import core_of
from quasinv.analysis.level_sets import Core, LevelSets
from quasinv.analysis.tori.mesh import HARMONICS
from quasinv.analysis.tori.normalised import coordinates, drift_at, modes, pair_of
from quasinv.analysis.tori.shells import (
    TorusShell,
    corners_between,
    drift_limit,
    errors_between,
    folds_on,
    shell_at,
    slope_across,
    spectrum,
)
from quasinv.analysis.tori.tori import tori_through
from quasinv.arrays import Bools, Floats
from quasinv.errors import InputError
from quasinv.theory.invariant import InvariantPair
from quasinv.theory.resonances import Line

_FINE_TILTS, _COARSE_TILTS = 9, 5  # tori in a shell
_FIRST_GAP = 1.2  # to the neighbour against which the first shell is checked


@dataclass(frozen=True)
class _Measured:
    tunes: Floats
    actions: Floats
    drift: Floats

    def drifts_little(self, tolerance: float) -> Bools:
        return self.drift <= drift_limit(tolerance)


class LevelTori(LevelSets[TorusShell]):
    rules, drift_turns = thresholds.TORUS_CORE, 1

    def __init__(self, K: InvariantPair) -> None:
        K.map.internal.require_at_hand()
        self.pair = pair_of(K)
        super().__init__(K.map, K.internal.title, self.pair.length)

    def inward(self, points: Sequence[Floats] | Floats) -> Floats:
        return coordinates(self.pair.inward(points))

    def outward(self, z: Floats) -> Floats:
        return self.pair.outward(modes(z))

    def through(self, z: Floats, averaged: bool, core: Core[TorusShell] | None = None) -> _Measured:
        if not averaged:
            raise InputError(
                "In four variables the tunes are always averaged. Leave out averaged=."
            )
        tori = tori_through(self.pair, modes(z))
        actions = tori.actions * self.length**2 / self.pair.betas[:, None]
        return _Measured(tori.tunes, actions, tori.drift)

    def drift(self, z: Floats, turns: int) -> Floats:
        return drift_at(self.pair, modes(z), turns)

    def relative_drift(self, z: Floats, amplitude: float) -> Floats:
        return self.drift(z, 1)

    def start_radii(self) -> tuple[float, float]:
        return 2.0**-7, 1e-6

    def first_shell(self, radius: float, tolerance: float, fine: bool) -> tuple[TorusShell, float]:
        inner = shell_at(self.pair, radius, _FINE_TILTS if fine else _COARSE_TILTS)
        outer = shell_at(self.pair, _FIRST_GAP * radius, inner.tilts, inner)
        return outer, self.load(inner, outer, tolerance)

    def next_shell(self, shell: TorusShell, step: float) -> TorusShell:
        return shell_at(self.pair, shell.radius * math.exp(step), shell.tilts, shell)

    def load(self, inner: TorusShell, outer: TorusShell, tolerance: float) -> float:
        with np.errstate(all="ignore"):
            error, wander = errors_between(self.pair, corners_between(inner, outer), outer.slope)
            drift = outer.drift / drift_limit(tolerance)
            load = np.max([error.max() / tolerance, wander.max() / thresholds.WANDER, drift])
            is_sound = load > 1 or (load <= 1 and not folds_on(self.pair, outer.radius))
        return float(load) if is_sound else math.inf

    def contains(self, core: Core[TorusShell], z: Floats) -> Bools:
        radii = self.pair.radius(modes(z))
        return (radii <= core.radius) & np.isfinite(radii)

    def limited_by(self) -> str:
        """What ends the trust, in words."""
        core = core_of(self)
        if core.endless:
            return "nothing"
        if (refused := core.refused) is None:
            return "tracking" if core.shells or core.overruled else "rounding"
        if math.isnan(refused.drift) or folds_on(self.pair, refused.radius):
            return "the end of K's tori"
        if refused.drift > drift_limit(thresholds.TOLERANCE):
            cut = self.pair.model.missing_terms(refused.radius * self.length)
            is_cut = cut > thresholds.CUT_OF_DRIFT * refused.drift
            return "the map's degree" if is_cut else "the drift of K"
        last = core.shells[-1]
        with np.errstate(all="ignore"):
            slope = slope_across(last.tori, refused.tori)
        each = harmonics.swings(*spectrum(corners_between(last, refused)), slope)
        harmonic, tilt = np.unravel_index(each.argmax(), each.shape)
        j, k = HARMONICS[harmonic]
        return f"the resonance {ring_line(self.map, Line.near(j, k, last.tori.tunes[:, tilt]))}"


def tori_of(K: InvariantPair) -> LevelTori:
    return K.internal.once("level sets", lambda: LevelTori(K))


def describe_end(K: InvariantPair) -> str:
    return f", limited by {tori_of(K).limited_by()}"
