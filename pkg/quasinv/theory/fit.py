"""An invariant fitted to one turn of the true map, at finite amplitude."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.base import Map
from quasinv.numbers import grids
from quasinv.theory import layout
from quasinv.theory.invariant import Invariant


@dataclass(frozen=True)
class Sample:
    """Points that fill the linear ellipse of this amplitude, and their images."""

    map: Map
    amplitude: float
    rings: int = 40
    rays: int = 128

    @cached_property
    def before(self) -> tuple[Floats, Floats]:
        _, frame = self.map.tune, self.map._frame  # the tune refuses an unstable map
        ring = np.arange(1, self.rings + 1)[:, None]
        turns = (np.arange(self.rays) + ring % 2 / 2) / self.rays
        z = (self.amplitude * ring / self.rings * np.exp(2j * np.pi * turns)).ravel()
        dq, dp = frame.displacement(z.real, z.imag)
        return frame.q + dq, frame.p + dp

    @cached_property
    def after(self) -> tuple[Floats, Floats]:
        q, p = self.map(*self.before)
        with np.errstate(all="ignore"):
            lost = np.flatnonzero(~(np.hypot(*self.on_disc((q, p))) < 1e6))
        if len(lost):
            inside = self.amplitude * (lost[0] // self.rays) / self.rings
            raise MapError(
                f"Particles are lost in one turn within the amplitude {self.amplitude:.6g}. "
                + (f"Lower it to {inside:.3g} or less." if inside else "Lower it; check its units.")
            )
        return q, p

    def on_disc(self, points: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
        frame = self.map._frame
        x, y = frame.normalised(points[0] - frame.q, points[1] - frame.p)
        return x / self.amplitude, y / self.amplitude


def fit(sample: Sample, order: int) -> Invariant:
    """Minimise sum (K(Tz) - K(z))**2 / sum |w grad K|**2, with w = 1 / (rho**2 + 1/100)."""
    j, i = np.transpose(layout.powers(order))
    x, y, new_x, new_y = (
        np.vander(part, order + 3, increasing=True)
        for part in (*sample.on_disc(sample.before), *sample.on_disc(sample.after))
    )
    weight = 1 / (x[:, 2:3] + y[:, 2:3] + 0.01)
    slopes = [weight * i * x[:, i - 1] * y[:, j], weight * j * x[:, i] * y[:, j - 1]]
    metric: Any = np.linalg.qr(np.vstack(slopes), mode="r")
    change: Any = np.linalg.qr(new_x[:, i] * new_y[:, j] - x[:, i] * y[:, j], mode="r")
    _, sizes, vectors = np.linalg.svd(np.linalg.solve(metric.T, change.T).T)
    # Where several polynomials are conserved to rounding, a free choice among them could fold K
    # into a ridge. The one whose gradient is nearest to K0's has none.
    best = vectors[sizes <= max(sizes[-1], 1e-14)]
    found = np.linalg.solve(metric, best.T @ (best @ (metric[:, 0] + metric[:, 2])))
    return _in_own_units(sample, order, found / ((found[0] + found[2]) / 2))


def _in_own_units(sample: Sample, order: int, found: Floats) -> Invariant:
    """From a polynomial on the unit disc that starts like x**2 + y**2, one that starts like K0."""
    m, frame = sample.map, sample.map._frame
    p, q = np.transpose(layout.powers(order))
    grid = np.zeros((order + 3, order + 3))
    with np.errstate(all="ignore"):
        grid[q, p] = found * sample.amplitude ** (2.0 - p - q) * abs(m.matrix[0, 1]) / frame.beta**2
        values = grids.sheared(grid, frame.alpha, frame.beta)[q, p]
    if not np.isfinite(values).all():
        raise MapError("The fit has coefficients beyond the range of floats. Lower the order.")
    return Invariant(m, order, "fitted", tuple(values.tolist()), amplitude=sample.amplitude)
