"""Two invariants in coordinates where each mode is a complex number, of about unit size.

Points z are [mode, ...]. Each angle rises with the motion, and each invariant starts as |z|**2.
"""

from collections.abc import Sequence

import numpy as np

from quasinv.analysis.cell import cell_of
from quasinv.arrays import Complexes, Floats
from quasinv.numbers.grids import Evaluator, derivatives
from quasinv.theory.coefficients import Coefficients
from quasinv.theory.fit import seed_factors
from quasinv.theory.invariant import InvariantPair
from quasinv.tracking import window
from quasinv.tracking.engine import Beam

_NOISE = 1e-17  # of the largest term of a degree
_FEW_TURNS = 64  # these do not repay recording the graph of a Taylor map
_SAMPLES = 16_384  # points of orbits that are held at once, in the processor's cache


class ModePair:
    """`map` is the ring. `model`, `motion` and `tunes` are those of one of its `cells`."""

    def __init__(self, K: Coefficients) -> None:
        self.map, self.aspect = K.map, float(K.aspect)
        self.model, self.cells = K.map.internal.cell, K.map.internal.cells
        self.motion = cell_of(K.map).internal.motion.unwrapped
        self.tunes, self.length = np.array(self.model.tunes), self.motion.length
        self.shape = np.repeat([1.0, self.aspect], 2)[:, None]  # of the beam, in each variable
        self.centre = np.array(self.model.centre)[:, None]
        self.out = np.array(self.model.frame.displacement(*np.eye(4))) * self.length
        self.into = np.linalg.inv(self.out)
        heights = (seed_factors(K.map) * self.length**2).reshape(2, 1, 1, 1, 1)
        grids = _without_noise(K.grids / heights, np.linalg.norm(self.out, axis=1))
        slopes = np.array([[np.pad(x, (0, 1)) for x in derivatives(grid)] for grid in grids])
        slopes = np.einsum("av...,vw->aw...", slopes, self.out)
        self._values, self._all = Evaluator(grids), Evaluator(np.concatenate([grids, *slopes]))
        self.betas = np.array([mode.beta for mode in self.model.frame.modes])

    def inward(self, points: Sequence[Floats] | Floats) -> Complexes:
        with np.errstate(all="ignore"):
            return modes(self.into @ np.array(self.model.deviation(*points)))

    def offsets(self, z: Complexes) -> Floats:
        """[variable, point] in the map's own units."""
        return np.asarray(self.out @ coordinates(z.reshape(len(z), -1)))

    def outward(self, z: Complexes) -> Floats:
        return np.asarray(self.centre + self.offsets(z))

    def step(self, z: Complexes, cells: int = 1) -> Complexes:
        """Through the true map."""
        return self.inward(self.orbits(self.outward(z), 1, cells)[:, 0]).reshape(z.shape)

    def orbits(self, points: Floats, turns: int, cells: int = 1) -> Floats:
        """[variable, turn from the first, point], where a turn passes this many cells."""
        if self.motion.is_polynomial and cells == 1 and turns <= _FEW_TURNS:
            later = [points := np.array(self.motion.step(*points)) for _ in range(turns)]
            return np.stack(later, axis=1)
        (beam := Beam(self.motion, list(points), np.inf, 1)).forward(turns * cells, cells)
        return beam.orbits[:, 1:]

    def steady_change(self, z: Complexes, turns: int) -> Floats:
        """Of the values in one turn, averaged over these turns: only what is resonant is left."""
        values = self.at(self.orbits(self.outward(z), turns + 1).reshape(4, -1))
        changes = np.diff(values.reshape(2, turns + 1, -1), axis=1)
        found: Floats = (window.weights(turns) @ changes).reshape(z.shape) / window.total(turns)
        return found

    def values(self, z: Complexes) -> Floats:
        return self._values.at(self.offsets(z)).reshape(z.shape)

    def at(self, points: Floats) -> Floats:
        """The values at the map's own points, inside its cell."""
        return self._values.at(points - self.centre)

    def gradients(self, z: Complexes) -> tuple[Floats, Complexes]:
        """The values, and [invariant, mode, ...]: K changes by `along(gradient, dz)`."""
        found = self._all.at(self.offsets(z))
        slopes = (found[3::2] + 1j * found[2::2]).reshape(2, *z.shape)
        return found[:2].reshape(z.shape), slopes

    def radius(self, z: Complexes) -> Floats:
        """On the ellipsoid of the beam that the invariants are made for."""
        found: Floats = np.hypot(np.abs(z[0]), np.abs(z[1]) / self.aspect)
        return found


