"""The symmetry lines of a map in McMillan form."""

from typing import Any

from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv.errors import MapError
from quasinv.maps.base import Map
from quasinv.tracking.motion import Parameters, launch


def symmetry_line(
    m: Map, line: int, t: ArrayLike, *, parameters: Parameters = None
) -> tuple[Any, Any]:
    """Points (q, p) with q = t on line 1, p = q, or on line 2, p = f(q) / 2.

    The map is the product of reflections in these lines, so symmetric cycles cross them.

    >>> from quasinv import henon_quadratic
    >>> print(symmetry_line(henon_quadratic(0.5), 2, 1.0)[1])
    0.75
    """
    motion, shape, q, zero = launch(m, t, 0.0, parameters)
    if not motion.reversible:
        raise MapError("Only a map in McMillan form has these lines. Make it with mcmillan_form.")
    if line not in (1, 2):
        raise MapError(f"The symmetry lines are 1 and 2, not {line!r:.60}.")
    p = q if line == 1 else motion.step(zero, q)[1] / 2
    return arrays.shaped(q.copy(), shape), arrays.shaped(p.copy(), shape)
