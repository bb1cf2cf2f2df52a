"""Two invariants fitted to one turn of the true map, at finite amplitude."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.map import Map
from quasinv.numbers import monomials
from quasinv.theory.coupled.pair import Pair

_POINTS_FOR_EACH_TERM, _FEWEST = 4, 600
_THROWN = 1e3  # an image this many amplitudes out counts as lost
# Of the pull towards K0, against the least change that any polynomial has. One wins by its drift.
_SMOOTHINGS = 1, 10, 100, 1000
_ROUNDING = 1e-14


@dataclass(frozen=True)
class Sample:
    """Points that fill the ellipsoid of this amplitude, and their images after one cell."""

    map: Map
    amplitude: float
    aspect: Fraction
    count: int
    offset: float = 0.5  # another gives other points

    @property
    def sizes(self) -> Floats:
        return np.repeat([self.amplitude, self.amplitude * float(self.aspect)], 2)[:, None]

    @cached_property
    def before(self) -> Floats:
        """In the unit ball, from a sequence of low discrepancy (Roberts, 2018)."""
        steps = 1.1673039782614187 ** -np.arange(1.0, 5)[:, None]
        size, share, first, second = (self.offset + steps * np.arange(1, self.count + 1)) % 1
        # More points at the edge and along both planes, where a polynomial strays.
        radius, tilt = np.sin(np.pi / 2 * (0.1 + 0.9 * size**0.5)), np.pi / 2 * share
        z = (
            radius
            * np.array([np.cos(tilt), np.sin(tilt)])
            * np.exp(2j * np.pi * np.array([first, second]))
        )
        return np.array([z[0].real, z[0].imag, z[1].real, z[1].imag])

    def images(self, points: Floats) -> Floats:
        self.map.internal.require_stable()
        model = self.map.internal.cell
        with np.errstate(all="ignore"):
            found: Floats = (
                model.frame.inward(*model.lifted(*model.frame.outward(*points * self.sizes)))
                / self.sizes
            )
        return found

    @cached_property
    def after(self) -> Floats:
        images = self.images(self.before)
        if (lost := ~(np.abs(images) < _THROWN).all(axis=0)).any():
            inside = self.amplitude * np.linalg.norm(self.before[:, lost], axis=0).min()
            raise MapError(
                f"Particles are lost in one turn within the amplitude {self.amplitude:.6g}. "
                f"Lower it to under {inside:.3g}; check its units."
            )
        return images

    @property
    def is_symmetric(self) -> bool:
        """Whether the sign of the second mode does not matter, which halves the terms."""
        mirror, few = np.array([[1], [1], [-1], [-1]]), slice(16)
        apart = mirror * self.images(mirror * self.before[:, few]) - self.after[:, few]
        return bool(np.abs(apart).max() < 100 * _ROUNDING)


def sample_for(m: Map, order: int, amplitude: float, aspect: Fraction) -> Sample:
    terms = len(monomials.of_invariant(order))
    probe = Sample(m, amplitude, aspect, 16)
    return Sample(
        m,
        amplitude,
        aspect,
        max(_POINTS_FOR_EACH_TERM * terms // (1 + probe.is_symmetric), _FEWEST),
    )


def _in_each_plane(points: Floats, top: int) -> tuple[Floats, Floats]:
    """The monomials of (x, px) and of (y, py), each as [power of q, power of p, point]."""
    x, px, y, py = (np.vander(z, top + 1, increasing=True).T.copy() for z in points)
    return x[:, None] * px, y[:, None] * py


def _rows(points: Floats, exponents: Any) -> Floats:
    """[monomial, point]."""
    first, second = _in_each_plane(points, exponents.max())
    found = np.empty((len(exponents), points.shape[1]))
    for row, (i, j, k, m) in zip(found, exponents.tolist(), strict=True):
        np.multiply(first[i, j], second[k, m], out=row)
    return found


def _gradient_products(points: Floats, weight: Floats, exponents: Any) -> Floats:
    """The weighted sums of each two monomials' gradients, which are moments of the points."""
    size = 2 * exponents.max() + 1
    first, second = (x.reshape(size**2, -1) for x in _in_each_plane(points, size - 1))
    moments, steps = ((first * weight**2) @ second.T).ravel(), size ** np.arange(3, -1, -1)
    places = np.add.outer(exponents @ steps, exponents @ steps)
    terms = (
        np.outer(k, k) * moments[places - 2 * step]
        for k, step in zip(exponents.T, steps, strict=True)
    )
    return sum(terms, np.zeros(places.shape))


