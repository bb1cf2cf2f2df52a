"""The weight of a Birkhoff average (Das, Saiki, Sander and Yorke, 2017)."""

from functools import lru_cache

import numpy as np

from quasinv.arrays import (
    Floats,
)

# The midpoint rule is exact to rounding long before this many points.
_ENOUGH = 4096


def weights(turns: int, first: int = 0, last: int | None = None) -> Floats:
    """Of the turns from `first` to `last` in a run of this many."""
    phase = (np.arange(first, turns if last is None else last) + 0.5) / turns
    found: Floats = np.exp(-1 / (phase * (1 - phase)))
    return found


@lru_cache(maxsize=64)
def total(turns: int, power: int = 1) -> float:
    count = min(turns, _ENOUGH)
    return float((weights(count) ** power).sum()) * turns / count
