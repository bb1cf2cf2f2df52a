"""Invariants fitted to one turn of the true map, at finite amplitude. This is not in the paper.

A fit takes a sample, ranks polynomials by their change in one turn, keeps those parts of each K_0
that change least, and goes back to the user's units. Starting from K_0 keeps the modes apart, and
keeps K from folding into a ridge where several polynomials are conserved equally well.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import MapError
from quasinv.maps.map import Map
from quasinv.numbers.monomials import Indices, monomials
from quasinv.theory import samples
from quasinv.theory.coefficients import Coefficients, ansatz
from quasinv.theory.samples import Sample, Star

# From the changes, in falling order, each way worth trying to weigh the polynomials.
Shares = Callable[[Floats], list[Floats]]

_ROUNDING = 1e-14
_SMOOTHING = 3e-7  # a relative drift this small is worth less than staying close to K_0
_SMOOTHINGS = 1, 10, 100, 1000  # for two modes, in units of the least change
_POINTS_FOR_EACH_TERM, _FEWEST = 4, 600


def fit(m: Map, order: int, amplitude: float, aspect: Fraction = Fraction(1)) -> Coefficients:
    return fitter(m, amplitude, aspect)(order)


def fitter(m: Map, amplitude: float, aspect: Fraction) -> Callable[[int], Coefficients]:
    """The fit of each order. In the plane they share one sample, so the map is tracked once."""
    if m.variables == 2:
        return partial(_in_ellipse, samples.in_ellipse(m, amplitude, 40, 128))
    return partial(_in_ellipsoid, samples.in_ellipsoid(m, amplitude, aspect, 16))


def _in_ellipse(sample: Sample, order: int) -> Coefficients:
    """Minimises sum (K(Tz) - K(z))**2 / sum |w grad K|**2, with w = 1 / (rho**2 + 1/100)."""
    weight = 1 / ((sample.before**2).sum(axis=0) + 0.01)
    return _fit(sample, order, lambda x: [np.where(x <= max(x[-1], _ROUNDING), 1.0, 0.0)], weight)


def _in_ellipsoid(probe: Sample, order: int) -> Coefficients:
    def shares(changes: Floats) -> list[Floats]:
        changes = np.maximum(changes, _ROUNDING)
        return [_damped(changes, x * changes[-1]) for x in _SMOOTHINGS]

    terms = len(ansatz(probe.map.variables, order, ()).exponents)
    count = max(_POINTS_FOR_EACH_TERM * terms // (1 + probe.is_symmetric), _FEWEST)
    return _fit(
        samples.in_ellipsoid(probe.map, probe.amplitude, probe.aspect, count), order, shares
    )


def smooth_fit(m: Map, star: Star, order: int) -> Coefficients:
    """A fit over a region of any shape, which gives up a little drift to stay free of folds."""
    sample = samples.in_star(m, star, order // 2 + 5, 3 * order + 7)
    return _fit(sample, order, lambda x: [_damped(x, max(_SMOOTHING, x[-1]))])


def _damped(changes: Floats, smoothing: float) -> Floats:
    """The shares that minimise the change, plus `smoothing` times the distance from K_0."""
    return 1 / (1 + (changes / smoothing) ** 2)


def _fit(sample: Sample, order: int, shares: Shares, weight: Floats | None = None) -> Coefficients:
    """`weight` is that of the gradient at each point. Without it, changes count relative to K_0."""
    exponents = ansatz(sample.map.variables, order, ()).exponents
    kept = (exponents[:, 2:].sum(axis=1) % 2 == 0) | (not sample.is_symmetric)
    own = exponents[kept]
    changes = _monomials_at(sample.after, own).T
    changes -= _monomials_at(sample.before, own).T
    if weight is None:
        weight = 1 / np.linalg.norm(sample.before, axis=0)
        changes *= weight[:, None] ** 2
    # Polynomials with orthonormal weighted gradients, by falling change in one turn.
    metric = _gradient_metric(sample.before, weight, own)
    _, sizes, ranked = np.linalg.svd(np.linalg.solve(metric.T, _triangle(changes).T).T)
    # [term, mode]: Sec. II, K_0[P, Q] = P^2 + Q^2.
    seeds = 1.0 * (own.reshape(len(own), -1, 2).max(axis=2) == 2) * (own.sum(axis=1) == 2)[:, None]
    parts = ranked @ (metric @ seeds)
    found = np.linalg.solve(
        metric, ranked.T @ np.hstack([x[:, None] * parts for x in shares(sizes)])
    )
    # Mixed, so that each starts with its own K_0 and none of another's.
    candidates = [
        x @ np.linalg.pinv(seeds.T @ x / 2)
        for x in np.hsplit(found, found.shape[1] // seeds.shape[1])
    ]
    values = np.zeros((seeds.shape[1], len(exponents)))
    values[:, kept] = _least_drift(candidates, changes, sample.before, weight, own).T
    return _in_own_units(sample, order, values)


def _triangle(matrix: Floats) -> Floats:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _halves(points: Floats, size: int) -> list[Floats]:
    """For each half of the variables, its monomials as [power of each, point], below this power."""
    powers = [np.vander(z, size, increasing=True).T.copy() for z in points]
    halves = powers[: len(powers) // 2], powers[len(powers) // 2 :]
    return [reduce(lambda table, more: table[..., None, :] * more, half) for half in halves]


def _monomials_at(points: Floats, exponents: Indices) -> Floats:
    """[monomial, point]. They are made one by one, which stays within the processor's cache."""
    (first, second), half = _halves(points, int(exponents.max()) + 1), len(points) // 2
    found = np.empty((len(exponents), points.shape[1]))
    for row, powers in zip(found, exponents.tolist(), strict=True):
        np.multiply(first[*powers[:half]], second[*powers[half:]], out=row)
    return found


