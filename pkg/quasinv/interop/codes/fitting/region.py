"""The part of phase space that surviving particles visit at an element."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quasinv.arrays import Floats
from quasinv.maps.local.sampling import Tracker

_RADII = 1e-6 * 1.3 ** np.arange(51)  # in metres, up to half of one
_ANGLES = np.array([0.0, 0.4, 1.0, 1.52, 2.6])  # in the x-y plane
_LOST = 1.0  # in metres and in radians
_PASSES, _FEWEST_PASSES, _HOST_CALLS = 64, 16, 20_000
_MARGIN = 1.6  # for the gaps between the radii and angles, and for islands past the first loss
_FLOOR = 1e-7  # in metres; errors at smaller amplitudes are mostly the host's rounding
_ON_AXIS = 1e-17  # an orbit in the midplane must stay exactly in it
_SCAN = 2048  # points along each axis


@dataclass(frozen=True, eq=False)
class Region:
    visited: Floats  # [x px y py, point], as deviations from the closed orbit

    @cached_property
    def reach(self) -> Floats:
        furthest: Floats = np.abs(self.visited).max(axis=1)
        return np.maximum(_MARGIN * furthest, 10 * _FLOOR)

    @cached_property
    def metric(self) -> Floats:
        """To coordinates in which the region is round, and of about unit size."""
        own = self.visited / self.reach[:, None]
        moments = own @ own.T
        moments /= max(moments.diagonal().max(), 1e-300)
        return np.linalg.inv(np.linalg.cholesky(moments + 1e-6 * np.eye(4))) / self.reach

    def size(self, deviations: Floats) -> Floats:
        found: Floats = np.linalg.norm(self.metric @ deviations, axis=0)
        return found

    def amplitude(self, points: Floats) -> Floats:
        return self.size(points) + _FLOOR / float(self.reach[::2].max())

    def errors(self, points: Floats, misses: Floats) -> Floats:
        """As shares of each point's amplitude. A miss of NaN counts in full."""
        return np.minimum(np.nan_to_num(self.size(misses) / self.amplitude(points), nan=1.0), 1.0)

    def test_points(self, seed: int) -> Floats:
        """Points at every scale, and dense along both axes, so that no narrow kick is missed."""
        rng = np.random.default_rng(seed)
        shares = np.concatenate([rng.uniform(0.3, 1, 500), 10 ** rng.uniform(-8, 0, 1000)])
        sizes = self.size(self.visited)
        outer = self.visited[:, sizes >= 0.2 * sizes.max()]
        cloud = outer[:, rng.integers(outer.shape[1], size=len(shares))] * _MARGIN * shares
        line = 2 * (np.arange(_SCAN) + rng.uniform()) / _SCAN - 1
        return np.hstack([cloud, np.kron(np.diag(self.reach)[:, ::2], line)])


def visits(pieces: Sequence[Tracker], cells: int) -> list[tuple[Floats, Floats]]:
    """For every second piece of a cell: the closed orbit at its entrance, and deviations visited.

    Few turns are tracked, so the region is wider than the aperture for many.
    """
    orbit = _closed_orbit(pieces)
    starts = np.zeros((4, len(_ANGLES), len(_RADII)))
    starts[0], starts[2] = np.outer(np.cos(_ANGLES), _RADII), np.outer(np.sin(_ANGLES), _RADII)
    points = orbit[:, None] + np.hstack([np.zeros((4, 1)), starts.reshape(4, -1)])
    passes = max(min(_PASSES * min(cells, 4), 2 * _HOST_CALLS // len(pieces)), _FEWEST_PASSES)
    seen: list[list[Floats]] = [[] for _ in pieces[1::2]]
    for turn in range(passes):
        for k, piece in enumerate(pieces):
            if k % 2 and turn < passes // 2:  # later on, some are on their way out
                seen[k // 2].append(points)
            if (alive := (np.abs(points) < _LOST).all(axis=0)).any():
                points = np.where(alive, points, np.nan)
                points[:, alive] = piece(points[:, alive])
    alive = (np.abs(points[:, 1:]) < _LOST).all(axis=0).reshape(len(_ANGLES), -1)
    inside = np.logical_and.accumulate(alive, axis=1).ravel()
    found = []
    for turns in map(np.array, seen):
        own = np.nan_to_num(turns[0, :, 0])
        deviations = np.hstack(list(turns[:, :, 1:][:, :, inside])) - own[:, None]
        # An unstable ring has no region, but needs stages so that it can be refused as such.
        found.append((own, deviations if inside.any() else _RADII[0] * np.eye(4)))
    return found


def _closed_orbit(pieces: Sequence[Tracker]) -> Floats:
    """The best that Newton's method finds. A ring without one is refused later."""
    step, orbit = 1e-9, np.zeros(4)
    offsets, best, least = (
        step * np.hstack([np.zeros((4, 1)), np.eye(4), -np.eye(4)]),
        orbit,
        np.inf,
    )
    for _ in range(30):
        points = orbit[:, None] + offsets
        for piece in pieces:
            points = piece(points)
        if not np.isfinite(points).all():
            break
        size = np.abs(miss := points[:, 0] - orbit).max()
        if not size < least / 2 and least < 1e-11:
            break
        if size < least:
            best, least = orbit, size
        slopes = (points[:, 1:5] - points[:, 5:]) / (2 * step) - np.eye(4)
        orbit = orbit - np.linalg.lstsq(slopes, miss)[0]
        orbit[np.abs(orbit) < _ON_AXIS] = 0
    return best
