"""What a report computes for a ring: off momentum, along it, and at a third-order resonance."""

import math
import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from quasinv import api, arrays
from quasinv.analysis.along_ring import driving_terms_along, usual_places
from quasinv.analysis.cell import cell_of
from quasinv.analysis.chromatic import chromaticity
from quasinv.analysis.chromatic_aperture import ChromaticAperture, chromatic_aperture
from quasinv.analysis.chromatic_tunes import ChromaticTunes, chromatic_tunes
from quasinv.analysis.obstacles import unwrapped
from quasinv.analysis.spill import Separatrices, Steinbach, separatrices, steinbach
from quasinv.analysis.tori.footprint import Footprint, footprint
from quasinv.arrays import Floats, Ints
from quasinv.errors import InputError, MapError, QuasinvWarning
from quasinv.maps.map import Ring
from quasinv.reporting.attempts import Attempt, first_sentence
from quasinv.reporting.survey import Survey
from quasinv.theory.invariant import require_pair
from quasinv.theory.problem import highest_order
from quasinv.tracking.acceptance import MomentumAcceptance, momentum_acceptance
from quasinv.tracking.jobs import on_cores
from quasinv.tracking.outline import Aperture

_SCOUT_PLACES, _SCOUT_TURNS, _SCOUT_STEPS, _RESOLVED = 12, 32, (1e-2, 1e-3, 1e-4), 4
_WIDEST, _FURTHEST = 0.05, 0.25  # in dp/p: of the pictures, and of the acceptance's search
_SPREAD = 0.002  # two sigmas of a usual beam, in dp/p
_LINEAR = 1e-9  # a footprint this small is a point at any scale
_PLACES = 120
_LINE_PARTICLES = 500  # what the aperture along one line costs, with its search of chaotic layers
_NEXT_TO_THIRD, _LEAST_GAP = 0.01, 1e-3  # in tune
_STEINBACH = 6  # times the beam's spread is the width of that diagram


class Reach(NamedTuple):
    """In dp/p, from the ring's own."""

    loss: float  # about where particles are lost
    shown: float  # how far the pictures go


