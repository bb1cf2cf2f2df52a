"""What a report computes for any map of two planes."""

import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from quasinv import api, arrays
from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.cell import cell_of, whole_turns
from quasinv.analysis.obstacles import unwrapped
from quasinv.analysis.thresholds import TOLERANCE
from quasinv.analysis.tori.footprint import Footprint, footprint, geometric
from quasinv.analysis.tori.stability import StabilityMap, stability_map
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError, QuasinvWarning, ResonanceError
from quasinv.maps.map import Map
from quasinv.reporting.attempts import Attempt
from quasinv.reporting.effort import Effort
from quasinv.store.cache import CacheChoice
from quasinv.theory.invariant import InvariantPair, require_pair
from quasinv.theory.problem import highest_order
from quasinv.tracking.engine import count_turns
from quasinv.tracking.frequency_map import FrequencyMap, frequency_map
from quasinv.tracking.outline import Aperture, aperture_outline

SIGMAS = 6
_HEAVY_ORDER = 3
_FINE = 1e-6  # of the footprint's tunes, where that is affordable
_PAST_TRUST = 1.1  # without emittances, the footprint shows where the trust ends
_WITHIN_TRUST = 0.9  # a heavy ring cannot afford the tracking beyond it
_SHARES = 0.15, 0.9  # a beam reaches no less and no more of the aperture than this
_APERTURE_PARTICLES = 800  # that live to the end, over all rays and scans
_GRID, _STABILITY_GRID, _LINE = (96, 48), (64, 32), 48
_RESOLVING_TURNS = 256  # a coarser frequency map is better than one of fewer turns
_MARGIN, _OFF_AXIS, _SPIKE = 1.08, 1e-3, 1.5


@dataclass(frozen=True)
class Beam:
    emittances: tuple[float, float] | None = None  # geometric
    sigmas: float = SIGMAS

    @staticmethod
    def of(
        emittances: ArrayLike | None, sigmas: float, energy: float | None, mass: float | str | None
    ) -> "Beam":
        if emittances is None and (energy, mass) != (None, None):
            raise InputError("The energy and mass say that emittances are normalised. Give those.")
        given = None if emittances is None else geometric(emittances, energy, mass)
        return Beam(given, arrays.length(sigmas, "sigmas"))


def affordable_pair(
    m: Map, effort: Effort, cache: CacheChoice = True, aspect: float | str = 1
) -> InvariantPair:
    """The best; or for a heavy ring one series, since each candidate costs long tracking."""
    if effort.is_heavy:
        with suppress(ResonanceError):
            order = highest_order(cell_of(m), "averaged", _HEAVY_ORDER)
            return require_pair(api.invariant(m, order, cache=False, aspect=aspect), "A report")
    return require_pair(api.analyse(m, cache=cache, aspect=aspect).invariant, "A report")


