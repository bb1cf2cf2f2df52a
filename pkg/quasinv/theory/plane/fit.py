"""An invariant fitted to one turn of the true map, at finite amplitude."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.map import Map
from quasinv.numbers import grids
from quasinv.theory.plane import layout
from quasinv.theory.plane.invariant import Invariant
from quasinv.theory.plane.polynomial import Polynomial

Pair = tuple[Floats, Floats]

_SMOOTHING = 3e-7  # a relative drift this small is worth less than staying close to K0
_THROWN = 30  # images this far outside the region would swamp a fit


@dataclass(frozen=True)
class Sample:
    """Points that fill the linear ellipse of this amplitude, and their images after one cell."""

    map: Map
    amplitude: float
    rings: int = 40
    rays: int = 128

    @cached_property
    def before(self) -> tuple[Floats, Floats]:
        _, frame = self.map.tune, self.map.internal.frame  # the tune refuses an unstable map
        ring = np.arange(1, self.rings + 1)[:, None]
        turns = (np.arange(self.rays) + ring % 2 / 2) / self.rays
        z = (self.amplitude * ring / self.rings * np.exp(2j * np.pi * turns)).ravel()
        dq, dp = frame.displacement(z.real, z.imag)
        return frame.q + dq, frame.p + dp

    @cached_property
    def after(self) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            q, p = self.map.internal.cell.lifted(*self.before)
            lost = np.flatnonzero(~(np.hypot(*self.on_disc((q, p))) < 1e6))
        if len(lost):
            inside = self.amplitude * (lost[0] // self.rays) / self.rings
            raise MapError(
                f"Particles are lost in one turn within the amplitude {self.amplitude:.6g}. "
                + (f"Lower it to {inside:.3g} or less." if inside else "Lower it; check its units.")
            )
        return q, p

    def on_disc(self, points: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        frame = self.map.internal.frame
        x, y = frame.normalised(points[0] - frame.q, points[1] - frame.p)
        return x / self.amplitude, y / self.amplitude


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


def _modes(
    before: Pair, after: Pair, order: int, of_slope: Floats, of_change: Any = 1.0
) -> tuple[Any, Any, Any]:
    """Polynomials with orthonormal weighted gradients, by falling change in one turn.

    Gives the triangular matrix that takes coefficients to those gradients, the changes, and rows.
    """
    j, i = np.transpose(layout.powers(order))
    x, y, new_x, new_y = (np.vander(part, order + 3, increasing=True) for part in (*before, *after))
    slopes = [of_slope * i * x[:, i - 1] * y[:, j], of_slope * j * x[:, i] * y[:, j - 1]]
    metric: Any = np.linalg.qr(np.vstack(slopes), mode="r")
    change: Any = np.linalg.qr(
        of_change * (new_x[:, i] * new_y[:, j] - x[:, i] * y[:, j]), mode="r"
    )
    _, sizes, vectors = np.linalg.svd(np.linalg.solve(metric.T, change.T).T)
    return metric, sizes, vectors


def fit(sample: Sample, order: int) -> Invariant:
    """Minimise sum (K(Tz) - K(z))**2 / sum |w grad K|**2, with w = 1 / (rho**2 + 1/100)."""
    x, y = before = sample.on_disc(sample.before)
    weight = 1 / (x * x + y * y + 0.01)[:, None]
    metric, sizes, vectors = _modes(before, sample.on_disc(sample.after), order, weight)
    # Where several polynomials are conserved to rounding, a free choice among them could fold K
    # into a ridge. The one whose gradient is nearest to K0's has none.
    best = vectors[sizes <= max(sizes[-1], 1e-14)]
    found = np.linalg.solve(metric, best.T @ (best @ (metric[:, 0] + metric[:, 2])))
    return _in_own_units(sample.map, sample.amplitude, order, found)


def smooth_fit(m: Map, star: Star, order: int) -> Invariant:
    """A fit over a region of any shape, which gives up a little drift to stay free of folds.

    It minimises the relative change in one turn, plus a small multiple of the distance from K0.
    """
    frame, amplitude, rings, rays = (
        m.internal.frame,
        float(star.radii.max()),
        order // 2 + 5,
        3 * order + 7,
    )
    ring = np.arange(1, rings + 1)[:, None]
    angles = 2 * np.pi * (np.arange(rays) + 0.382 * ring % 1) / rays
    # Closer together at the edge, as a polynomial needs.
    z = (np.sin(np.pi / 2 * ring / rings) * star.at(angles) * np.exp(1j * angles)).ravel()
    dq, dp = frame.displacement(z.real, z.imag)
    with np.errstate(all="ignore"):
        q, p = m.internal.cell.lifted(frame.q + dq, frame.p + dp)
        x, y = frame.normalised((q - frame.q) / amplitude, (p - frame.p) / amplitude)
        if not (np.hypot(x, y) < _THROWN).all():
            raise MapError("Particles are lost in one turn within this region.")
    z, weight = z / amplitude, amplitude / np.abs(z)[:, None]
    metric, sizes, vectors = _modes((z.real, z.imag), (x, y), order, weight, weight**2)
    shares = 1 / (1 + (sizes / max(_SMOOTHING, sizes[-1])) ** 2)
    found = np.linalg.solve(
        metric, vectors.T @ (shares * (vectors @ (metric[:, 0] + metric[:, 2])))
    )
    return _in_own_units(m, amplitude, order, found)


def _in_own_units(m: Map, amplitude: float, order: int, found: Floats) -> Invariant:
    """From a polynomial on the unit disc, the multiple of it that starts like K0."""
    frame = m.internal.frame
    p, q = np.transpose(layout.powers(order))
    grid = np.zeros((order + 3, order + 3))
    with np.errstate(all="ignore"):
        found = found / ((found[0] + found[2]) / 2)
        grid[q, p] = found * amplitude ** (2.0 - p - q) * abs(m.matrix[0, 1]) / frame.beta**2
        values = grids.sheared(grid, frame.alpha, frame.beta)[q, p]
    if not np.isfinite(values).all():
        raise MapError("The fit has coefficients beyond the range of floats. Lower the order.")
    return Invariant(Polynomial(m, order, "fitted", tuple(values.tolist()), amplitude))
