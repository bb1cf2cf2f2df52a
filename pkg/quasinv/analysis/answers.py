"""The answers that invariants give in two variables or in four, as users ask for them."""

from typing import Any

from quasinv import arrays, limits
from quasinv.analysis.common.trial import TOLERANCE
from quasinv.analysis.coupled import answers as coupled
from quasinv.analysis.plane import answers as plane
from quasinv.analysis.plane.drift import TURNS
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.theory.either import AnyInvariant, require_invariants


def _answers_for(K: AnyInvariant, needs_map: bool = True) -> Any:
    model = require_invariants(K).map.internal
    if needs_map:
        model.require_at_hand()
    return coupled if isinstance(K, InvariantPair) else plane


def tune(K: AnyInvariant, q: Any, p: Any, *, averaged: bool = True) -> Any:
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
    return _answers_for(K).tune(K, q, p, averaged)


def action(K: AnyInvariant, q: Any, p: Any) -> Any:
    """J: the area inside the level curve through each point, over 2 pi; of a torus, both actions.

    In an island it is the action of that island's own curve. It is NaN for a particle that
    escapes, and on an open curve. Points that are not `trusted` bring one warning.
    """
    return _answers_for(K, needs_map=False).action(K, q, p)


def trusted(K: AnyInvariant, q: Any, p: Any, tolerance: float = TOLERANCE) -> Any:
    """True where the answers hold: the particle stays on its level, and the tune is that close.

    That is everywhere inside `trusted_amplitude`. Further out, as in an island, it is where the
    map confirms that very particle.

    >>> import quasinv as qi
    >>> trusted(qi.invariant(qi.henon_quadratic(tune=0.31), 6), [0.05, 2], 0)
    array([ True, False])
    """
    return _answers_for(K).trusted(K, q, p, arrays.positive(tolerance, "tolerance"))


def tune_error(K: AnyInvariant, q: Any, p: Any) -> Any:
    """An error bar for `tune`; NaN where there is no tune.

    On trusted levels it comes from one turn of the map, and elsewhere from tracking. For a Taylor
    map it includes an estimate for the terms that are cut off.
    """
    return _answers_for(K).tune_error(K, q, p)


def trusted_amplitude(K: AnyInvariant, tolerance: float = TOLERANCE) -> float:
    """The amplitude inside which every answer of K holds.

    There the tune is within `tolerance` of the tracked one, K drifts little and rises with the
    action, and particles stay. An amplitude is how far a linear ellipse reaches in q from the
    fixed point; in four variables, how far the beam's ellipsoid reaches in x. The result is found
    to 1 %, and is infinite for an invariant that holds everywhere.
    """
    return float(_answers_for(K).trusted_amplitude(K, arrays.positive(tolerance, "tolerance")))


def drift(K: AnyInvariant, q: Any, p: Any, *, turns: int | None = None) -> Any:
    """How far one turn of the true map takes a particle off its level.

    It is |K(Tz) - K(z)| / |grad K| in normalised coordinates, kept finite at critical points, and
    the largest over the particle's first `turns`. In the plane it has the units of q, and takes
    three turns: a single one gives zero on a symmetry line, however wrong K is. In four variables
    it is the distance from the torus as a share of the amplitude, and takes one.
    """
    if turns is None:
        turns = TURNS if require_invariants(K).map.variables == 2 else 1
    return _answers_for(K).drift(
        K, q, p, limits.whole_number(turns, "The number of turns", 1, 10**6)
    )
