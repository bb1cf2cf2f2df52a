"""Joins the mathematics and the cache."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from quasinv import arrays, limits
from quasinv.analysis.choice import least_drift
from quasinv.analysis.overview import Analysis
from quasinv.analysis.search import best_trusted
from quasinv.maps.map import Map, require_map
from quasinv.store import codec
from quasinv.store.cache import CacheChoice, choose
from quasinv.theory.plane.derive import derive
from quasinv.theory.plane.fit import Sample, fit
from quasinv.theory.plane.invariant import Invariant, presented
from quasinv.theory.plane.plan import highest_order
from quasinv.theory.plane.problem import pose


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
        return presented(derive(problem))
    return presented(
        store.internal.recall(problem, m)
        or store.internal.fetch(
            problem,
            [codec.series_key(problem)],
            partial(codec.decode_series, problem),
            partial(derive, problem),
            codec.encode,
        )
    )


def fit_invariant(m: Map, order: int, amplitude: float, *, cache: CacheChoice = True) -> Invariant:
    """The polynomial of degrees 2 to order + 2 that one turn of the true map changes least.

    It is fitted over the linear ellipse that reaches `amplitude` in q from the fixed point, and
    means nothing outside it. It needs no series, so it takes maps that can only be tracked. Far
    out it is better than a series, and close to the fixed point worse.
    """
    order = limits.whole_number(order, "The order of a fit", 0, limits.FIT_ORDER)
    return _fitted(Sample(require_map(m), arrays.positive(amplitude, "amplitude")), order, cache)


def _fitted(sample: Sample, order: int, cache: CacheChoice) -> Invariant:
    m, store = sample.map, choose(cache)
    if store is None or m.internal.key is None:
        return fit(sample, order)
    key = codec.fit_key(m, order, sample.amplitude)
    decode = partial(codec.decode_fit, m, sample.amplitude)
    shelf = store.internal
    return presented(
        shelf.recall(key, m)
        or shelf.fetch(key, [key], decode, lambda: fit(sample, order).internal, codec.encode)
    )


def best_invariant(
    m: Map, amplitude: float, *, max_order: int = 20, cache: CacheChoice = True
) -> Invariant:
    """The averaged, plain or fitted invariant with the least drift within `amplitude`.

    The drift is measured on points that no fit has seen. A series is preferred to a fit, and a
    lower order to a higher, unless the other drifts less than half as much.
    """
    top = limits.whole_number(max_order, "max_order", 0, limits.FIT_ORDER)
    sample = Sample(require_map(m), arrays.positive(amplitude, "amplitude"))
    trial = Sample(m, sample.amplitude, 17, 61)
    _ = trial.after  # refuses an unstable map, or too large an amplitude
    orders = sorted({*range(2, top, 2), top})
    series = sorted({*range(min(top, 8)), *orders})
    families = [
        [partial(invariant, m, n, method, cache=cache) for n in series]
        for method in ("averaged", "plain")
    ]
    return least_drift([*families, [partial(_fitted, sample, n, cache) for n in orders]], trial)


def analyse(m: Map, *, cache: CacheChoice = True) -> Analysis:
    """The invariant that is trusted furthest, with its region and islands. No order is needed.

    Averaged series are tried first, and then fits over a growing region.

    >>> import quasinv as qi
    >>> found = analyse(qi.henon_cubic(-0.1))
    >>> found.region.confirmed, str(found.islands[0].tune)
    (True, '1/4')
    """
    _ = require_map(m).tune  # refuses an unstable map, or free parameters
    m.internal.require_at_hand()
    orders = sorted({highest_order(m, "averaged", n) for n in (6, 10, 14)} - {-1})
    return Analysis(best_trusted(m, [partial(invariant, m, n, cache=cache) for n in orders]))
