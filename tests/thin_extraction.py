"""Thin rings next to a third-order resonance, and the closed forms of Kobayashi and Hardt.

In normalised coordinates the triangle's sides lie h = 4 pi dQ / S from the closed orbit, where
S = beta**1.5 k2l / 2. The forms hold to first order in dQ, and in S times the septum's distance.
"""

from dataclasses import dataclass

import numpy as np

from quasinv.maps.chain.chain import Chain
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.kinds.lattice import LatticeModel
from quasinv.maps.map import Ring
from quasinv.maps.planes import variables_of
from quasinv.maps.stages.arcs import PhaseAdvance
from quasinv.maps.stages.dispersion import Dispersion
from quasinv.maps.stages.kicks import Multipole
from quasinv.maps.stages.linear import Affine


def _affine(block):
    return Affine(tuple(np.kron(np.eye(2), block).ravel().tolist()))


@dataclass(frozen=True)
class ThinRing:
    """A sextupole without dispersion, and a septum `phase` radians behind it."""

    resonance: float
    distance: float  # of the tune from it, on momentum
    chromaticity: float
    strength: float  # S
    phase: float
    beta: float  # this and the rest at the septum
    alpha: float
    dispersion: tuple[float, float]

    @staticmethod
    def drawn(seed):
        """With an arm that meets a septum at positive x within 30 degrees of a right angle."""
        rng = np.random.default_rng(seed)
        sign = rng.choice([-1, 1], 3)
        arm = np.pi / 2 * sign[2] + 2 * np.pi / 3 * rng.integers(3)
        return ThinRing(
            rng.integers(1, 3) / 3,
            sign[0] * rng.uniform(2e-4, 4e-4),
            sign[1] * rng.uniform(1, 5),
            sign[2] * rng.uniform(10, 30),
            arm + rng.uniform(-0.4, 0.4),
            rng.uniform(5, 20),
            rng.uniform(-1, 1),
            (rng.uniform(-4, 4), rng.uniform(-0.5, 0.5)),
        )

    @property
    def normalising(self):
        return np.array([[1, 0], [self.alpha, self.beta]]) / np.sqrt(self.beta)

    def ring(self, plane="x"):
        """It starts at the sextupole, where beta is 1."""
        first, (d, dp) = self.phase / (2 * np.pi), self.dispersion
        rest = self.resonance + self.distance - first, self.chromaticity
        stages = {
            "sextupole": (Multipole(1.0, (0.0, 0.0, self.strength)),),
            "arc": (
                PhaseAdvance((first,), (0.1,), ()),
                _affine(np.linalg.inv(self.normalising)),
                Dispersion(d, dp, 0.0, 0.0),
            ),
            "septum": (
                Dispersion(-d, -dp, 0.0, 0.0),
                _affine(self.normalising),
                PhaseAdvance(rest, (0.12,), ()),
            ),
        }
        elements = tuple(LatticeElement(name, "own", 1.0, x) for name, x in stages.items())
        return Ring(LatticeModel(Chain(elements), variables_of(plane), "a thin ring"))

    def apothem(self, deltas):
        return 4 * np.pi * (self.distance + self.chromaticity * deltas) / self.strength

    def areas(self, deltas):
        return 3 * np.sqrt(3) * self.apothem(deltas) ** 2

    @property
    def outward(self):
        """The direction of the arm that leads to positive x, and the normal of its side.

        At the sextupole one side is the line X = h. Particles leave along it towards S X'.
        """
        angles = 2 * np.pi / 3 * np.arange(3) - self.phase
        normals = np.exp(1j * angles)
        arms = 1j * normals * np.sign(self.strength)
        k = arms.real.argmax()
        return arms[k], normals[k]

    def at_septum(self, deltas, septum):
        """The angle p of the arm, and the spiral step."""
        arm, normal = self.outward
        orbit = self.normalising @ np.outer(self.dispersion, deltas)
        h, x = self.apothem(deltas), septum / np.sqrt(self.beta) - orbit[0]
        along = (x - h * normal.real) / arm.real
        p = np.linalg.inv(self.normalising)[1] @ (
            orbit + np.array([x, (h * normal + along * arm).imag])
        )
        # In three turns' time, d(along)/dt = 3 |S| (along**2 - 3 h**2) / 4.
        saddle = np.sqrt(3) * np.abs(h)
        rate = 0.75 * abs(self.strength) * saddle
        later = saddle / np.tanh(np.arctanh(saddle / along) - rate)
        return p, (later - along) * arm.real * np.sqrt(self.beta)

    @property
    def hardt_chromaticity(self):
        """Dn cos a + Dn' sin a = -4 pi Q' / S, where a is the direction of the side's normal."""
        normal = self.outward[1]
        across = self.normalising @ self.dispersion @ [normal.real, normal.imag]
        return -self.strength * across / (4 * np.pi)

    def spread_scale(self, deltas):
        """The angle spread if chromaticity and dispersion added up. They may nearly cancel."""
        shift = np.hypot(*self.normalising @ self.dispersion) * np.ptp(deltas)
        return (shift + np.ptp(self.apothem(deltas))) / np.sqrt(self.beta)
