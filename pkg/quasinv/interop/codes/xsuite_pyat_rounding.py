"""Tracking that keeps its slope right next to the closed orbit.

An exact bend adds x to its radius, which rounds a tiny x away. Differences over such steps agree
with each other on a wrong slope.
"""

from dataclasses import dataclass

import numpy as np

from quasinv.arrays import Floats
from quasinv.maps.sampling import Tracker

_STEP = 1e-7  # in m and rad: far above the rounding, and far below the size of a beam
_LINEAR = 1e-11  # in m and rad: within this the terms of second degree are below the rounding


@dataclass(frozen=True)
class Smoothed:
    track: Tracker
    orbit: Floats
    image: Floats
    matrix: Floats

    @classmethod
    def about(cls, orbit: Floats, track: Tracker) -> "Smoothed":
        images = track(orbit[:, None] + _STEP * np.c_[np.eye(4), -np.eye(4), np.zeros(4)])
        return cls(track, orbit, images[:, 8], (images[:, :4] - images[:, 4:8]) / (2 * _STEP))

    def __call__(self, points: Floats) -> Floats:
        offsets, images = points - self.orbit[:, None], self.track(points)
        near = np.abs(offsets).max(axis=0) < _LINEAR
        images[:, near] = self.image[:, None] + self.matrix @ offsets[:, near]
        return images