def fit(sample: Sample, order: int) -> Pair:
    """Each K minimises its relative change in one turn, plus a small pull of its gradient to K0's.

    The pull keeps the two apart, and free of folds.
    """
    exponents = monomials.of_invariant(order)
    kept = exponents[:, 2:].sum(axis=1) % 2 == 0 if sample.is_symmetric else exponents[:, 0] >= 0
    own, weight = exponents[kept], 1 / np.linalg.norm(sample.before, axis=0)
    changes = _rows(sample.after, own).T
    changes -= _rows(sample.before, own).T
    changes *= weight[:, None] ** 2
    metric = np.linalg.cholesky(_gradient_products(sample.before, weight, own)).T
    undo = np.linalg.inv(metric)
    _, sizes, vectors = np.linalg.svd(np.linalg.qr(changes, mode="r") @ undo)
    seeds = np.array(
        [(own[:, k : k + 2].max(axis=1) == 2) & (own.sum(axis=1) == 2) for k in (0, 2)], float
    ).T
    modes = undo @ vectors.T  # polynomials with orthonormal gradients, by falling change
    sizes, parts = np.maximum(sizes, _ROUNDING), vectors @ (metric @ seeds)
    candidates = [
        modes @ (parts / (1 + (sizes / (x * sizes[-1])) ** 2)[:, None]) for x in _SMOOTHINGS
    ]
    # Mixed, so that each starts with its own K0 and none of the other's.
    candidates = [found @ np.linalg.pinv(seeds.T @ found / 2) for found in candidates]
    lower = monomials.monomials(order + 2)
    rows = _rows(sample.before, lower.exponents[: lower.starts[-2]]) * weight
    drifts = []
    for found in candidates:
        slopes = np.zeros((4, len(rows), 2))
        for slope, powers, places in zip(slopes, own.T, lower.lowered, strict=True):
            np.add.at(slope, places[lower.index(own)], powers[:, None] * found)
        drifts.append(_mean_drift(changes @ found, rows.T @ slopes))
    values = np.zeros((2, len(exponents)))
    values[:, kept] = candidates[int(np.nanargmin(drifts))].T
    return _in_own_units(sample, order, values)


def _mean_drift(changes: Floats, slopes: Floats) -> float:
    """From [point, mode] and [variable, point, mode], without the worst tenth."""
    gram = np.einsum("vpa,vpb->pab", slopes, slopes) + _ROUNDING * np.eye(2)
    squares = np.einsum("pa,pa->p", changes, np.linalg.solve(gram, changes[:, :, None])[:, :, 0])
    return float(np.sqrt(np.sort(np.abs(squares))[: 9 * len(squares) // 10].mean()))


def _in_own_units(sample: Sample, order: int, values: Floats) -> Pair:
    model, tables = sample.map.internal, monomials.monomials(order + 2)
    inner = np.zeros((4, len(tables.exponents)))
    inner[:, tables.raised[:, 0]] = model.frame.normalised(*np.eye(4)) / sample.sizes
    with np.errstate(all="ignore"):
        found = tables.composed(np.pad(values, ((0, 0), (tables.starts[2], 0))), inner)
        found *= seed_factors(sample.map)[:, None] * sample.sizes[::2] ** 2
    if not np.isfinite(found).all():
        raise MapError("The fit has coefficients beyond the range of floats. Lower the order.")
    flat = tuple(found[:, tables.starts[2] :].ravel().tolist())
    return Pair(sample.map, order, "fitted", flat, sample.amplitude, aspect=sample.aspect)


def seed_factors(m: Map) -> Floats:
    """Each K0 over the square of its mode's amplitude."""
    return np.array([abs(np.sin(2 * np.pi * x.tune) / x.beta) for x in m.internal.frame.modes])
