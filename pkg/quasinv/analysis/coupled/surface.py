"""Two invariants in coordinates where each mode is a complex number, of about unit size."""

from typing import Any

import numpy as np

from quasinv import arrays
from quasinv.arrays import Floats
from quasinv.numbers.grids import Evaluator
from quasinv.theory.coupled.fit import seed_factors
from quasinv.theory.coupled.invariant import InvariantPair
from quasinv.theory.coupled.pair import Pair
from quasinv.tracking.engine import Beam
from quasinv.tracking.motion import motion_of, quick

Modes = Any  # complex, [mode, ...]: each angle rises with the motion, and K starts as |z|**2


class Surface:
    def __init__(self, pair: Pair) -> None:
        self.map, self.title, self.aspect = pair.map, pair.title, float(pair.aspect)
        self.model, self.motion = pair.map.internal, motion_of(quick(pair.map)).in_cell
        self.tunes, self.length = np.array(self.model.tunes), self.motion.length
        self.shape = np.repeat([1.0, self.aspect], 2)[:, None]  # of the beam, in each variable
        self.centre = np.array(self.model.centre)[:, None]
        self.out = np.array(self.model.frame.displacement(*np.eye(4))) * self.length
        self.into = np.linalg.inv(self.out)
        heights = (seed_factors(pair.map) * self.length**2).reshape(2, 1, 1, 1, 1)
        slopes = np.einsum("av...,vw->aw...", pair.slopes, self.out) / heights[:, None]
        self._values = Evaluator(pair.grids / heights)
        self._all = Evaluator(np.concatenate([pair.grids / heights, *slopes]))
        self.kept: dict[Any, Any] = {}  # what the map has confirmed so far

    def inward(self, points: Any) -> Modes:
        with np.errstate(all="ignore"):
            w = self.into @ np.array(self.model.deviation(*points))
            return w[1::2] + 1j * w[::2]

    def offsets(self, z: Modes) -> Floats:
        """[variable, point] in the map's own units."""
        flat = z.reshape(2, -1)
        found: Floats = self.out @ np.array(
            [flat[0].imag, flat[0].real, flat[1].imag, flat[1].real]
        )
        return found

    def outward(self, z: Modes) -> Floats:
        return np.asarray(self.centre + self.offsets(z))

    def step(self, z: Modes) -> Modes:
        """One turn of the true map."""
        beam = Beam(self.motion, list(self.outward(z)), np.inf, 1)
        beam.forward(1)
        return self.inward(beam.points).reshape(z.shape)

    def values(self, z: Modes) -> Floats:
        return self._values.at(self.offsets(z)).reshape(z.shape)

    def gradients(self, z: Modes) -> tuple[Floats, Any]:
        """The values, and [invariant, mode, ...]: K changes by `along(gradient, dz)`."""
        found = self._all.at(self.offsets(z))
        slopes = (found[3::2] + 1j * found[2::2]).reshape(2, *z.shape)
        return found[:2].reshape(z.shape), slopes

    def radius(self, z: Modes) -> Floats:
        """On the ellipsoid of the beam that the invariants are made for."""
        found: Floats = np.hypot(np.abs(z[0]), np.abs(z[1]) / self.aspect)
        return found


def along(gradient: Any, direction: Any) -> Any:
    return gradient.real * direction.real + gradient.imag * direction.imag


def surface_of(K: InvariantPair) -> Surface:
    return K.internal.once("surface", lambda: Surface(K.internal))


def points_on(K: InvariantPair, q: Any, p: Any) -> tuple[Surface, tuple[int, ...], Modes]:
    surface, (shape, points) = surface_of(K), arrays.points(4, q, p)
    return surface, shape, surface.inward(points)


def drift_at(surface: Surface, z: Modes, turns: int) -> Floats:
    """|G+ (K(Tz) - K(z))| / |z|, at worst over the first few turns."""
    worst, size = np.zeros(z.shape[1:]), np.linalg.norm(z, axis=0)
    with np.errstate(all="ignore"):
        for _ in range(turns):
            before, z = surface.values(z), surface.step(z)
            values, slopes = surface.gradients(z)
            change, norms = values - before, np.linalg.norm(slopes, axis=1)
            first = norms[0] >= norms[1]
            (steep, flat), (large, small) = (np.where(first, x, x[::-1]) for x in (slopes, change))
            share = along(flat, steep).sum(axis=0) / norms.max(axis=0) ** 2
            across, rest = (
                np.linalg.norm(flat - share * steep, axis=0),
                np.abs(small - share * large),
            )
            # To second order, so that it stays finite on an axis, where one gradient vanishes.
            sideways = np.where(rest == 0, 0, 2 * rest / (across + np.sqrt(across**2 + 4 * rest)))
            worst = np.maximum(worst, np.hypot(large / norms.max(axis=0), sideways) / size)
    return np.where(size == 0, 0.0, worst)