def rounded(value: float) -> float:
    """Down to 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(value) + 1e-9)
    return max(x for n in (1, 2, 5) if (x := float(f"{n}e{power}")) <= value * (1 + 1e-8))


class Momenta:
    """The range of momenta follows the ring's own acceptance."""

    def __init__(self, m: Ring, survey: Survey, spread: float | None, septum: float | None) -> None:
        self.map, self.survey, self.effort = m, survey, survey.effort
        self.spread = None if spread is None else arrays.length(spread, "spread")
        if (self.spread or 0) > _FURTHEST:
            raise InputError(f"spread is in dp/p, and at most {_FURTHEST:g}. For 0.1 % give 0.001.")
        self.septum = None if septum is None else arrays.number(septum, "septum")
        self.reach = Attempt("range of momenta", self._reach)
        self.chromaticity = Attempt("chromaticity", lambda: chromaticity(m))
        self.tunes = Attempt("tunes against momentum", self._tunes)
        self.apertures = Attempt("apertures off momentum", self._apertures)
        self.aperture = Attempt("aperture against momentum", self._aperture)
        self.footprints = Attempt("footprints off momentum", self._footprints)
        self.acceptance = Attempt("momentum acceptance", self._acceptance)
        self.terms = Attempt("driving terms", lambda: driving_terms_along(m))
        self.steinbach = Attempt("Steinbach diagram", self._steinbach)
        self.separatrices = Attempt("separatrices", self._separatrices)

    @property
    def extracts(self) -> bool:
        """Whether there is a septum, or a light ring's horizontal tune lies next to a third."""
        tune = cell_of(self.map).tunes[0]
        gap = self.map.internal.cells * abs(abs(tune - 0.5) - 1 / 6)
        return self.septum is not None or (gap < _NEXT_TO_THIRD and not self.effort.is_heavy)

    def _places(self, most: int) -> Ints:
        places = usual_places(self.map.internal)
        return places[:: math.ceil(len(places) / most)]

    def _reach(self) -> Reach:
        places = self._places(_SCOUT_PLACES)
        with warnings.catch_warnings(action="ignore", category=QuasinvWarning):
            for step in _SCOUT_STEPS:
                found = momentum_acceptance(self.map, _SCOUT_TURNS, places, step=step)
                if (loss := min(np.abs(found.uncapped).max() + step, _FURTHEST)) > _RESOLVED * step:
                    break
        shown = min(1.1 * loss, 2 * found.bucket[1] or math.inf, _WIDEST)
        if self.septum is not None:  # the resonance is then what matters
            shown = min(shown, _STEINBACH * self._spill_spread(shown))
        return Reach(loss, shown)

    def _deltas(self, half: int, span: float) -> Floats:
        return self.map.delta + span * np.arange(-half, half + 1) / half

    def _tunes(self) -> ChromaticTunes:
        deltas = self._deltas(10 if self.effort.is_heavy else 30, self.reach().shown)
        return chromatic_tunes(self.map, deltas)

    def _aperture(self) -> ChromaticAperture:
        own, shown = self.map.delta, self.reach().shown
        # Past the stable range, a closed orbit may belong to another branch.
        below, above = np.minimum(0.99 * np.abs(np.array(self.tunes().stable_range) - own), shown)
        shares = np.linspace(-1, 1, 9 if self.effort.is_heavy else 13).round(12)
        deltas = np.unique(own + shares * np.where(shares < 0, below, above))
        return chromatic_aperture(
            self.map, self.effort.turns(_LINE_PARTICLES * len(deltas)), deltas, samples=24
        )

    def _beside(self, offset: float) -> list[float]:
        return [self.map.delta - offset, self.map.delta + offset]

    def _apertures(self) -> dict[float, Aperture | None]:
        """None without stable motion."""
        found = dict[float, Aperture | None].fromkeys(self._beside(rounded(self.reach().shown / 2)))
        for delta in found:
            with suppress(MapError):
                found[delta] = self.survey.outline(self.map.subs(delta=delta))
        return found

    def _beam_spread(self, beam: Footprint) -> float:
        """By default a usual one, or less if that would dwarf the footprints in their picture."""
        usual = min(self.reach().shown / 5, _SPREAD)
        tunes = unwrapped(self.map, beam.tunes[:, beam.trusted])
        if tunes.size and (terms := self.chromaticity.found) is not None:
            size, shift = np.ptp(tunes, axis=1).max(), usual * np.abs(terms[:, 0]).max()
            usual *= max(size / shift, 0.1) if _LINEAR < size < shift else 1
        return self.spread or rounded(usual)

    def _footprints(self) -> dict[float, Footprint | None]:
        if self.effort.is_heavy and not self.spread:
            return {}  # each would need thousands of turns
        spread = self._beam_spread(beam := self.survey.footprint())

        def at(delta: float) -> Footprint | None:
            with suppress(MapError):
                m = self.map.subs(delta=delta)
                order = highest_order(cell_of(m), "averaged", 3 if self.effort.is_heavy else 5)
                K = api.invariant(m, order, cache=False, aspect=beam.invariant.aspect)
                pair, sigmas = require_pair(K, "A footprint"), self.survey.beam.sigmas
                return footprint(pair, beam.emittances, sigmas, radii=6, angles=5, tolerance=1e-4)
            return None

        return dict(zip(deltas := self._beside(spread), on_cores(at, deltas), strict=True))

    @property
    def step(self) -> float:
        """Of the momentum acceptance."""
        loss, shown = self.reach()
        step = loss / 12 if self.effort.is_heavy else max(min(loss / 25, shown / 5), loss / 40)
        return max(rounded(step), 5e-5)

    def _acceptance(self) -> MomentumAcceptance:
        steps = round(2 * self.reach().loss / self.step)
        places = self._places(_PLACES // self.effort.thinning(_PLACES * steps, 128))
        turns = self.effort.turns(len(places) * steps // 2)
        return momentum_acceptance(self.map, turns, places, step=self.step)

    def _spill_spread(self, shown: float) -> float:
        """By default, what moves the tune up to half of its way to the resonance."""
        gap = abs(self.map.tunes[0] - round(3 * self.map.tunes[0]) / 3)
        with np.errstate(divide="ignore"):
            span = max(gap, _LEAST_GAP) / abs(self.chromaticity()[0, 0]) / 2
        return self.spread or rounded(min(span, shown / 2))

    def _steinbach(self) -> Steinbach:
        span = min(_STEINBACH * self._spill_spread(self.reach().shown), _FURTHEST)
        deltas = self._deltas(3 if self.effort.is_heavy else 6, span)
        # The picture marks each momentum that has no answer.
        with warnings.catch_warnings(action="ignore", category=QuasinvWarning):
            found = steinbach(self.map, deltas)
        if all(found.errors):
            raise MapError(first_sentence(found.errors[len(deltas) // 2]))
        return found

    def _separatrices(self) -> Separatrices:
        if self.septum is None:
            raise MapError("No septum was given.")
        deltas = self._deltas(1, self._spill_spread(self.reach().shown))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\d+ of \d+ momenta", QuasinvWarning)  # see .errors
            found = separatrices(self.map, deltas, self.septum)
        if all(found.errors):
            raise MapError(found.errors[1])
        return found
