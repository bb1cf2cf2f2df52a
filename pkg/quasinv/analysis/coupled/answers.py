"""Both tunes and both actions at a user's points, with what the map says of them."""

from typing import Any

import numpy as np

from quasinv import arrays
from quasinv.analysis.common.cell import ring_tunes
from quasinv.analysis.common.trial import TOLERANCE, Trial, Verdict, trial_turns, warn_beyond_trust
from quasinv.analysis.coupled.surface import Modes, Surface, drift_at, points_on, surface_of
from quasinv.analysis.coupled.tori import Tori, tori_through
from quasinv.analysis.coupled.trust import ball_of, drift_limit, errors_between
from quasinv.errors import InputError
from quasinv.theory.coupled.invariant import InvariantPair

_LONGER = 8  # than a trial, since such a torus lies close to a strong resonance


def judged(surface: Surface, z: Modes, tolerance: float, tori: Tori | None = None) -> Verdict:
    """Outside the trusted ellipsoid, each point has to be confirmed by its own orbit."""
    radii = surface.radius(z)
    inside = (radii <= ball_of(surface, tolerance).radius) & np.isfinite(radii)
    verdict, rest = (
        Verdict(inside, np.zeros_like(inside), np.zeros(z.shape)),
        np.flatnonzero(~inside),
    )
    if len(rest):
        with np.errstate(all="ignore"):
            trial = Trial(surface.map, list(surface.outward(z[:, rest])))
            own = (
                tori_through(surface, np.where(trial.stays, z[:, rest], np.nan))
                if tori is None
                else tori[rest]
            )
            size = np.linalg.norm(z[:, rest], axis=0) * surface.length
            errors = trial.errors(own.tunes) + surface.map.internal.missing_terms(size)
            good = (errors.max(axis=0) <= tolerance) & (own.drift <= drift_limit(tolerance))
        inside[rest], verdict.escapes[rest] = trial.regular_among(good), ~trial.stays
        verdict.errors[:, rest] = errors
    return verdict


def _mend(surface: Surface, z: Modes, tori: Tori, trusted: Any) -> None:
    """Newton's method misses a rare torus inside the trusted region. Tracking gives its tunes."""
    if (missed := trusted & np.isnan(tori.tunes).any(axis=0)).any():
        turns = _LONGER * trial_turns(surface.map)
        trial = Trial(surface.map, list(surface.outward(z[:, missed])), turns)
        tori.tunes[:, missed] = np.where(trial.doubt < TOLERANCE, trial.tunes, np.nan)


def _answered(K: InvariantPair, q: Any, p: Any) -> tuple[Surface, tuple[int, ...], Tori]:
    K.map.internal.require_at_hand()
    surface, shape, z = points_on(K, q, p)
    tori = tori_through(surface, z)
    verdict = judged(surface, z, TOLERANCE, tori)
    if (~verdict.trusted & ~np.isnan(z).any(axis=0)).any():
        more = "qi.trusted(K, q, p) tells which"
        warn_beyond_trust("Some points lie", K.internal, trusted_amplitude(K, TOLERANCE), more, 5)
    tori[verdict.escapes] = Tori.blank(1)
    _mend(surface, z, tori, verdict.trusted)
    return surface, shape, tori


def tune(K: InvariantPair, q: Any, p: Any, averaged: bool) -> Any:
    if not averaged:
        raise InputError("In four variables the tunes are always averaged. Leave out averaged=.")
    _, shape, tori = _answered(K, q, p)
    return arrays.each_mode(list(ring_tunes(K.map, tori.tunes)), shape)


def action(K: InvariantPair, q: Any, p: Any) -> Any:
    surface, shape, tori = _answered(K, q, p)
    betas = np.array([[mode.beta] for mode in surface.model.frame.modes])
    return arrays.each_mode(list(tori.actions * surface.length**2 / betas), shape)


def trusted(K: InvariantPair, q: Any, p: Any, tolerance: float) -> Any:
    surface, shape, z = points_on(K, q, p)
    return arrays.shaped(judged(surface, z, tolerance).trusted, shape)


def tune_error(K: InvariantPair, q: Any, p: Any) -> Any:
    surface, shape, z = points_on(K, q, p)
    tori, ball, radii = tori_through(surface, z), ball_of(surface), surface.radius(z)
    errors, inside = judged(surface, z, TOLERANCE, tori).errors, radii <= ball.radius
    if ball.shells:
        errors[:, inside] = np.fmin(
            errors_between(surface, [tori[inside]], ball.slope_at(radii[inside]))[0], TOLERANCE
        )
    return arrays.each_mode(list(errors), shape)


def trusted_amplitude(K: InvariantPair, tolerance: float) -> float:
    surface = surface_of(K)
    return ball_of(surface, tolerance).radius * surface.length


def drift(K: InvariantPair, q: Any, p: Any, turns: int) -> Any:
    surface, shape, z = points_on(K, q, p)
    return arrays.shaped(drift_at(surface, z, turns), shape)
