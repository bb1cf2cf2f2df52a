"""Joins the mathematics and the cache."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from quasinv import arrays, limits, progress
from quasinv.analysis import saved
from quasinv.analysis.best import best_trusted, least_drift
from quasinv.analysis.cell import cell_of, ring_invariant
from quasinv.analysis.result import Analysis
from quasinv.errors import LimitError
from quasinv.maps.map import Map
from quasinv.store import codec, costs, ring_series, work
from quasinv.store.cache import CacheChoice, choose, is_default
from quasinv.theory import resonances
from quasinv.theory.coefficients import Coefficients
from quasinv.theory.fit import fitter
from quasinv.theory.invariant import AnyInvariant, presented
from quasinv.theory.problem import Problem, checked_aspect, highest_order, pose
from quasinv.theory.solve import derive

Candidate = Callable[[], AnyInvariant]


class _Effort(NamedTuple):
    """How far the searches go. Each mode multiplies the number of terms."""

    fit_order: int
    best_order: int  # beyond it a fit takes many seconds, and a series seldom gains
    every_order_below: int  # above, best_invariant tries the series of every other order
    first_fit: int
    analysed_orders: tuple[int, ...]  # order 0 has no pole, so a resonance leaves that at least
    in_floats: bool  # exact fractions would take long, and tell no more


_EFFORT = {
    2: _Effort(limits.FIT_ORDER, limits.FIT_ORDER, 8, 2, (6, 10, 14), in_floats=False),
    4: _Effort(limits.COUPLED_FIT_ORDER, 9, 9, 3, (9, 5, 0), in_floats=True),
}


def _solved(problem: Problem, cache: CacheChoice, quickly: bool = False) -> AnyInvariant:
    if (store := choose(cache)) is None:
        return presented(derive(problem, quickly=quickly))
    model, degree, is_optional = problem.map.internal, problem.order + 3, is_default(cache)

    def make() -> Coefficients:
        series_store = store if costs.series_is_slow(model, degree) else None
        with ring_series.kept(model, series_store, degree):
            if is_optional and costs.solve_is_quick(problem):
                with suppress(LimitError):  # it needs balls, which are slow
                    return derive(problem, quickly=True)
            keys, decode = codec.series_keys(problem), partial(codec.decode_series, problem)
            return store.internal.fetch(keys, decode, partial(derive, problem, quickly=quickly))

    return presented(store.internal.remembered((problem, is_optional), problem.map, make))


def _series(
    m: Map, orders: Iterable[int], method: str, aspect: Fraction, cache: CacheChoice
) -> list[Candidate]:
    """A periodic ring's are solved for its cell."""
    quickly = _EFFORT[m.variables].in_floats

    def make(order: int) -> AnyInvariant:
        problem = Problem(cell_of(m), order, method, aspect, quickly and m.arithmetic == "exact")
        return ring_invariant(m, _solved(problem, cache, quickly))

    return [partial(make, n) for n in orders]


def _fits(
    m: Map, orders: Iterable[int], amplitude: float, aspect: Fraction, cache: CacheChoice
) -> list[Candidate]:
    fit, decode = fitter(m, amplitude, aspect), partial(codec.decode_fit, m, amplitude, aspect)

    def make(order: int) -> AnyInvariant:
        if not m.internal.key or (store := choose(cache)) is None:
            return presented(fit(order))
        keys = codec.fit_keys(m, order, amplitude, aspect)
        fetch = partial(store.internal.fetch, keys, decode, partial(fit, order))
        return presented(store.internal.remembered(keys[0], m, fetch))

    return [partial(make, n) for n in orders]


def invariant(
    m: Map,
    order: int,
    method: str = "averaged",
    *,
    constants: Sequence[object] | str | None = None,
    cache: CacheChoice = True,
    aspect: float | Fraction | str = 1,
) -> AnyInvariant:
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
    problem = pose(m, order, method, aspect, constants)
    found = _solved(problem, cache)
    if problem.lines:
        resonances.warn_if_near(problem.lines, problem.symmetry)
    return found


