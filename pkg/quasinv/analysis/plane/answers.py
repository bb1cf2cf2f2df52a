"""Tune and action at a user's points, with what the map says of them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv.analysis.common.cell import ring_tunes
from quasinv.analysis.common.harmonics import tune_step
from quasinv.analysis.common.trial import TOLERANCE, Trial, Verdict, warn_beyond_trust
from quasinv.analysis.plane.by_level import areas_in, tunes_in
from quasinv.analysis.plane.drift import worst_step
from quasinv.analysis.plane.landscape import Landscape, landscape_of
from quasinv.analysis.plane.rungs import errors_between, rung_on
from quasinv.analysis.plane.trust import Core, core_of
from quasinv.analysis.plane.tunes import linear_radius, tunes_at
from quasinv.arrays import Floats
from quasinv.theory.plane.invariant import Invariant


def _points(K: Invariant, q: ArrayLike, p: ArrayLike) -> tuple[Landscape, Any, Floats, Floats]:
    land = landscape_of(K)
    shape, points = arrays.broadcast(q=q, p=p)
    with np.errstate(all="ignore"):
        return land, shape, *land.inward(*points)


def _judge(core: Core, x: Floats, y: Floats, tolerance: float, tunes: Any = None) -> Verdict:
    """Outside the core, each point has to be confirmed by its own orbit."""
    land = core.land
    verdict = Verdict(core.holds(x, y), np.zeros(len(x), bool), np.zeros(len(x)))
    rest = np.flatnonzero(~verdict.trusted)
    if not len(rest) or not land.map.internal.is_at_hand:
        return verdict
    x, y = x[rest], y[rest]
    with np.errstate(all="ignore"):
        trial, radii = Trial(land.map, land.outward(x, y)), np.hypot(x, y)
        ours = tunes_at(land, np.where(trial.stays, x, np.nan), y) if tunes is None else tunes[rest]
        errors = trial.errors(ours)[0] + land.map.internal.missing_terms(radii * land.length)
        good = (errors <= tolerance) & (worst_step(land, x, y) <= tolerance * radii)
    verdict.trusted[rest] = trial.regular_among(good)
    verdict.escapes[rest], verdict.errors[rest] = ~trial.stays, errors
    return verdict


def _warn_of(K: Invariant, verdict: Verdict, x: Floats, y: Floats) -> None:
    if (~verdict.trusted & ~np.isnan(x + y)).any():
        more = "qi.trusted(K, q, p) tells which"
        warn_beyond_trust("Some points lie", K.internal, trusted_amplitude(K, TOLERANCE), more, 5)


def tune(K: Invariant, q: ArrayLike, p: ArrayLike, averaged: bool) -> Any:
    land, shape, x, y = _points(K, q, p)
    tunes = tunes_in(core_of(land), x, y) if averaged else tunes_at(land, x, y, False)
    verdict = _judge(core_of(land), x, y, TOLERANCE, tunes)
    _warn_of(K, verdict, x, y)
    return arrays.shaped(np.where(verdict.escapes, np.nan, ring_tunes(K.map, tunes)), shape)


def action(K: Invariant, q: ArrayLike, p: ArrayLike) -> Any:
    land, shape, x, y = _points(K, q, p)
    verdict = _judge(core_of(land), x, y, TOLERANCE)
    _warn_of(K, verdict, x, y)
    areas = areas_in(core_of(land), np.where(verdict.escapes, np.nan, x), y)
    return arrays.shaped(areas * land.area_unit / (2 * np.pi), shape)


def tunes_and_trust(K: Invariant, q: ArrayLike, p: ArrayLike) -> tuple[Any, Any]:
    """`tune` and `trusted` at once, for a caller that shows the trust in place of a warning."""
    land, shape, x, y = _points(K, q, p)
    tunes = tunes_in(core_of(land), x, y)
    verdict = _judge(core_of(land), x, y, TOLERANCE, tunes)
    tunes[verdict.escapes] = np.nan
    return arrays.shaped(ring_tunes(K.map, tunes), shape), arrays.shaped(verdict.trusted, shape)


def trusted(K: Invariant, q: ArrayLike, p: ArrayLike, tolerance: float) -> Any:
    land, shape, x, y = _points(K, q, p)
    return arrays.shaped(_judge(core_of(land, tolerance), x, y, tolerance).trusted, shape)


def tune_error(K: Invariant, q: ArrayLike, p: ArrayLike) -> Any:
    land, shape, x, y = _points(K, q, p)
    core = core_of(land)
    errors = _judge(core, x, y, TOLERANCE).errors
    least = linear_radius(land)
    for k in np.flatnonzero(core.holds(x, y) & bool(core.rungs)).tolist():
        # Closer in the tune is the linear one, which is no further off than that of this circle.
        is_linear = np.hypot(x[k], y[k]) < least
        curve = land.curve(*((least, 0.0) if is_linear else (x[k], y[k])))
        rung = rung_on(land, curve, len(core.rungs[0].x))
        error = errors_between(land, rung, rung, float(core.slopes(np.array(rung.level))))[0]
        shift = land.cells * abs(tune_step(land.cell.tune, rung.tune))
        errors[k] = min(error + is_linear * shift, TOLERANCE)
    return arrays.shaped(errors, shape)


def trusted_amplitude(K: Invariant, tolerance: float) -> float:
    land = landscape_of(K)
    return core_of(land, tolerance).radius * land.length


def drift(K: Invariant, q: ArrayLike, p: ArrayLike, turns: int) -> Any:
    land, shape, x, y = _points(K, q, p)
    return arrays.shaped(worst_step(land, x, y, turns) * land.length, shape)
