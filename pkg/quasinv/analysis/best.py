"""The best invariant of a map: the one that is trusted furthest, or that drifts least."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import TypeVar

from quasinv.analysis.geometry import geometry_of
from quasinv.errors import LimitError, MapError
from quasinv.maps.map import Map
from quasinv.theory.samples import trial_sample

K = TypeVar("K")

_ROUNDING = 1e-14  # no invariant drifts less
_PATIENCE = 4  # orders without a gain, after which a family is given up


def best_trusted(m: Map, series: Sequence[Callable[[], K]], aspect: Fraction) -> K:
    """Of these `series`, in the order given, and of fits over a growing region."""
    found: K = geometry_of(m).search(m, aspect).run(series)
    return found


def least_drift(
    m: Map, families: Iterable[Iterable[Callable[[], K]]], amplitude: float, aspect: Fraction
) -> K:
    """Each family comes by rising order. A later invariant has to win by a factor of 2."""
    search, sample = geometry_of(m).search(m, aspect), trial_sample(m, amplitude, aspect)
    _ = sample.after  # refuses an unstable map, or too large an amplitude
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
            score = search.mean_drift(candidate, sample)
            own, stale = (score, 0) if score < own else (own, stale + 1)
            if score < lowest / 2:
                best, lowest = candidate, score
    if best is None:
        raise MapError("No invariant holds at this amplitude. Lower the amplitude.")
    return best
