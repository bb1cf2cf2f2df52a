"""How a ring's tunes depend on the momentum."""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from quasinv import limits
from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Map, require_ring

_NODES = np.cos(np.pi * (np.arange(13) + 0.5) / 13)
_SPANS = 4e-3 / 3.0 ** np.arange(7)  # in delta: the widest over which the tunes are smooth is taken
_SMOOTH = 1e-11  # in tune, for the last terms of their Chebyshev series


def chromaticity(m: Map, terms: int = 3) -> Floats:
    """[mode, k]: the coefficient of delta**(k + 1) in each tune, about the ring's own momentum.

    These are Taylor coefficients, so the second is half of Q''. delta is dp/p.

    >>> import quasinv as qi
    >>> chromaticity(qi.demo_ring("xy"), 1).shape
    (2, 1)
    """
    ring = require_ring(m, "The chromaticity").internal
    terms = limits.whole_number(terms, "The number of terms", 1, limits.CHROMATIC_TERMS)
    ring.require_stable()
    ring.at(ring.chain.delta + _SPANS[0])  # refuses a ring that is known at one momentum only
    for span in _SPANS.tolist():
        shifts = np.array([_shifts(ring, span * node) for node in _NODES]).T
        if not np.isfinite(shifts).all():
            continue
        series = [Chebyshev.fit(span * _NODES, x, len(_NODES) - 1, [-span, span]) for x in shifts]
        if max(np.abs(x.coef[-2:]).max() for x in series) < _SMOOTH:
            powers = [x.convert(kind=Polynomial, domain=[-1, 1]).coef for x in series]
            return np.array([np.pad(x, (0, terms))[1 : terms + 1] for x in powers])
    raise MapError(
        "The tunes are not smooth in the momentum: the ring is next to a stop band or a coupling "
        "resonance. Move the tunes."
    )


def _shifts(ring: LatticeModel, offset: float) -> Floats:
    """Of the tunes, this far from the ring's momentum; NaN without stable motion."""
    modes = [k // 2 for k in ring.own[::2]]
    try:
        there = ring.at(ring.chain.delta + offset).frame.modes
    except MapError:
        return np.full(len(modes), np.nan)
    apart = np.array([there[k].tune - ring.chain.frame.modes[k].tune for k in modes])
    return np.asarray(ring.repeats * (apart - np.rint(apart)))
