"""The drift of two invariants over the (x, y) plane."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from quasinv import arrays, limits, progress
from quasinv.analysis import thresholds
from quasinv.analysis.tori.mesh import COARSE_MESH
from quasinv.analysis.tori.normalised import ModePair, pair_of, wander_from
from quasinv.analysis.tori.tori import tori_through
from quasinv.arrays import Bools, Floats
from quasinv.theory.invariant import InvariantPair, require_pair
from quasinv.tracking.frequency_map import grid_of
from quasinv.tracking.validity import reach_of, warn_beyond_series

_APART = 0.1  # radians between the rays on which tori are looked at
_PARTS = 12, 4  # steps along each, and then within the last


@dataclass(frozen=True, eq=False, repr=False)
class StabilityMap:
    """How far each start strays from its torus within `turns`, as a share of its amplitude.

    It tells where K holds. It is no dynamic aperture: particles may stay well beyond `regular`.
    """

    invariant: InvariantPair
    turns: int
    threshold: float
    x: Floats
    y: Floats
    drift: Floats  # infinite for a particle that is lost

    @cached_property
    def regular(self) -> Bools:
        """Where the drift is under the threshold, and is so on every torus on the way out.

        K is conserved on the open level sets beyond a separatrix too, so drift alone cannot tell.
        """
        x, _, y, _ = self.invariant.map.internal.centre
        low, place = self.drift < self.threshold, self.x - x + 1j * (self.y - y)
        if not low.any():
            return low
        angles, radii = np.angle(place[low]), np.abs(place[low])
        rays = np.linspace(angles.min(), angles.max(), 2 + int(np.ptp(angles) / _APART))
        ends = _closed_until(pair_of(self.invariant), rays, radii.max(), self.threshold)
        # Nearly the chord between the ends of two rays.
        edge = 1 / np.interp(angles, rays, 1 / np.maximum(ends, 1e-300))
        regular = np.array(low)
        regular[low] = radii <= edge
        return regular[()]

    def __repr__(self) -> str:
        counts = f"{self.drift.size} points, {np.count_nonzero(self.regular)} regular"
        return f"<StabilityMap from the drift of K over {self.turns} turns: {counts}>"


def _closed_until(pair: ModePair, angles: Floats, reach: float, threshold: float) -> Floats:
    """How far along each ray of the (x, y) plane the tori are closed, and drift little."""
    zero, low, step = 0 * angles, 0 * angles, reach * (1 + 1e-9)
    rays = pair.inward(pair.centre + np.array([np.cos(angles), zero, np.sin(angles), zero]))
    for parts in _PARTS:
        step, going = step / parts, low < reach
        for _ in range(parts):
            tori = tori_through(pair, rays[:, going] * (low[going] + step), COARSE_MESH)
            going[going] = tori.drift < threshold
            low[going] += step
    return low


def stability_map(
    K: InvariantPair,
    x: ArrayLike,
    y: ArrayLike,
    *,
    turns: int = 8,
    threshold: float = thresholds.STABLE_DRIFT,
) -> StabilityMap:
    """The drift of the invariants for particles that start at (x, y), from a few `turns` each.

    Two rows of values make a grid [y, x]; other shapes broadcast. The momenta are the closed
    orbit's. For what tracking says, see `frequency_map` and `aperture_outline`.
    """
    require_pair(K, "A stability map").map.internal.require_at_hand()
    turns = limits.whole_number(turns, "The number of turns", 1, 10**4)
    (x, y, points), pair = grid_of(K.map, x, y), pair_of(K)
    with progress.task("stability map"):
        drift = wander_from(pair, pair.inward(points), turns).reshape(x.shape)
    warn_beyond_series(K.map, reach_of(K.map, points), "The stability map")
    return StabilityMap(K, turns, arrays.positive(threshold, "threshold"), x, y, drift)
