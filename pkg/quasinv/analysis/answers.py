"""Tune and action at a user's points, with what the map says of them."""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quasinv import arrays
from quasinv.analysis.drift import worst_step
from quasinv.analysis.landscape import Landscape, landscape_of
from quasinv.analysis.rungs import errors_between, rung_on, tune_step
from quasinv.analysis.truncation import missing_terms
from quasinv.analysis.trust import TOLERANCE, Core, core_of, stays_with_twin, trial
from quasinv.analysis.tunes import areas_at, linear_radius, tunes_at
from quasinv.arrays import Floats
from quasinv.errors import QuasinvWarning
from quasinv.theory.plane.invariant import Invariant

# Where the two halves of a tracked tune differ by more, the orbit may be chaotic and leave later.
_REGULAR = 1e-8
_TRACKING_FLOOR = 1e-12  # of a tracked tune's error


class _Verdict(NamedTuple):
    """For each point. Those in the core are not tracked, and have `errors` of zero."""

    trusted: NDArray[np.bool_]
    escapes: NDArray[np.bool_]
    errors: Floats


def _points(K: Invariant, q: ArrayLike, p: ArrayLike) -> tuple[Landscape, Any, Floats, Floats]:
    land = landscape_of(K)
    shape, points = arrays.broadcast(q=q, p=p)
    with np.errstate(all="ignore"):
        return land, shape, *land.inward(*points)


def _judge(core: Core, x: Floats, y: Floats, tolerance: float, tunes: Any = None) -> _Verdict:
    """Outside the core, each point has to be confirmed by its own orbit."""
    land = core.land
    verdict = _Verdict(core.holds(x, y), np.zeros(len(x), bool), np.zeros(len(x)))
    rest = np.flatnonzero(~verdict.trusted)
    if not len(rest) or not land.map.internal.is_at_hand:
        return verdict
    x, y = x[rest], y[rest]
    with np.errstate(all="ignore"):
        tracked, doubt = trial(land.map, *land.outward(x, y))
        stays = np.isfinite(tracked)
        ours = tunes_at(land, np.where(stays, x, np.nan), y) if tunes is None else tunes[rest]
        radii = np.hypot(x, y)
        missing = missing_terms(land.map, radii * land.length)
        errors = 1.1 * np.abs(tune_step(tracked, ours)) + 2 * doubt + missing + _TRACKING_FLOOR
        steady = worst_step(land, x, y) <= tolerance * radii
        good = (errors <= tolerance) & (doubt < _REGULAR) & steady
        good[good] = stays_with_twin(land, x[good], y[good])
    verdict.trusted[rest] = good
    verdict.escapes[rest], verdict.errors[rest] = ~stays, errors
    return verdict


def _warn_of(K: Invariant, verdict: _Verdict, x: Floats, y: Floats) -> None:
    if (~verdict.trusted & ~np.isnan(x + y)).any():
        warn_beyond_trust(K, "Some points lie", "qi.trusted(K, q, p) tells which", stacklevel=4)


def warn_beyond_trust(K: Invariant, what: str, more: str, stacklevel: int) -> None:
    """The text holds no count, so that Python shows it once for each invariant and line."""
    land = landscape_of(K)
    message = (
        f"{what} beyond trust: the invariant ({K.internal.title}) holds to amplitude "
        f"{core_of(land).radius * land.length:.4g}, and {more}. qi.analyse(m) may reach further."
    )
    if not K.map.internal.is_at_hand:
        message = "Without the map, nothing confirms this answer. Give it to load as map=."
    warnings.warn(message, QuasinvWarning, stacklevel=stacklevel)


