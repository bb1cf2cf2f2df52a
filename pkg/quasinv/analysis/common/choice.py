"""Picks among invariants by their measured drift."""

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

from quasinv.errors import LimitError, MapError

K = TypeVar("K")

_ROUNDING = 1e-14
_PATIENCE = 4


def least_drift(families: Iterable[Iterable[Callable[[], K]]], drift: Callable[[K], float]) -> K:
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
            score = drift(candidate)
            own, stale = (score, 0) if score < own else (own, stale + 1)
            if score < lowest / 2:
                best, lowest = candidate, score
    if best is None:
        raise MapError("No invariant holds at this amplitude. Lower the amplitude.")
    return best
