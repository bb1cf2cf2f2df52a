"""Where the gradient of K vanishes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from quasinv import arrays
from quasinv.analysis.curves.confirm import cycle_behind
from quasinv.analysis.curves.normalised import SADDLE, Plane, Root, origin_of, places_of, plane_of
from quasinv.display import Listing, Tabular
from quasinv.theory.invariant import Invariant
from quasinv.tracking.cycles import Cycle


@dataclass(frozen=True)
class CriticalPoint(Tabular):
    """`level` is K there. `kind` is "centre" for a minimum or a maximum, and else "saddle".

    It is `confirmed` if it stands for a cycle of the map, and otherwise belongs to K alone.
    """

    q: float
    p: float
    level: float
    kind: str
    confirmed: bool = False

    _FACTS = "kind", "q", "p", "level", "confirmed"


def from_root(plane: Plane, root: Root, cycle: Cycle | None = None) -> CriticalPoint:
    """At K's own point, or else at the first of the cycle that it stands for."""
    q, p = plane.outward(root["x"], root["y"]) if cycle is None else (cycle.q[0], cycle.p[0])
    kind = "saddle" if root["kind"] == SADDLE else "centre"
    return CriticalPoint(
        float(q), float(p), float(root["level"]) * plane.height, kind, cycle is not None
    )


def radius_of(plane: Plane, amplitude: float | None) -> float:
    return math.inf if amplitude is None else arrays.positive(amplitude, "amplitude") / plane.length


def critical_points(K: Invariant, amplitude: float | None = None) -> list[CriticalPoint]:
    """The saddles and centres of K, from the fixed point outwards.

    `amplitude` limits them to the linear ellipse that reaches this far in q. These are the
    polynomial's own points; `confirmed` tells those that the map has too.

    >>> import quasinv as qi
    >>> [c.kind for c in critical_points(qi.invariant(qi.henon_cubic(-0.1), 4), 0.35)]
    ['centre', 'saddle', 'saddle', 'saddle', 'saddle']
    """
    plane = plane_of(K)
    radius = radius_of(plane, amplitude)
    roots = np.concatenate([origin_of(plane), plane.critical(radius * 1.02)])
    radii = np.abs(places_of(roots))
    chosen = [k for k in np.argsort(radii) if radii[k] <= radius]
    real = [
        cycle_behind(plane, roots[k]) is not None if k else plane.has_centre or plane.repels
        for k in chosen
    ]
    return Listing(
        replace(from_root(plane, roots[k]), confirmed=x) for k, x in zip(chosen, real, strict=True)
    )
