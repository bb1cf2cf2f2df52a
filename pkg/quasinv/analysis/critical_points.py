"""Where the gradient of K vanishes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from quasinv import arrays
from quasinv.analysis.landscape import Landscape, landscape_of
from quasinv.theory.invariant import Invariant


@dataclass(frozen=True)
class CriticalPoint:
    """`level` is K there. `kind` is "centre" for a minimum or a maximum, and else "saddle"."""

    q: float
    p: float
    level: float
    kind: str


def from_row(land: Landscape, row: Any) -> CriticalPoint:
    q, p = land.outward(row[0], row[1])
    kind = "centre" if row[3] else "saddle"
    return CriticalPoint(float(q), float(p), float(row[2]) * land.height, kind)


def radius_of(land: Landscape, amplitude: float | None) -> float:
    return math.inf if amplitude is None else arrays.positive(amplitude, "amplitude") / land.length


def critical_points(K: Invariant, amplitude: float | None = None) -> list[CriticalPoint]:
    """The saddles and centres of K, from the fixed point outwards.

    `amplitude` limits them to the linear ellipse that reaches this far in q. Those beyond
    `trusted_amplitude(K)` belong to the polynomial, and may not belong to the map.

    >>> import quasinv as qi
    >>> [c.kind for c in critical_points(qi.invariant(qi.henon_cubic(-0.1), 4), 0.35)]
    ['centre', 'saddle', 'saddle', 'saddle', 'saddle']
    """
    land = landscape_of(K)
    radius = radius_of(land, amplitude)
    rows = np.vstack([[0, 0, 0, land.has_centre], land.critical(radius * 1.02)])
    radii = np.hypot(rows[:, 0], rows[:, 1])
    return [from_row(land, rows[k]) for k in np.argsort(radii) if radii[k] <= radius]
