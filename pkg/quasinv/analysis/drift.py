"""How well the true map conserves K."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays
from quasinv._ext import critical
from quasinv.analysis.landscape import Landscape, landscape_of
from quasinv.arrays import Floats
from quasinv.theory.invariant import Invariant

TOLERANCE = 1e-4


def displacement(land: Landscape, before: tuple[Any, Any], after: tuple[Any, Any]) -> Floats:
    """How far each image lies from the level of its start, all in the landscape's units."""
    value, slope, curvature, _ = critical.describe(land.grid, *after)
    with np.errstate(all="ignore"):
        change = np.abs(value - critical.describe(land.grid, *before)[0])
        # To second order, so that it stays finite where the gradient vanishes.
        distance = 2 * change / (slope + np.sqrt(slope * slope + 2 * curvature * change))
    return np.where(change == 0, 0.0, distance)


def drift(K: Invariant, q: ArrayLike, p: ArrayLike) -> Any:
    """How far one turn of the true map takes each point off its level curve.

    It is |K(Tz) - K(z)| / |grad K|, kept finite at critical points. Distance is measured in
    normalised coordinates, in which the linear motion is a circle, and has the units of q.
    """
    land = landscape_of(K)
    shape, (flat_q, flat_p) = arrays.broadcast(q=q, p=p)
    with np.errstate(all="ignore"):
        before, after = land.inward(flat_q, flat_p), land.inward(*K.map(flat_q, flat_p))
    return arrays.shaped(displacement(land, before, after) * land.length, shape)


def trusted_amplitude(K: Invariant, tolerance: float = TOLERANCE) -> float:
    """The amplitude out to which the drift in a turn stays below `tolerance` times the amplitude.

    An amplitude is how far a linear ellipse reaches in q from the fixed point. The result is
    found to 1 %, and is infinite for an invariant that holds everywhere.
    """
    land, tolerance = landscape_of(K), arrays.positive(tolerance, "tolerance")
    count = max(64, 6 * K.order)
    circle = np.exp(2j * np.pi * (np.arange(count) + 0.3) / count)

    def first_failure(radii: Floats) -> int | None:
        z = np.outer(radii, circle).ravel()
        before = z.real.copy(), z.imag.copy()
        drifts = displacement(land, before, land.step(*before)).reshape(len(radii), -1)
        # Not the very worst: that is wherever a sample happens to fall on a saddle.
        typical = np.sort(drifts, axis=1)[:, -1 - count // 8]
        bad = np.flatnonzero(~(typical <= tolerance * radii) | np.isnan(drifts).any(axis=1))
        return int(bad[0]) if len(bad) else None

    radii = 2.0 ** np.arange(-20, 12 + math.log2(land.horizon / 64), 0.5)
    failure = first_failure(radii)
    if failure is None or failure == 0:
        return math.inf if failure is None else 0.0
    radii = np.geomspace(radii[failure - 1], radii[failure], 36)
    return float(radii[max((first_failure(radii) or 35) - 1, 0)]) * land.length
