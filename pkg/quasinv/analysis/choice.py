"""Picks among invariants by their measured drift."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from quasinv.analysis.drift import displacement
from quasinv.analysis.landscape import landscape_of
from quasinv.errors import LimitError, MapError
from quasinv.theory.plane.fit import Sample
from quasinv.theory.plane.invariant import Invariant

Family = Iterable[Callable[[], Invariant]]

_ROUNDING = 1e-14
_PATIENCE = 4


def least_drift(families: Iterable[Family], sample: Sample) -> Invariant:
    """Each family comes by rising order. A later invariant has to win by a factor of 2."""
    best, lowest = None, math.inf
    for family in families:
        own, stale = math.inf, 0
        for make in family:
            if lowest < _ROUNDING or stale == _PATIENCE:
                break
            try:
                candidate = make()
            except (MapError, LimitError):  # a pole, or more terms than the map has
                break
            score = _mean_drift(candidate, sample)
            own, stale = (score, 0) if score < own else (own, stale + 1)
            if score < lowest / 2:
                best, lowest = candidate, score
    if best is None:
        raise MapError("No invariant holds at this amplitude. Lower the amplitude.")
    return best


def _mean_drift(candidate: Invariant, sample: Sample) -> float:
    land = landscape_of(candidate)
    before, after = land.inward(*sample.before), land.inward(*sample.after)
    return float(np.mean(displacement(land, before, after) / np.hypot(*before)))
