"""The points that a fit sees, and their images after one cell of the true map."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from quasinv.arrays import Complexes, Floats
from quasinv.errors import MapError
from quasinv.maps.map import Map


@dataclass(frozen=True, eq=False)
class Sample:
    """Arrays are [variable, point]. The unit ball is in normalised coordinates, over `sizes`."""

    map: Map
    amplitude: float
    aspect: Fraction
    phasors: Complexes  # [mode, point]: where the points lie in the unit ball
    lost_at: float  # an image this many amplitudes out would swamp a fit

    @property
    def count(self) -> int:
        return len(self.phasors[0])

    @property
    def sizes(self) -> Floats:
        each_mode = self.amplitude * float(self.aspect) ** np.arange(len(self.phasors))
        return np.repeat(each_mode, 2)[:, None]

    @cached_property
    def points(self) -> Floats:
        """In the map's own coordinates."""
        self.map.internal.require_stable()
        unit = np.array([part for z in self.phasors for part in (z.real, z.imag)])
        return np.array(self.map.internal.frame.outward(*unit * self.sizes))

    @cached_property
    def images(self) -> Floats:
        with np.errstate(all="ignore"):
            return np.array(self.map.internal.cell.lifted(*self.points))

    @cached_property
    def before(self) -> Floats:
        """`points` in the unit ball."""
        return self._in_ball(self.points)

    @cached_property
    def after(self) -> Floats:
        """`images` in the unit ball. Refuses an amplitude at which particles are lost."""
        with np.errstate(all="ignore"):
            found = self._in_ball(self.images)
            lost = ~(np.linalg.norm(found, axis=0) < self.lost_at)
        if lost.any():
            radii = self.amplitude * np.linalg.norm(self.phasors, axis=0)
            least = radii[lost].min()
            inside = radii[radii < least * (1 - 1e-9)].max(initial=0)
            cure = f"{inside:.3g} or less" if inside else f"under {least:.3g}; check its units"
            raise MapError(
                f"Particles are lost in one turn within the amplitude {self.amplitude:.6g}. "
                f"Lower it to {cure}."
            )
        return found

    @cached_property
    def is_symmetric(self) -> bool:
        """Whether there is a second mode whose sign does not matter, which halves the terms."""
        if len(self.phasors) == 1:
            return False
        signs, few = np.array([[1], [-1]]), slice(16)
        mirrored = Sample(self.map, self.amplitude, self.aspect, signs * self.phasors[:, few], 0)
        with np.errstate(all="ignore"):
            apart = signs.repeat(2, 0) * self._in_ball(mirrored.images) - self.after[:, few]
        return bool(np.abs(apart).max() < 1e-12)

    def _in_ball(self, points: Floats) -> Floats:
        return np.array(self.map.internal.frame.inward(*points) / self.sizes)


@dataclass(frozen=True)
class Star:
    """A region about the fixed point, by its radius at rising angles of normalised coordinates."""

    angles: Floats
    radii: Floats

    @staticmethod
    def around(curve: Floats) -> "Star":
        angles = np.arctan2(curve[:, 1], curve[:, 0]) % (2 * np.pi)
        order = np.argsort(angles)
        return Star(angles[order], np.hypot(*curve[order].T))

    @property
    def area(self) -> float:
        return float(np.pi * np.mean(self.at(np.arange(128) * np.pi / 64) ** 2))

    def at(self, angles: Floats) -> Floats:
        return np.interp(angles, self.angles, self.radii, period=2 * np.pi)

    def scaled(self, factor: float) -> "Star":
        return Star(self.angles, factor * self.radii)


def in_ellipse(m: Map, amplitude: float, rings: int, rays: int) -> Sample:
    """One mode, on evenly spaced ellipses of the linear map."""
    ring = np.arange(1, rings + 1)[:, None]
    z = ring / rings * np.exp(2j * np.pi * (np.arange(rays) + ring % 2 / 2) / rays)
    return Sample(m, amplitude, Fraction(1), np.array([z.ravel()]), 1e6)


def in_star(m: Map, star: Star, rings: int, rays: int) -> Sample:
    """One mode, with more points at the edge, where a polynomial strays."""
    ring, amplitude = np.arange(1, rings + 1)[:, None], float(star.radii.max())
    angles = 2 * np.pi * (np.arange(rays) + 0.382 * ring % 1) / rays
    z = np.sin(np.pi / 2 * ring / rings) * star.at(angles) * np.exp(1j * angles) / amplitude
    return Sample(m, amplitude, Fraction(1), z.reshape(1, -1), 30)


def in_ellipsoid(
    m: Map, amplitude: float, aspect: Fraction, count: int, start: float = 0.5
) -> Sample:
    """Two modes, from a sequence of low discrepancy (Roberts, 2018) with this `start`."""
    steps = 1.1673039782614187 ** -np.arange(1.0, 5)[:, None]
    size, share, *phases = (start + steps * np.arange(1, count + 1)) % 1
    # More points at the edge and along both planes, where a polynomial strays.
    radius, tilt = np.sin(np.pi / 2 * (0.1 + 0.9 * size**0.5)), np.pi / 2 * share
    z = radius * np.array([np.cos(tilt), np.sin(tilt)]) * np.exp(2j * np.pi * np.array(phases))
    return Sample(m, amplitude, aspect, z, 1e3)


def trial_sample(m: Map, amplitude: float, aspect: Fraction) -> Sample:
    """Points that no fit has seen, on which invariants are compared."""
    if m.variables == 2:
        return in_ellipse(m, amplitude, 17, 61)
    return in_ellipsoid(m, amplitude, aspect, 600, start=0.2)