def tune(K: Invariant, q: ArrayLike, p: ArrayLike, *, averaged: bool = True) -> Any:
    """The tune on the level curve through each point, in [0, 1), by Danilov's theorem.

    With K as a Hamiltonian, it is the time from z to its image over the curve's period
    (arXiv:1910.08630), averaged over the curve; `averaged=False` takes it at the point alone.
    In an island that the map confirms it is the chain's rational tune. It is NaN for a particle
    that escapes, on an open curve, and in a fold of K. Points that are not `trusted` bring one
    warning.

    >>> import quasinv as qi
    >>> tune(qi.invariant(qi.henon_cubic(-0.1), 14), [0.1, 0.3], [0.1, 0.3]).round(10)
    array([0.2566461, 0.25     ])
    """
    land, shape, x, y = _points(K, q, p)
    K.map.internal.require_at_hand()
    tunes = tunes_at(land, x, y, averaged)
    verdict = _judge(core_of(land), x, y, TOLERANCE, tunes)
    _warn_of(K, verdict, x, y)
    return arrays.shaped(np.where(verdict.escapes, np.nan, tunes), shape)


def action(K: Invariant, q: ArrayLike, p: ArrayLike) -> Any:
    """J: the area inside the level curve through each point, over 2 pi.

    In an island it is the action of that island's own curve. It is NaN for a particle that
    escapes, and on an open curve. Points that are not `trusted` bring one warning.
    """
    land, shape, x, y = _points(K, q, p)
    verdict = _judge(core_of(land), x, y, TOLERANCE)
    _warn_of(K, verdict, x, y)
    areas = areas_at(land, np.where(verdict.escapes, np.nan, x), y)
    return arrays.shaped(areas * land.area_unit / (2 * np.pi), shape)


def tunes_and_trust(K: Invariant, q: ArrayLike, p: ArrayLike) -> tuple[Any, Any]:
    """`tune` and `trusted` at once, for a caller that shows the trust in place of a warning."""
    land, shape, x, y = _points(K, q, p)
    K.map.internal.require_at_hand()
    tunes = tunes_at(land, x, y)
    verdict = _judge(core_of(land), x, y, TOLERANCE, tunes)
    tunes[verdict.escapes] = np.nan
    return arrays.shaped(tunes, shape), arrays.shaped(verdict.trusted, shape)


def trusted(K: Invariant, q: ArrayLike, p: ArrayLike, tolerance: float = TOLERANCE) -> Any:
    """True where the answers hold: the particle stays on its curve, and the tune is that close.

    That is all over the level curves that `trusted_amplitude` is measured in. Further out, as in
    an island, it is where tracking that very particle confirms it.

    >>> import quasinv as qi
    >>> trusted(qi.invariant(qi.henon_quadratic(tune=0.31), 6), [0.05, 2], 0)
    array([ True, False])
    """
    land, shape, x, y = _points(K, q, p)
    tolerance = arrays.positive(tolerance, "tolerance")
    K.map.internal.require_at_hand()
    return arrays.shaped(_judge(core_of(land, tolerance), x, y, tolerance).trusted, shape)


def tune_error(K: Invariant, q: ArrayLike, p: ArrayLike) -> Any:
    """An error bar for `tune`; NaN where there is no tune.

    On trusted level curves it comes from one turn of the map, and elsewhere from tracking. For a
    Taylor map it includes an estimate for the terms that are cut off.
    """
    land, shape, x, y = _points(K, q, p)
    K.map.internal.require_at_hand()
    core = core_of(land)
    errors = _judge(core, x, y, TOLERANCE).errors
    least = linear_radius(land)
    for k in np.flatnonzero(core.holds(x, y) & bool(core.rungs)).tolist():
        # Closer in the tune is the linear one, which is no further off than that of this circle.
        is_linear = np.hypot(x[k], y[k]) < least
        curve = land.curve(*((least, 0.0) if is_linear else (x[k], y[k])))
        rung = rung_on(land, curve, len(core.rungs[0].x))
        error = errors_between(rung, rung, float(core.slopes(np.array(rung.level))))[0]
        errors[k] = min(error + is_linear * abs(tune_step(K.map.tune, rung.tune)), TOLERANCE)
    return arrays.shaped(errors, shape)