def _without_noise(grids: Floats, extents: Floats) -> Floats:
    """A map file's rounding fills the half of the terms that its symmetry leaves empty."""
    powers = np.argwhere(grids.any(axis=0))
    with np.errstate(all="ignore"):
        sizes = np.log(np.abs(grids[:, *powers.T]).max(axis=0)) + powers @ np.log(extents)
    largest = np.full(len(grids[0]), -np.inf)
    np.maximum.at(largest, powers.sum(axis=1), sizes)
    grids[:, *powers[sizes < largest[powers.sum(axis=1)] + np.log(_NOISE)].T] = 0
    return grids


def modes(z: Floats) -> Complexes:
    """From normalised coordinates [variable, particle]."""
    found = np.empty(z[::2].shape, complex)
    found.real, found.imag = z[1::2], z[::2]
    return found


def coordinates(z: Complexes) -> Floats:
    return np.array([part for mode in z for part in (mode.imag, mode.real)])


def along(gradient: Complexes, direction: Complexes) -> Floats:
    return gradient.real * direction.real + gradient.imag * direction.imag


def pair_of(K: InvariantPair) -> ModePair:
    return K.internal.once("normalised", lambda: ModePair(K.internal))


def _distance(slopes: Complexes, change: Floats) -> Floats:
    """|G+ change|, for changes [invariant, ..., point] and the gradients at each point."""
    norms = np.sqrt((slopes.real**2 + slopes.imag**2).sum(axis=1))
    first, steepest = norms[0] >= norms[1], norms.max(axis=0)
    (steep, flat), (large, small) = (np.where(first, x, x[::-1]) for x in (slopes, change))
    share = along(flat, steep).sum(axis=0) / steepest**2
    across, rest = np.linalg.norm(flat - share * steep, axis=0), np.abs(small - share * large)
    # To second order, so that it stays finite on an axis, where one gradient vanishes.
    sideways = np.where(rest == 0, 0, 2 * rest / (across + np.sqrt(across**2 + 4 * rest)))
    found: Floats = np.sqrt((large / steepest) ** 2 + sideways**2)
    return found


def drift_at(pair: ModePair, z: Complexes, turns: int) -> Floats:
    """|G+ (K(Tz) - K(z))| / |z|, at worst over the first few turns."""
    worst, size = np.zeros(z.shape[1:]), np.linalg.norm(z, axis=0)
    with np.errstate(all="ignore"):
        for _ in range(turns):
            before, z = pair.values(z), pair.step(z, pair.cells)
            values, slopes = pair.gradients(z)
            worst = np.maximum(worst, _distance(slopes, values - before) / size)
    return np.where(size == 0, 0.0, worst)


def wander_from(pair: ModePair, z: Complexes, turns: int) -> Floats:
    """The largest distance from the first torus over the amplitude; infinite if lost."""
    found, batch = np.empty(z.shape[1]), max(_SAMPLES // turns, 256)
    with np.errstate(all="ignore"):
        for start in range(0, len(found), batch):
            own = z[:, start : start + batch]
            orbits = pair.orbits(pair.outward(own), turns, pair.cells)
            values, slopes = pair.gradients(own)
            later = pair.at(orbits.reshape(4, -1)).reshape(2, -1, own.shape[1])
            furthest = _distance(slopes, later - values[:, None]).max(axis=0)
            found[start : start + batch] = furthest / np.linalg.norm(own, axis=0)
    return np.where(z.any(axis=0), np.nan_to_num(found, nan=np.inf, posinf=np.inf), 0.0)