class Survey:
    """Each result is computed when it is first asked for."""

    def __init__(
        self, m: Map, invariant: Callable[[Effort], InvariantPair], beam: Beam, turns: int | None
    ) -> None:
        turns = None if turns is None else count_turns(turns, 2)
        m.internal.require_stable()
        m.internal.require_at_hand()
        self.map, self.beam, self.effort = m, beam, Effort.of(m, turns)
        self.tolerance = TOLERANCE if self.effort.is_heavy else _FINE
        self.invariant = Attempt("invariant", lambda: invariant(self.effort))
        self.trust = Attempt("trusted amplitude", lambda: trusted_amplitude(self.invariant()))
        self.aperture = Attempt("aperture", lambda: self.outline(m))
        self.footprint = Attempt("footprint", self._footprint)
        self.crossed = Attempt("resonances", lambda: self.footprint().resonances())
        self.frequencies = Attempt("frequency map", self._frequencies)
        self.amplitude_tunes = Attempt("tunes against amplitude", self._amplitude_tunes)
        self.stability = Attempt("stability map", self._stability)

    def outline(self, m: Map) -> Aperture:
        return aperture_outline(m, self.effort.turns(_APERTURE_PARTICLES))

    @property
    def usual_amplitude(self) -> float:
        trust = self.trust.found or 0.0
        return trust if 0 < trust < math.inf else self.map.internal.scale.length

    def _footprint(self) -> Footprint:
        K, (emittances, sigmas) = self.invariant(), (self.beam.emittances, self.beam.sigmas)
        if emittances is None:
            reach = self.usual_amplitude * (_WITHIN_TRUST if self.effort.is_heavy else _PAST_TRUST)
            least = aperture.amplitudes.min() if (aperture := self.aperture.found) else math.inf
            if 0 < least < math.inf:
                low, high = (share * least for share in _SHARES)
                reach = (
                    min(max(reach, low * (not self.effort.is_heavy)), high)
                    if self.trust.found
                    else low
                )
            betas = np.array([mode.beta for mode in self.map.internal.frame.modes])
            emittances = tuple((reach / sigmas * np.array([1, float(K.aspect)])) ** 2 / betas)
        return footprint(K, emittances, sigmas, tolerance=self.tolerance)

    def _window(self) -> tuple[float, float, float]:
        """To the left, to the right and upwards, from the closed orbit."""
        aperture = self.aperture()
        if not aperture.radii.any():
            raise MapError(f"No particle survives {aperture.turns} turns.")
        # A single ray may run far out along a channel of stable motion.
        beside = np.pad(aperture.radii, 1)
        reach = np.fmin(aperture.radii, _SPIKE * np.maximum(beside[:-2], beside[2:]))
        reach = np.where((reach > 0) & np.isfinite(reach), reach, 2 * self.usual_amplitude)
        x, y = _MARGIN * reach * np.cos(aperture.angles), _MARGIN * reach * np.sin(aperture.angles)
        return x.min(), x.max(), y.max()

    def _grid(self, columns: int, rows: int) -> tuple[Floats, Floats]:
        """The centres of pixels, of which none lies in the midplane."""
        (left, right, top), (x0, _, y0, _) = self._window(), self.map.internal.centre
        y = np.linspace(0, top, 2 * rows + 1)[1::2]
        return x0 + np.linspace(left, right, columns), y0 + y

    def _tracked(self, x: Floats, y: Floats, turns: int) -> FrequencyMap:
        """With tunes that go on from the linear ones, through 1/2 and the integer."""
        m, cell, cells = self.map, cell_of(self.map), self.map.internal.cells
        # The pictures mark what lies beyond a map's series.
        with warnings.catch_warnings(action="ignore", category=QuasinvWarning):
            found = frequency_map(cell, x, y, cells * turns)
        tunes = cells * unwrapped(cell, found.tunes) - whole_turns(m)[:, None, None]
        diffusion = found.diffusion + math.log10(cells)
        return replace(found, map=m, turns=turns, tunes=tunes, diffusion=diffusion)

    def _frequencies(self) -> FrequencyMap:
        thinning = self.effort.thinning(math.prod(_GRID), _RESOLVING_TURNS)
        columns, rows = (round(n / math.sqrt(thinning)) for n in _GRID)
        turns = self.effort.turns(columns * rows * 2 // 3)  # the others are soon lost
        return self._tracked(*self._grid(columns, rows), turns)

    def _amplitude_tunes(self) -> FrequencyMap:
        """[ray, start]: outwards to the left, to the right and upwards."""
        (left, right, top), (x0, _, y0, _) = self._window(), self.map.internal.centre
        ends = np.array([[left, right, _OFF_AXIS * right], [_OFF_AXIS * top] * 2 + [top]])
        x, y = ends[:, :, None] * np.linspace(0, 1, _LINE + 1)[1:]
        return self._tracked(x0 + x, y0 + y, self.effort.turns(x.size))

    def _stability(self) -> StabilityMap:
        K, grid = self.invariant(), self._grid(*_STABILITY_GRID)
        with warnings.catch_warnings(action="ignore", category=QuasinvWarning):
            return stability_map(K, *grid)