def fit_invariant(
    m: Map,
    order: int,
    amplitude: float,
    *,
    cache: CacheChoice = True,
    aspect: float | Fraction | str = 1,
) -> AnyInvariant:
    """The polynomial of degrees 2 to order + 2 that one turn of the true map changes least.

    It is fitted over the linear ellipse that reaches `amplitude` in q from the fixed point, and
    means nothing outside it. It needs no series, so it takes maps that can only be tracked. Far
    out it is better than a series, and close to the fixed point worse. For two planes it is a
    pair, fitted over an ellipsoid that is `aspect` times as high as it is wide.
    """
    ratio, amplitude = checked_aspect(m, aspect), arrays.length(amplitude, "amplitude")
    order = limits.whole_number(order, "The order of a fit", 0, _EFFORT[m.variables].fit_order)
    return _fits(m, [order], amplitude, ratio, cache)[0]()


def best_invariant(
    m: Map,
    amplitude: float,
    *,
    max_order: int = 20,
    cache: CacheChoice = True,
    aspect: float | Fraction | str = 1,
) -> AnyInvariant:
    """The averaged, plain or fitted invariant with the least drift within `amplitude`.

    The drift is measured on points that no fit has seen. A series is preferred to a fit, and a
    lower order to a higher, unless the other drifts less than half as much. For two planes,
    orders stop at 9.
    """
    top = limits.whole_number(max_order, "max_order", 0, limits.FIT_ORDER)
    ratio, amplitude = checked_aspect(m, aspect), arrays.length(amplitude, "amplitude")
    effort = _EFFORT[m.variables]
    top = min(top, effort.best_order)
    fitted = sorted({*range(effort.first_fit, top, 2), top})
    solved = sorted({*range(min(top, effort.every_order_below)), *fitted})
    series = [_series(m, solved, method, ratio, cache) for method in ("averaged", "plain")]
    return least_drift(m, [*series, _fits(m, fitted, amplitude, ratio, cache)], amplitude, ratio)


def analyse(m: Map, *, cache: CacheChoice = True, aspect: float | Fraction | str = 1) -> Analysis:
    """The invariant that is trusted furthest, with its region and islands. No order is needed.

    Averaged series are tried first, and then fits over a growing region. For two planes the result
    has the pair of invariants, its trusted amplitude and its tunes. Where K fails, as on a
    resonance, the result's `tune` is tracked. A periodic ring is analysed by its cell, and answers
    in its own tunes. The cache keeps the invariant that is chosen, and how far it is trusted.

    >>> import quasinv as qi
    >>> found = analyse(qi.henon_cubic(-0.1))
    >>> found.region.confirmed, str(found.islands[0].tune)
    (True, '1/4')
    """
    ratio = checked_aspect(m, aspect)
    model = m.internal
    store = choose(cache) if model.key else None
    with ring_series.kept(model, store, 1):
        model.require_stable()
        model.require_at_hand()
        if store is None:
            return Analysis(_searched(m, ratio, cache))
        about = model.key, model.centre, model.periods, model.truncation, model.trial_turns, ratio
        # A cache that is passed must hold the series too, which the default one leaves out.
        keys = [work.key_of("analysis", type(model).__name__, *about, x) for x in (False, True)]
        keys = keys[: 1 + is_default(cache)]
        if (found := work.find(store, keys, partial(saved.restore, m))) is None:
            found = _searched(m, ratio, cache)
            work.keep(store, keys[-1], m.description, saved.describe(found))
        return Analysis(found)


def _searched(m: Map, aspect: Fraction, cache: CacheChoice) -> AnyInvariant:
    effort = _EFFORT[m.variables]
    own = False if is_default(cache) else cache  # the default cache keeps only the winner
    with progress.task("analyse"):
        known = (highest_order(cell_of(m), "averaged", n) for n in effort.analysed_orders)
        orders = dict.fromkeys(n for n in known if n >= 0)
        return best_trusted(m, _series(m, orders, "averaged", aspect, own), aspect)
