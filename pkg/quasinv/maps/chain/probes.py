"""A few particles that show how far out a ring is stable, to judge its chain by."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quasinv.arrays import Floats
from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.table import Table

TURNS = 64
# Amplitudes in metres at the start of the ring. A few turns on these bound the aperture.
_COARSE, _FIRST_TURNS = np.asarray(2.0 ** np.arange(-18, 0), np.float64), 3
_FINE = np.asarray(0.8 ** np.arange(14)[::-1], np.float64)  # of that bound
# Clear of the axes, so that both tunes can be measured.
_ANGLES = np.radians([8, 45, 82, 135, 172])


@dataclass(frozen=True)
class Probes:
    """Those that survive, on rays from the closed orbit, with the host's steps and no apertures.

    `orbits` is [turn, coordinate, particle]. `shares` are of the last survivor on the same ray.
    """

    orbits: Floats
    shares: Floats

    @staticmethod
    def of(chain: Chain, own: Sequence[int]) -> "Probes":
        """`own` are the coordinates in which they start off the orbit."""
        rays = np.zeros((4, len(_ANGLES)))
        if len(own) == 2:
            rays[list(own)] = np.cos(2 * _ANGLES), np.sin(2 * _ANGLES)
        else:
            rays[::2] = np.cos(_ANGLES), np.sin(_ANGLES)
        rays = np.array(chain.frame.displacement(*rays))

        def survive(radii: Floats, turns: int) -> tuple[Floats, Floats]:
            starts = chain.orbit[:, None] + (rays[:, :, None] * radii).reshape(4, -1)
            orbits = followed(chain.host_table, chain.repeats, starts, turns)
            alive = (np.abs(orbits[-1]) < 1).all(axis=0).reshape(len(_ANGLES), -1)
            return orbits, np.where(np.logical_and.accumulate(alive, axis=1), radii, 0.0)

        bounds = 2 * survive(_COARSE, _FIRST_TURNS)[1].max(axis=1, initial=_COARSE[0])
        for _ in range(3):
            orbits, radii = survive(np.minimum(bounds, _COARSE[-1])[:, None] * _FINE, TURNS)
            if np.count_nonzero(radii) > radii.size / 3:
                break
            # Next to a resonance, particles leave slowly from far inside the first bound.
            bounds = np.maximum(2 * radii.max(axis=1), bounds * _FINE[0])
        shares = (radii / radii.max(axis=1, keepdims=True, initial=1e-300)).ravel()
        return Probes(orbits[:, :, shares > 0], shares[shares > 0])

    @property
    def outermost(self) -> Floats:
        """Points at the edge of the aperture, at many phases."""
        return np.hstack(list(self.orbits[:: TURNS // 3, :, self.shares == 1]))


def followed(table: Table, repeats: int, starts: Floats, turns: int) -> Floats:
    """[turn, coordinate, particle]; NaN from where one is lost."""
    orbits, alive = np.full((turns + 1, *starts.shape), np.nan), np.arange(starts.shape[1])
    orbits[0] = starts
    for before, after in pairwise(orbits):
        after[:, alive] = table.track(before[:, alive], repeats)
        alive = alive[np.isfinite(after[0, alive])]
    return orbits
