"""Looks for the pair of invariants that is trusted furthest, and holds the result."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from quasinv import progress
from quasinv.analysis.common.trial import TOLERANCE
from quasinv.analysis.coupled import answers
from quasinv.analysis.coupled.surface import drift_at, surface_of
from quasinv.analysis.coupled.trust import COARSE, Ball, ball_of
from quasinv.errors import LimitError, MapError
from quasinv.maps.local.frame import directions
from quasinv.maps.map import Map
from quasinv.theory.coupled.fit import Sample, fit, sample_for
from quasinv.theory.coupled.invariant import InvariantPair

# (order, how much further out than the best so far, most tries). A fit has to hold the whole of
# each torus, which reaches past the ellipsoid that it starts on.
_STAGES = ((7, 1.5, 2), (9, 1.35, 1))
_WITHOUT_SERIES = 0.2, 0.05, 0.01  # of the map's length, for a first fit
_WORTHWHILE = 1.1  # the gain in amplitude for which a stage is tried again
# Candidates that one resonance stops reach equally far. The one that drifts least beyond it wins.
_EQUAL, _BEYOND = 1.05, 1.2


@dataclass(frozen=True, repr=False)
class CoupledAnalysis:
    """What a map of two planes confirms of its best invariants."""

    invariant: InvariantPair

    @property
    def map(self) -> Map:
        return self.invariant.map

    @property
    def trusted_amplitude(self) -> float:
        """Inside the linear ellipsoid that reaches this far in x, every answer holds."""
        return answers.trusted_amplitude(self.invariant, TOLERANCE)

    @property
    def truncation_amplitude(self) -> float:
        """Where the terms that a Taylor map lacks would end the trust; infinite for a formula."""
        return self.map.internal.truncation.amplitude(TOLERANCE)

    @property
    def limited_by(self) -> str:
        """What ends the trust, in words: a resonance, the drift of K, or the map's degree."""
        return ball_of(surface_of(self.invariant)).limit

    def tune(self, q: Any, p: Any) -> Any:
        """See `quasinv.tune`."""
        return answers.tune(self.invariant, q, p, True)

    def __repr__(self) -> str:
        return (
            "<Analysis: tunes {:.6f} and {:.6f}; ".format(*self.map.tunes)
            + f"K {self.invariant.internal.title}; "
            + f"trusted to amplitude {self.trusted_amplitude:.4g}, limited by {self.limited_by}>"
        )


def best_trusted(
    m: Map, series: Iterable[Callable[[], InvariantPair]], aspect: Fraction
) -> InvariantPair:
    found: list[tuple[float, InvariantPair]] = []

    def reach() -> float:
        return max((radius for radius, _ in found), default=0.0)

    def consider(make: Callable[[], InvariantPair]) -> bool:
        before = reach()
        progress.doing(f"candidate {len(found) + 1}")
        with suppress(MapError, LimitError, np.linalg.LinAlgError):  # a pole, or a loss in one turn
            if before < math.inf:
                surface = surface_of(K := make())
                found.append((Ball(surface, TOLERANCE, COARSE).radius * surface.length, K))
        return reach() > _WORTHWHILE * before

    def fitted(order: int, amplitude: float) -> Callable[[], InvariantPair]:
        return lambda: InvariantPair(fit(sample_for(m, order, amplitude, aspect), order))

    for make in series:
        consider(make)
    for share in _WITHOUT_SERIES:
        if reach() < share * m.internal.cell.scale.length / 3:
            consider(fitted(_STAGES[0][0], share * m.internal.cell.scale.length))
    for order, stride, tries in _STAGES:
        for _ in range(tries):
            if not reach() or not consider(fitted(order, stride * reach())):
                break
    if not found:
        raise MapError("No invariants hold near this fixed point. Check that the map is smooth.")
    furthest = reach()

    def rank(candidate: tuple[float, InvariantPair]) -> tuple[float, float]:
        radius, surface = candidate[0], surface_of(candidate[1])
        if not 0 < furthest <= _EQUAL * radius < math.inf:
            return -radius, 0.0
        z = surface.inward(
            m.internal.frame.outward(*directions(4, 200) * surface.shape * _BEYOND * furthest)
        )
        return -furthest, float(np.nan_to_num(np.median(drift_at(surface, z, 1)), nan=np.inf))

    progress.doing("confirming by tracking")
    ranked = sorted(found, key=rank)
    best, most = ranked[0][1], 0.0
    for promise, K in ranked:
        if promise <= _WORTHWHILE * most:
            break
        if (amplitude := answers.trusted_amplitude(K, TOLERANCE)) > most:
            best, most = K, amplitude
    return best


def mean_drift(K: InvariantPair, sample: Sample) -> float:
    """The tenth of the points that are worst, next to the axes, is left out."""
    surface = surface_of(K)
    z = surface.inward(surface.model.frame.outward(*sample.before * sample.sizes))
    return float(np.sort(drift_at(surface, z, 1))[: 9 * sample.count // 10].mean())
