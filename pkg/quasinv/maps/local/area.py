"""Whether a map preserves area, or in four variables is symplectic."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb

from quasinv._ext.series import Series
from quasinv.arrays import Floats
from quasinv.errors import MapError, NotSymplecticError
from quasinv.maps.local.jet import Jet
from quasinv.numbers import balls

# Ten printed digits, MAD-X's default, leave a defect of up to 1e-9.
ROUNDING = 1e-8
_RAYS = 6  # a polynomial that is not zero vanishes on none of them, but for a miracle


def refusal(where: str, size: float, variables: int) -> MapError:
    what = "area-preserving: its Jacobian determinant differs from 1"
    if variables > 2:
        what = "symplectic: its Poisson brackets are off"
    return NotSymplecticError(
        f"The map is not {what} by {size:.1e} (relative) {where}. Check the formula or the file; "
        "for a ring, turn radiation and RF off."
    )


def matrix_defect(entries: Sequence[Any]) -> float:
    """How far a flat matrix of balls is from symplectic; zero if it may be."""
    count = math.isqrt(len(entries))
    rows, worst = [entries[k * count :][:count] for k in range(count)], 0.0
    for (i, a), (j, b) in itertools.combinations(enumerate(rows), 2):
        terms = [x for k in range(0, count, 2) for x in (a[k] * b[k + 1], -a[k + 1] * b[k])]
        miss = sum(terms) - int(i % 2 == 0 and j == i + 1)
        worst = max(worst, balls.nearest(abs(miss) / (sum(map(abs, terms)) + 1)))
    return worst


def grid_defects(polynomials: Floats, degree: int, metric: Floats | None = None) -> list[float]:
    """`defects` in floats, along a few rays, for grids [component, power of each variable].

    They are measured in the coordinates that `metric` leads to.
    """
    count = len(polynomials)
    units = np.eye(count, dtype=int)
    if metric is None:
        matrix = np.array([polynomials[:, *unit] for unit in units]).T
        # Units that make each plane's q and p alike, and keep areas.
        ratios = [abs(matrix[k, k + 1] / (matrix[k + 1, k] or 1)) or 1 for k in range(0, count, 2)]
        metric = np.diag(np.array([[x**-0.25, x**0.25] for x in ratios]).ravel())
    basis = np.linalg.inv(metric)
    rays = np.random.default_rng(0).normal(size=(_RAYS, count)) @ basis.T
    powers = np.argwhere(polynomials.any(axis=0))
    terms = metric @ polynomials[:, *powers.T]
    slopes = np.zeros((degree, _RAYS, count, count))  # by the degree of the derivative
    for k, unit in enumerate(units):
        values = powers[:, k] * np.prod(rays[:, None] ** np.maximum(powers - unit, 0), axis=2)
        for d in range(degree):
            own = powers.sum(axis=1) == d + 1
            slopes[d, :, :, k] = values[:, own] @ terms[:, own].T
    form = metric @ np.kron(np.eye(count // 2), [[0, 1], [-1, 0]]) @ metric.T
    slopes, form, found = slopes @ basis, form / np.abs(form).max(), []
    largest = np.abs(slopes).max(axis=(1, 2, 3))
    growth = max((size ** (1 / d) for d, size in enumerate(largest) if d), default=0.0)
    for d in range(degree):
        brackets = (slopes[: d + 1] @ form @ slopes[d::-1].swapaxes(2, 3)).sum(axis=0)
        miss = np.abs(brackets - form * (d == 0)).max()
        found.append(float(miss and miss / max(largest[: d + 1] @ largest[d::-1], growth**d)))
    return found


def _jacobian_terms(q: Series, p: Series) -> tuple[Series, Series]:
    return q.derivative(0) * p.derivative(1), q.derivative(1) * p.derivative(0)


def is_exact(jet: Jet) -> bool:
    """Whether the Jacobian determinant is exactly 1, as far as the jet tells."""
    plus, minus = _jacobian_terms(*jet.parts)
    return bool((plus - minus).terms() == {(0, 0): jet.field.one})


def defects(jet: Jet, metric: Floats | None = None) -> list[float]:
    """For each degree of the map from 1, how far its terms are from preserving area.

    Each is relative to the size of the products that should cancel, in units that make q
    and p alike, or in the coordinates that `metric` leads to.
    """
    if jet.variables > 2 or metric is not None:
        polynomials = np.zeros((jet.variables, *[jet.degree + 1] * jet.variables))
        for grid, part in zip(polynomials, jet.parts, strict=True):
            for powers, value in part.terms().items():
                grid[powers] = float(arb(value))
        return grid_defects(polynomials, jet.degree, metric)
    with balls.precision(128):
        jet = jet.as_balls()
        _, a01, b10, _ = map(arb, jet.matrix)
        unit = abs(a01 / b10).sqrt() if a01 != 0 and b10 != 0 else arb(1)

        def largest(series: Series) -> list[Any]:
            return [
                max((abs(c * unit**j).mid() for j, c in form.items()), default=arb(0))
                for form in series.forms
            ]

        plus, minus = _jacobian_terms(*jet.parts)
        errors = largest((plus - minus).with_constant(plus.at(0, 0) - minus.at(0, 0) - 1))
        magnitudes = jet.converted(jet.field, abs)
        plus, minus = _jacobian_terms(*magnitudes.parts)
        sizes = largest(plus + minus)
        # A degree that holds only rounding noise is measured against its neighbours.
        growth = max((size.root(d).mid() for d, size in enumerate(sizes) if d), default=arb(0))
        for part, own in zip(magnitudes.parts, (unit, arb(1)), strict=True):
            terms = list(enumerate(largest(part)))[2:]
            growth = max(
                [growth, *[(size / own).root(d - 1).mid() for d, size in terms if size > 0]]
            )
        return [
            float(error / max(size, (growth**d).mid())) if error > 0 else 0.0
            for d, (error, size) in enumerate(zip(errors, sizes, strict=True))
        ]