def _gradient_metric(points: Floats, weight: Floats, exponents: Indices) -> Floats:
    """The triangular R for which |R c| is the weighted norm of the gradient of polynomial c."""
    if len(points) == 2:  # one mode goes to high orders, which need the digits that QR keeps
        slopes = [
            powers[:, None] * _monomials_at(points, np.maximum(exponents - unit, 0)) * weight
            for powers, unit in zip(exponents.T, np.eye(2, dtype=np.int32), strict=True)
        ]
        return _triangle(np.hstack(slopes).T)
    # The products of two gradients are moments of the points, which are far fewer.
    size = 2 * int(exponents.max()) + 1
    first, second = (x.reshape(-1, len(weight)) for x in _halves(points, size))
    moments, steps = ((first * weight**2) @ second.T).ravel(), size ** np.arange(len(points))[::-1]
    places = np.add.outer(exponents @ steps, exponents @ steps)
    pairs = zip(exponents.T, steps, strict=True)
    products = sum(np.outer(k, k) * moments[places - 2 * step] for k, step in pairs)
    return np.asarray(np.linalg.cholesky(products).T, float)


def _least_drift(
    candidates: list[Floats], changes: Floats, points: Floats, weight: Floats, exponents: Indices
) -> Floats:
    """The candidate whose level sets the images stay nearest to, without the worst tenth."""
    if len(candidates) == 1:
        return candidates[0]
    tables, drifts = monomials(len(points), int(exponents.sum(axis=1).max())), []
    rows = _monomials_at(points, tables.exponents[: tables.starts[-2]]) * weight
    every = np.hstack(candidates)
    derivatives = np.zeros((len(points), every.shape[1], len(rows)))
    for own, powers, places in zip(derivatives, exponents.T, tables.lowered, strict=True):
        has = powers > 0
        own[:, places[tables.index(exponents[has])]] = powers[has] * every[has].T
    gradients = (derivatives.reshape(-1, len(rows)) @ rows).reshape(len(points), -1, len(weight))
    for found, slopes in zip(candidates, np.split(gradients, len(candidates), axis=1), strict=True):
        change = changes @ found
        gram = np.einsum("vap,vbp->pab", slopes, slopes) + _ROUNDING * np.eye(found.shape[1])
        # On a resonance the gradients may be parallel, however steep they are.
        gram += _ROUNDING * np.einsum("paa->p", gram)[:, None, None] * np.eye(gram.shape[1])
        squares = np.einsum("pa,pa->p", change, np.linalg.solve(gram, change[:, :, None])[:, :, 0])
        drifts.append(np.sort(np.abs(squares))[: 9 * len(squares) // 10].mean())
    return candidates[int(np.nanargmin(drifts))]


def _in_own_units(sample: Sample, order: int, values: Floats) -> Coefficients:
    """From [mode, term] on the unit ball, the multiples that start like each K_0 of Eq. (1)."""
    m, polynomials = sample.map, []
    normalising = np.array(m.internal.frame.normalised(*np.eye(m.variables)))
    for mode, (own, factor) in enumerate(zip(values, seed_factors(m), strict=True)):
        K = ansatz(m.variables, order, own.tolist())
        with np.errstate(all="ignore"):
            units = sample.amplitude ** (2.0 - K.exponents.sum(axis=1))
            units *= float(sample.aspect) ** (2.0 * mode - K.exponents[:, 2:].sum(axis=1))
            polynomials.append(K.scaled(factor * units).substituted(normalising))
    if not all(np.isfinite(K.floats).all() for K in polynomials):
        raise MapError(
            "The fit has coefficients beyond the range of floats. Lower the order, or choose "
            "units in which amplitude is nearer to 1."
        )
    return Coefficients(m, order, "fitted", tuple(polynomials), sample.amplitude, sample.aspect)


def seed_factors(m: Map) -> Floats:
    """Each K_0 over the square of its mode's amplitude."""
    return np.array([abs(math.sin(2 * math.pi * x.tune) / x.beta) for x in m.internal.frame.modes])
