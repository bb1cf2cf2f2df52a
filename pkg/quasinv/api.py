"""Joins the mathematics and the cache."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from quasinv import arrays, limits, progress
from quasinv.analysis.common.cell import cell_of, ring_invariant
from quasinv.analysis.common.choice import least_drift
from quasinv.analysis.coupled import search as coupled_search
from quasinv.analysis.plane import search
from quasinv.analysis.plane.overview import Analysis
from quasinv.errors import InputError
from quasinv.maps.map import Map, require_map
from quasinv.store import codec
from quasinv.store.cache import CacheChoice, choose
from quasinv.theory.coupled import derive as coupled_derive
from quasinv.theory.coupled import fit as coupled_fit
from quasinv.theory.coupled import problem as coupled
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.theory.plane.derive import derive
from quasinv.theory.plane.fit import Sample, fit
from quasinv.theory.plane.invariant import Invariant, presented
from quasinv.theory.plane.plan import highest_order
from quasinv.theory.plane.problem import pose

_TRIAL_POINTS = 600  # on which candidates in four variables are compared
_BEST_COUPLED_ORDER = 9  # beyond it a fit takes many seconds, and a series seldom gains


def _aspect_for(m: Map, aspect: Any) -> Fraction:
    found = Fraction(1) if type(aspect) is int and aspect == 1 else coupled.checked_aspect(aspect)
    if require_map(m).variables == 2 and found != 1:
        raise InputError('aspect= is for maps of two planes. Leave it out, or give plane="xy".')
    return found


def _kept(cache: CacheChoice, request: Any, m: Map, keys: Any, decode: Any, make: Any) -> Any:
    if (store := choose(cache)) is None:
        return make()
    encode = codec.encode if m.variables == 2 else codec.encode_pair
    return store.internal.fetch(request, m, keys, decode, make, encode)


def invariant(
    m: Map,
    order: int,
    method: str = "averaged",
    *,
    constants: Sequence[Any] | str | None = None,
    cache: CacheChoice = True,
    aspect: Any = 1,
) -> Any:
    """The polynomial K of degrees 2 to order + 2 that the map conserves through that degree.

    That leaves constants C_k open. "averaged" picks those that minimise the leading residual,
    and on a resonance gives the resonant invariant. "plain" sets them to zero, or to
    `constants`: numbers, names, or "free" for C_1, C_2, ... "square-matrix" is Yu's |w0|**2.
    `cache` is False, a path, or a `Cache`.

    A map of two planes has an `InvariantPair`, averaged over a beam that is `aspect` times as
    high as it is wide. On a resonance that is driven it is refused, and near one it warns.

    >>> import quasinv as qi
    >>> qi.invariant(qi.henon_cubic("-1/10"), 2).constants
    (Fraction(-200, 57),)
    """
    aspect = _aspect_for(m, aspect)
    if m.variables > 2:
        posed = coupled.pose(m, order, method, aspect, constants)
        found = _pair(posed, cache)
        posed.warn_of_resonances()
        return found
    problem = pose(m, order, method, constants)
    decode, make = partial(codec.decode_series, problem), partial(derive, problem)
    return presented(_kept(cache, problem, m, lambda: [codec.series_key(problem)], decode, make))


def _pair(problem: coupled.Problem, cache: CacheChoice, quickly: bool = False) -> InvariantPair:
    keys, decode = partial(codec.pair_keys, problem), partial(codec.decode_pair, problem)
    make = partial(coupled_derive.derive, problem, quickly=quickly)
    return InvariantPair(_kept(cache, problem, problem.map, keys, decode, make))


def fit_invariant(
    m: Map, order: int, amplitude: float, *, cache: CacheChoice = True, aspect: Any = 1
) -> Any:
    """The polynomial of degrees 2 to order + 2 that one turn of the true map changes least.

    It is fitted over the linear ellipse that reaches `amplitude` in q from the fixed point, and
    means nothing outside it. It needs no series, so it takes maps that can only be tracked. Far
    out it is better than a series, and close to the fixed point worse. For two planes it is a
    pair, fitted over an ellipsoid that is `aspect` times as high as it is wide.
    """
    aspect, amplitude = _aspect_for(m, aspect), arrays.positive(amplitude, "amplitude")
    most = limits.FIT_ORDER if m.variables == 2 else limits.COUPLED_FIT_ORDER
    order = limits.whole_number(order, "The order of a fit", 0, most)
    if m.variables > 2:
        return _fitted_pair(m, order, amplitude, aspect, cache)
    return _fitted(Sample(m, amplitude), order, cache)


def _fitted(sample: Sample, order: int, cache: CacheChoice) -> Invariant:
    m, cache = sample.map, choose(cache) if sample.map.internal.key else False
    key, decode = (
        codec.fit_key(m, order, sample.amplitude),
        partial(codec.decode_fit, m, sample.amplitude),
    )
    return presented(
        _kept(cache or False, key, m, lambda: [key], decode, lambda: fit(sample, order).internal)
    )


def _fitted_pair(
    m: Map, order: int, amplitude: float, aspect: Fraction, cache: CacheChoice
) -> InvariantPair:
    def make() -> Any:
        return coupled_fit.fit(coupled_fit.sample_for(m, order, amplitude, aspect), order)

    keys = codec.fitted_pair_keys(m, order, amplitude, aspect)
    decode = partial(codec.decode_fitted_pair, m, amplitude, aspect)
    return InvariantPair(
        _kept(cache if m.internal.key else False, keys[0], m, lambda: keys, decode, make)
    )


def best_invariant(
    m: Map, amplitude: float, *, max_order: int = 20, cache: CacheChoice = True, aspect: Any = 1
) -> Any:
    """The averaged, plain or fitted invariant with the least drift within `amplitude`.

    The drift is measured on points that no fit has seen. A series is preferred to a fit, and a
    lower order to a higher, unless the other drifts less than half as much. For two planes,
    orders stop at 9.
    """
    top = limits.whole_number(max_order, "max_order", 0, limits.FIT_ORDER)
    aspect, amplitude = _aspect_for(m, aspect), arrays.positive(amplitude, "amplitude")
    if m.variables > 2:
        return _best_pair(m, amplitude, min(top, _BEST_COUPLED_ORDER), aspect, cache)
    sample, trial = Sample(m, amplitude), Sample(m, amplitude, 17, 61)
    _ = trial.after  # refuses an unstable map, or too large an amplitude
    orders = sorted({*range(2, top, 2), top})
    series = sorted({*range(min(top, 8)), *orders})
    families = [
        [partial(_series, m, n, method, cache) for n in series] for method in ("averaged", "plain")
    ]
    fits = [partial(_fitted, sample, n, cache) for n in orders]
    return least_drift([*families, fits], partial(search.mean_drift, sample=trial))


def _series(m: Map, order: int, method: str, cache: CacheChoice) -> Invariant:
    found: Invariant = invariant(cell_of(m), order, method, cache=cache)
    return ring_invariant(m, found)


def _series_pairs(
    m: Map, orders: Any, method: str, aspect: Fraction, cache: CacheChoice
) -> list[Any]:
    """In floats, since exact fractions take long and tell no more."""

    def make(order: int) -> InvariantPair:
        problem = coupled.Problem(cell_of(m), order, method, aspect, m.arithmetic == "exact")
        return ring_invariant(m, _pair(problem, cache, quickly=True))

    return [partial(make, n) for n in orders]


def _best_pair(m: Map, amplitude: float, top: int, aspect: Fraction, cache: CacheChoice) -> Any:
    trial = coupled_fit.Sample(m, amplitude, aspect, _TRIAL_POINTS, 0.2)
    _ = trial.after  # refuses an unstable map, or too large an amplitude
    averaged = _series_pairs(m, range(top + 1), "averaged", aspect, cache)
    plain = _series_pairs(m, range(top + 1), "plain", aspect, cache)
    fits = [
        partial(_fitted_pair, m, n, amplitude, aspect, cache)
        for n in sorted({*range(3, top, 2), top})
    ]
    return least_drift([averaged, plain, fits], partial(coupled_search.mean_drift, sample=trial))


def analyse(m: Map, *, cache: CacheChoice = True, aspect: Any = 1) -> Any:
    """The invariant that is trusted furthest, with its region and islands. No order is needed.

    Averaged series are tried first, and then fits over a growing region. For two planes the result
    has the pair of invariants, its trusted amplitude and its tunes. A periodic ring is analysed by
    its cell, and answers in its own tunes.

    >>> import quasinv as qi
    >>> found = analyse(qi.henon_cubic(-0.1))
    >>> found.region.confirmed, str(found.islands[0].tune)
    (True, '1/4')
    """
    aspect = _aspect_for(m, aspect)
    m.internal.require_stable()
    m.internal.require_at_hand()
    cell = cell_of(m)
    with progress.task("analyse"):
        if m.variables > 2:
            orders = sorted({coupled.highest_order(cell, "averaged", n) for n in (5, 7, 9)} - {-1})
            # These series take less time than opening the default cache does.
            pairs = _series_pairs(m, orders, "averaged", aspect, cache is not True and cache)
            return coupled_search.CoupledAnalysis(coupled_search.best_trusted(m, pairs, aspect))
        orders = sorted({highest_order(cell, "averaged", n) for n in (6, 10, 14)} - {-1})
        series = [partial(_series, m, n, "averaged", cache) for n in orders]
        return Analysis(search.best_trusted(m, series))
