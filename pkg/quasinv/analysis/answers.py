"""The answers that invariants give in two variables or in four, as users ask for them."""

from collections.abc import Sequence

import numpy as np

from quasinv import arrays, limits
from quasinv.analysis.core import core_amplitude, warn_beyond_trust
from quasinv.analysis.geometry import level_sets_of
from quasinv.analysis.level_sets import S
from quasinv.analysis.particles import Particles
from quasinv.analysis.thresholds import TOLERANCE
from quasinv.arrays import Bools, Floats, PointsLike, Real, Reals
from quasinv.theory.invariant import AnyInvariant


def _warn_unless_held(particles: Particles[S]) -> None:
    if not particles.are_all(particles.holds):
        more = "qi.trusted(K, q, p) tells which"
        warn_beyond_trust(particles.levels, "Some points lie", more, stacklevel=4)


def tune(K: AnyInvariant, q: PointsLike, p: PointsLike, *, averaged: bool = True) -> Reals:
    """The tune of the level curve through each point, in [0, 1); of a level torus, both tunes.

    With K as a Hamiltonian, it is the time from z to its image over the curve's period
    (Danilov's theorem, arXiv:1910.08630), averaged over the curve; `averaged=False` takes it at
    the point alone. In an island that the map confirms it is the chain's rational tune. It is NaN
    for a particle that escapes, on an open curve, and in a fold of K. Points that are not
    `trusted` bring one warning.

    >>> import quasinv as qi
    >>> tune(qi.invariant(qi.henon_cubic(-0.1), 14), [0.1, 0.3], [0.1, 0.3]).round(10)
    array([0.2566461, 0.25     ])
    """
    particles = Particles(level_sets_of(K), q, p, averaged=averaged)
    _warn_unless_held(particles)
    return arrays.each_mode(list(particles.level_tunes), particles.shape)


def action(K: AnyInvariant, q: PointsLike, p: PointsLike) -> Reals:
    """J: the area inside the level curve through each point, over 2 pi; of a torus, both actions.

    In an island it is the action of that island's own curve. It is NaN for a particle that
    escapes, and on an open curve. Points that are not `trusted` bring one warning.
    """
    particles = Particles(level_sets_of(K, needs_map=False), q, p)
    _warn_unless_held(particles)
    return arrays.each_mode(list(particles.actions), particles.shape)


def trusted(
    K: AnyInvariant, q: PointsLike, p: PointsLike, tolerance: float = TOLERANCE
) -> bool | Bools:
    """True where the answers hold: the particle stays on its level, and the tune is that close.

    That is everywhere inside `trusted_amplitude`. Further out, as in an island, it is where the
    map confirms that very particle.

    >>> import quasinv as qi
    >>> trusted(qi.invariant(qi.henon_quadratic(tune=0.31), 6), [0.05, 2], 0)
    array([ True, False])
    """
    particles = Particles(level_sets_of(K), q, p, arrays.positive(tolerance, "tolerance"))
    return arrays.shaped(particles.holds, particles.shape)


def tune_error(K: AnyInvariant, q: PointsLike, p: PointsLike) -> Reals:
    """An error bar for `tune`; NaN where there is no tune.

    It is the distance from the particle's tracked tune with a margin, plus that tune's own doubt.
    For a Taylor map it includes an estimate for the terms that are cut off.
    """
    particles = Particles(level_sets_of(K), q, p)
    return arrays.each_mode(list(particles.level_errors), particles.shape)


def trusted_amplitude(K: AnyInvariant, tolerance: float = TOLERANCE) -> float:
    """The amplitude inside which every answer of K holds.

    There the tune is within `tolerance` of the tracked one, K drifts little and rises with the
    action, and particles stay. An amplitude is how far a linear ellipse reaches in q from the
    fixed point; in four variables, how far the beam's ellipsoid reaches in x. The result is found
    to 1 %, and is infinite for an invariant that holds everywhere.
    """
    return core_amplitude(level_sets_of(K), arrays.positive(tolerance, "tolerance"))


def drift(K: AnyInvariant, q: PointsLike, p: PointsLike, *, turns: int | None = None) -> Real:
    """How far one turn of the true map takes a particle off its level.

    It is |K(Tz) - K(z)| / |grad K| in normalised coordinates, kept finite at critical points, and
    the largest over the particle's first `turns`. In the plane it has the units of q, and takes
    three turns: a single one gives zero on a symmetry line, however wrong K is. In four variables
    it is the distance from the torus as a share of the amplitude, and takes one.
    """
    levels = level_sets_of(K)
    turns = levels.drift_turns if turns is None else turns
    turns = limits.whole_number(turns, "The number of turns", 1, 10**6)
    shape, points = arrays.points(K.map.variables, q, p)
    return arrays.shaped(levels.drift(levels.inward(points), turns), shape)


def tunes_and_trust(K: AnyInvariant, q: PointsLike, p: PointsLike) -> tuple[Floats, Bools]:
    """`tune` and `trusted` as arrays, for a picture that shows the trust in place of a warning."""
    particles = Particles(level_sets_of(K), q, p)
    tunes = arrays.each_mode(list(particles.level_tunes), particles.shape)
    return np.asarray(tunes), particles.holds.reshape(particles.shape)


def relative_drift(K: AnyInvariant, points: Sequence[Floats] | Floats, amplitude: float) -> Floats:
    """Of points [variable, particle] at this amplitude, as a share of it."""
    levels = level_sets_of(K)
    return levels.relative_drift(levels.inward(points), amplitude)
