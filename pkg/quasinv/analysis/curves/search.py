"""Where to fit in the plane: over a level curve, scaled up towards the edge of the stable area."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from quasinv.analysis.cell import cell_of
from quasinv.analysis.core import core_of
from quasinv.analysis.curves.drift import displacement
from quasinv.analysis.curves.level_curves import area_of, curves_of
from quasinv.analysis.curves.normalised import plane_of
from quasinv.analysis.curves.region import last_trusted_curve, trusted_region
from quasinv.analysis.search import Candidate, Search
from quasinv.analysis.trial import trial_turns
from quasinv.maps.map import Map
from quasinv.theory.fit import smooth_fit
from quasinv.theory.invariant import Invariant
from quasinv.theory.samples import Sample, Star
from quasinv.tracking.engine import Beam
from quasinv.tracking.escape import has_escaped

_FIRST_ORDER = 12
# Of the stable area's radius. The first fit has to leave out the chaos at the edge.
_FIRST_SHARE, _LEAST_SHARE = 0.8, 1e-4
_FAILED = 0.02  # a fit has failed if it is trusted over less than this share of its area
_RAYS = 16


def stable_star(m: Map, known: float) -> Star:
    """Roughly where particles stay, to four times the map's length or the `known` amplitude."""
    motion = cell_of(m).internal.motion.unwrapped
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


class CurveSearch(Search[Invariant]):
    """Sizes are areas in normalised coordinates."""

    stages = (14, 1.25, 4), (18, 1.1, 2)
    quick_series, finalists = 2, 3
    worthwhile = 1.08
    challenge = 0.9  # a slightly smaller core will do, if it ends at a true separatrix
    margin = 1.03  # a series, or an earlier fit, is simpler than a later one

    @cached_property
    def _edge(self) -> Star:
        return stable_star(self.map, math.sqrt(self._leading / np.pi))

    def _leader(self) -> Candidate[Invariant]:
        best = self.found[0]
        for candidate in self.found[1:]:
            best = candidate if candidate.size > self.margin * best.size else best
        return best

    @property
    def _leading(self) -> float:
        return self._leader().size if self.found else 0.0

    def size(self, invariant: Invariant, fine: bool) -> float:
        curves = curves_of(invariant)
        return area_of(core_of(curves, fine=fine)) * curves.length**2

    def _fit(self, star: Star, order: int) -> Callable[[], Invariant]:
        return lambda: Invariant(smooth_fit(self.map, star, order))

    def first_fits(self) -> Iterator[Callable[[], Invariant]]:
        share = _FIRST_SHARE
        if self.largest == math.inf or self._leading >= self._edge.area / self.worthwhile:
            return
        while True:
            yield self._fit(self._edge.scaled(share), _FIRST_ORDER)
            # A function has no series to start from, and chaos may spoil so wide a fit.
            if share <= _LEAST_SHARE or self._leading >= _FAILED * share**2 * self._edge.area:
                return
            share /= 2

    def wider_fit(self, order: int, stride: float) -> Callable[[], Invariant] | None:
        if self._edge.area / self.margin < self.largest < self._edge.area * self.worthwhile:
            return None
        star = last_trusted_curve(max(self.found, key=lambda c: c.size).invariant, fine=False)
        return self._fit(star.scaled(stride), order)

    def needs_reserve(self) -> bool:
        """At a strong resonance K is almost flat in the centre, which no fit gets right."""
        is_series = self._leader().invariant.method != "fitted"
        return is_series and self.largest < math.inf and self._leading < self._edge.area / 2

    def ranked(self) -> list[Candidate[Invariant]]:
        first = self._leader()
        return sorted(self.found, key=lambda c: (c is not first, -c.size))

    def is_decisive(self, invariant: Invariant) -> bool:
        return trusted_region(invariant).confirmed

    def mean_drift(self, invariant: Invariant, sample: Sample) -> float:
        plane = plane_of(invariant)
        before, after = plane.inward(*sample.points), plane.inward(*sample.images)
        return float(np.mean(displacement(plane, before, after) / np.hypot(*before)))
