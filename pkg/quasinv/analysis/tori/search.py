"""Where to fit in two planes: over the ellipsoids of a beam."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from quasinv.analysis.core import core_amplitude, rough_amplitude_from
from quasinv.analysis.search import Candidate, Search
from quasinv.analysis.tori.level_tori import tori_of
from quasinv.analysis.tori.normalised import drift_at, pair_of
from quasinv.maps.local.frame import directions
from quasinv.theory.fit import fit
from quasinv.theory.invariant import InvariantPair
from quasinv.theory.samples import Sample

_WITHOUT_SERIES = 0.2, 0.05, 0.01  # of the map's length, for a first fit
# Candidates that one resonance stops reach equally far. The one that drifts least beyond it wins.
_EQUAL, _BEYOND = 1.05, 1.2
# A candidate is searched from the first share of the best size so far. If it fails there it is
# given the second, and so is tried only if tracking overrules the best.
_SHORT, _OUTDONE = 0.76, 0.5


class TorusSearch(Search[InvariantPair]):
    """Sizes are amplitudes."""

    # A fit has to hold the whole of each torus, which reaches past the ellipsoid that it starts on.
    stages = (7, 1.5, 2), (9, 1.35, 1)
    quick_series = 3
    worthwhile = challenge = 1.1

    def size(self, invariant: InvariantPair, fine: bool) -> float:
        tori = tori_of(invariant)
        if fine or not self.largest:
            return core_amplitude(tori, fine=fine)
        return rough_amplitude_from(tori, _SHORT * self.largest) or _OUTDONE * self.largest

    def _fit(self, order: int, amplitude: float) -> Callable[[], InvariantPair]:
        return lambda: InvariantPair(fit(self.map, order, amplitude, self.aspect))

    def first_fits(self) -> Iterator[Callable[[], InvariantPair]]:
        for share in _WITHOUT_SERIES:
            if self.largest < (amplitude := share * self.map.internal.cell.scale.length) / 3:
                yield self._fit(self.stages[0][0], amplitude)

    def wider_fit(self, order: int, stride: float) -> Callable[[], InvariantPair] | None:
        best = max(self.found, key=lambda candidate: candidate.size).invariant
        # A fit seldom gains on a series of a higher order.
        return self._fit(order, stride * self.largest) if order >= best.order else None

    def ranked(self) -> list[Candidate[InvariantPair]]:
        largest = self.largest

        def rank(candidate: Candidate[InvariantPair]) -> tuple[float, float]:
            if not 0 < largest <= _EQUAL * candidate.size < math.inf:
                return -candidate.size, 0.0 if largest else candidate.invariant.order
            pair = pair_of(candidate.invariant)
            beyond = directions(4, 200) * pair.shape * _BEYOND * largest
            drift = drift_at(pair, pair.inward(self.map.internal.frame.outward(*beyond)), 1)
            return -largest, float(np.nan_to_num(np.median(drift), nan=np.inf))

        return sorted(self.found, key=rank)

    def mean_drift(self, invariant: InvariantPair, sample: Sample) -> float:
        """The tenth of the points that are worst, next to the axes, is left out."""
        pair = pair_of(invariant)
        drift = drift_at(pair, pair.inward(sample.points), 1)
        return float(np.sort(drift)[: 9 * sample.count // 10].mean())
