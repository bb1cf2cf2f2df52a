"""The symmetry lines of a map in McMillan form."""

import numbers

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits
from quasinv.arrays import Floats, Real
from quasinv.errors import InputError, MapError, shown
from quasinv.maps.map import Map, require_planar
from quasinv.tracking.cycles import follow
from quasinv.tracking.engine import Parameters, launch


def symmetry_line(
    m: Map, line: int, t: ArrayLike, *, parameters: Parameters = None
) -> tuple[Real, Real]:
    """Points (q, p) with q = t on line 1, p = q, or on line 2, p = f(q) / 2.

    The map is the product of reflections in these lines, so symmetric cycles cross them.

    >>> from quasinv import henon_quadratic
    >>> print(symmetry_line(henon_quadratic(0.5), 2, 1.0)[1])
    0.75
    """
    if not (isinstance(line, numbers.Real) and line in (1, 2)):
        raise InputError(f"The symmetry lines are 1 and 2, not {shown(line)}.")
    t = arrays.real(t, "t", limits.PARTICLES)
    motion, shape, (q, zero) = launch(require_planar(m, "A symmetry line"), t, 0.0, parameters)
    if not motion.reversible:
        raise MapError("Only a map in McMillan form has these lines. Make it with mcmillan_form.")
    with np.errstate(all="ignore"):
        p = q if line == 1 else motion.step(zero, q)[1] / 2
    return arrays.shaped(q.copy(), shape), arrays.shaped(p.copy(), shape)


def cycle_condition(
    m: Map, line: int, period: int, t: ArrayLike, parameters: Parameters
) -> tuple[Floats, Floats]:
    """What vanishes where a cycle of exactly this period crosses the line, and its trace there."""
    motion, shape, (q, p) = launch(m, *symmetry_line(m, line, t, parameters=parameters), parameters)
    with np.errstate(all="ignore"):
        points, ((a, _), (_, d)) = follow(motion, q, p, period)
        x = [*points[:, 0], points[-1, 1]]
        # The sequence of q is mirrored about its start, and so again half a period on.
        exact: dict[int, Floats] = {}
        for n in (n for n in range(1, period + 1) if period % n == 0):
            total = n + 2 - line
            exact[n] = x[(total - 1) // 2] - x[total - (total - 1) // 2]
            for shorter in (k for k in exact if k < n and n % k == 0):
                exact[n] = exact[n] / exact[shorter]
    return exact[period].reshape(shape), (a + d).reshape(shape)
