"""The level sets of two modes: tori, in shells through the ellipsoids of a beam."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quasinv.analysis import harmonics, thresholds
from quasinv.analysis.cell import ring_line
from quasinv.analysis.core import core_of
from quasinv.analysis.level_sets import Core, LevelSets
from quasinv.analysis.thresholds import TOLERANCE
from quasinv.analysis.tori.mesh import COARSE_MESH, FINE_MESH, FINEST_MESH, HARMONICS
from quasinv.analysis.tori.normalised import ModePair, coordinates, drift_at, modes, pair_of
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
from quasinv.analysis.tori.table import WORTH, TuneTable, table_within
from quasinv.analysis.tori.tori import Tori, tori_through
from quasinv.arrays import Bools, Complexes, Floats
from quasinv.errors import InputError
from quasinv.theory.invariant import InvariantPair
from quasinv.theory.resonances import Line, in_lowest_terms, is_driven, nearest_lines

_FINE, _COARSE = (9, FINE_MESH), (5, COARSE_MESH)  # the tori in a shell, and the points on each
_CENTRE_ORDER = 4  # a resonance of higher order leaves the tori next to the fixed point whole
_FIRST_GAP = 1.2  # to the neighbour against which the first shell is checked


@dataclass(frozen=True)
class _Measured:
    pair: ModePair
    z: Complexes
    table: Callable[[], TuneTable | None]
    tolerance: float  # infinite beyond the core, where tracking judges each tune anyway

    @cached_property
    def _tori(self) -> Tori:
        return tori_through(self.pair, self.z)

    @cached_property
    def tunes(self) -> Floats:
        if self.z.shape[1] < WORTH or (table := self.table()) is None:
            return self._resolved(self.z, self._tori)
        tunes = table.tunes(self.z)
        rest = np.isnan(tunes).any(axis=0)
        tunes[:, rest] = self._resolved(self.z[:, rest], tori_through(self.pair, self.z[:, rest]))
        return tunes

    def _resolved(self, z: Complexes, tori: Tori) -> Floats:
        """Between the tori of the shells may lie one that is too bent for their mesh."""
        tunes, most = tori.tunes.copy(), self.tolerance / (thresholds.ALIASING * self.pair.cells)
        if (bent := tori.aliased > most).any():
            finer = tori_through(self.pair, z[:, bent], FINEST_MESH)
            tunes[:, bent] = np.where(finer.aliased > most, np.nan, finer.tunes)
        return tunes

    @property
    def actions(self) -> Floats:
        return np.asarray(self._tori.actions * self.pair.length**2 / self.pair.betas[:, None])

    def drifts_little(self, tolerance: float) -> Bools:
        return self._tori.drift <= drift_limit(tolerance)


class LevelTori(LevelSets[TorusShell]):
    rules, drift_turns = thresholds.TORUS_CORE, 1

    def __init__(self, K: InvariantPair) -> None:
        K.map.internal.require_at_hand()
        self.pair = pair_of(K)
        self._tables: dict[float, TuneTable | None] = {}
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
        tolerance = core.tolerance if core else math.inf
        return _Measured(self.pair, modes(z), lambda: self._table(core), tolerance)

    def _table(self, core: Core[TorusShell] | None) -> TuneTable | None:
        if core is None or not core.shells:
            return None
        if core.tolerance not in self._tables:
            # Where K holds at every amplitude, a table serves out to the map's own length.
            radius = 1.0 if core.endless else core.radius
            self._tables[core.tolerance] = table_within(self.pair, radius, core.tolerance)
        return self._tables[core.tolerance]

    def drift(self, z: Floats, turns: int) -> Floats:
        return drift_at(self.pair, modes(z), turns)

    def relative_drift(self, z: Floats, amplitude: float) -> Floats:
        return self.drift(z, 1)

    def start_radii(self, fine: bool) -> tuple[float, float]:
        return 2.0**-7 if fine else 2.0**-5, 1e-6

    def first_shell(self, radius: float, tolerance: float, fine: bool) -> tuple[TorusShell, float]:
        inner = shell_at(self.pair, radius, *(_FINE if fine else _COARSE))
        outer = shell_at(self.pair, _FIRST_GAP * radius, inner.tilts, inner.mesh, inner)
        return outer, self.load(inner, outer, tolerance)

    def next_shell(self, shell: TorusShell, step: float) -> TorusShell:
        return shell_at(self.pair, shell.radius * math.exp(step), shell.tilts, shell.mesh, shell)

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
        if (line := self._line_at_centre()) is not None:
            return f"the resonance {ring_line(self.map, line)}"
        if (refused := core.refused) is None:
            return "tracking" if core.shells or core.overruled else "rounding"
        if math.isnan(refused.drift) or folds_on(self.pair, refused.radius):
            return "the end of K's tori"
        if refused.drift > drift_limit(TOLERANCE):
            cut = self.pair.model.missing_terms(refused.radius * self.length)
            is_cut = cut > thresholds.CUT_OF_DRIFT * refused.drift
            return "the map's degree" if is_cut else "the drift of K"
        last = core.shells[-1]
        with np.errstate(all="ignore"):
            slope = slope_across(last.tori, refused.tori)
        sizes, low, high = spectrum(corners_between(last, refused))
        # A harmonic far from its line can add up to the most, but is then only drift.
        gaps = np.abs((low + high) / 2 - np.rint((low + high) / 2)) - (high - low) / 2
        each = harmonics.swings(sizes, low, high, slope) * (gaps < thresholds.NEAR_LINE)
        if not each.max() > 0:
            return "the drift of K"
        harmonic, tilt = np.unravel_index(each.argmax(), each.shape)
        j, k = HARMONICS[harmonic]
        return f"the resonance {ring_line(self.map, Line.near(j, k, last.tori.tunes[:, tilt]))}"

    def _line_at_centre(self) -> Line | None:
        """The lowest driven resonance that the working point lies on."""
        tunes, model = self.pair.tunes.tolist(), self.pair.model
        lines = (
            x
            for x in nearest_lines(tunes, _CENTRE_ORDER)
            if abs(x.distance(tunes)) < thresholds.ON_LINE
        )
        return next((in_lowest_terms(x) for x in lines if is_driven(model, x)), None)


def tori_of(K: InvariantPair) -> LevelTori:
    return K.internal.once("level sets", lambda: LevelTori(K))


def describe_end(K: InvariantPair) -> str:
    return f", limited by {tori_of(K).limited_by()}"
