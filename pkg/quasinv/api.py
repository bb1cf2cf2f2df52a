"""Joins the mathematics and the cache."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from quasinv.maps.base import Map
from quasinv.store import codec
from quasinv.store.cache import CacheChoice, choose
from quasinv.theory.derive import derive
from quasinv.theory.invariant import Invariant
from quasinv.theory.problem import pose


def invariant(
    m: Map,
    order: int,
    method: str = "averaged",
    *,
    constants: Sequence[Any] | str | None = None,
    cache: CacheChoice = True,
) -> Invariant:
    """The polynomial K of degrees 2 to order + 2 that the map conserves through that degree.

    That leaves constants C_k open. "averaged" picks those that minimise the leading residual,
    and on a resonance gives the resonant invariant. "plain" sets them to zero, or to
    `constants`: numbers, names, or "free" for C_1, C_2, ... "square-matrix" is Yu's |w0|**2.
    `cache` is False, a path, or a `Cache`.

    >>> import quasinv as qi
    >>> qi.invariant(qi.henon_cubic("-1/10"), 2).constants
    (Fraction(-200, 57),)
    """
    problem, store = pose(m, order, method, constants), choose(cache)
    if store is None:
        return derive(problem)
    return store._recall(problem, m) or store._fetch(
        problem,
        codec.series_key(problem),
        partial(codec.decode_series, problem),
        partial(derive, problem),
    )
