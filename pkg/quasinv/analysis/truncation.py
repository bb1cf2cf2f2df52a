"""How much the terms that a Taylor map lacks may matter."""

import math
from typing import Any

import numpy as np

from quasinv.maps.base import Map
from quasinv.maps.taylor import TaylorMap
from quasinv.numbers import grids


def missing_terms(m: Map, amplitude: Any) -> Any:
    """The displacement in one turn by the first unknown degree, as a share of the amplitude."""
    return (amplitude * _growth(m)) ** (m.degree or 1)


def truncation_amplitude(m: Map, tolerance: float) -> float:
    """The amplitude at which `missing_terms` reaches the tolerance; infinite for a whole map."""
    growth = _growth(m)
    return float(tolerance ** (1 / (m.degree or 1)) / growth) if growth else math.inf


def _growth(m: Map) -> float:
    """Each degree is about this times the amplitude larger than the last, going by the top two."""
    if not isinstance(m, TaylorMap) or m.degree < 2:
        return 0.0
    kept = vars(m)
    if "_growth" not in kept:
        sizes = _sizes(m)
        # A top degree that is zero says that the table is whole, unless the map is odd.
        top = [m.degree, m.degree - 1] if sizes[m.degree] or not sizes[2] else []
        kept["_growth"] = max((sizes[d] ** (1 / (d - 1)) for d in top if d > 1), default=0.0)
    return float(kept["_growth"])


def _sizes(m: TaylorMap) -> list[float]:
    """For each degree, the largest displacement on the unit circle of normalised coordinates."""
    angles = np.linspace(0, np.pi, 4 * m.degree, endpoint=False)
    dq, dp = m._frame.displacement(np.cos(angles), np.sin(angles))
    sizes = []
    for degree in range(m.degree + 1):
        forms = np.where(grids.degrees(m._grids[0]) == degree, m._grids, 0.0)
        image = [np.polynomial.polynomial.polyval2d(dq, dp, form) for form in forms]
        sizes.append(float(np.hypot(*m._frame.normalised(*image)).max()))
    return sizes
