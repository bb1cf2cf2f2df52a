"""Thin lenses whose field is no polynomial. Each is centred and upright.

A `strength` is that of a line charge: far out, (px, py) gains strength * (x, y) / r^2.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from quasinv.arrays import Floats
from quasinv.errors import InputError
from quasinv.maps.stages.stage import Stage, Step

# The kernel gaussian_lens.pxi has these three numbers too.
_FADDEEVA_TERMS = 32  # for a relative error of 3e-13
_CORE_DEGREE = 6  # in x^2 and y^2, for 1e-13 within 0.35 sigma
_NODES = 48


@dataclass(frozen=True)
class GaussianLens(Stage):
    """The field of a Gaussian beam, by Bassetti and Erskine: beam-beam, or frozen space charge."""

    strength: float
    sigma_x: float
    sigma_y: float

    def steps(self, delta: float) -> Sequence[Step]:
        if not self.strength:
            return ()
        _require_positive("A Gaussian lens", sigma_x=self.sigma_x, sigma_y=self.sigma_y)
        wide, narrow = max(self.sigma_x, self.sigma_y), min(self.sigma_x, self.sigma_y)
        focus = math.sqrt(2 * (wide - narrow) * (wide + narrow))
        head = (
            self.strength,
            float(self.sigma_y > self.sigma_x),
            0.5 / wide**2,
            0.5 / narrow**2,
            1 / focus if focus else 0.0,
            narrow / wide,
            wide / narrow,
        )
        return (Step("gaussian_lens", 1.0, head + _faddeeva() + _core(narrow / wide)),)


@cache
def _faddeeva() -> tuple[float, ...]:
    """Weideman's rational form of sqrt(pi) w(z): its length, then its terms from the highest."""
    length, count = math.sqrt(_FADDEEVA_TERMS / math.sqrt(2)), 4 * _FADDEEVA_TERMS
    angles = np.pi * (np.arange(count) + 0.5) / count
    t = length * np.tan(angles / 2)
    waves = np.cos(np.outer(np.arange(_FADDEEVA_TERMS, 0, -1), angles))
    terms = waves @ (np.exp(-t * t) * (length**2 + t * t)) * 2 * math.sqrt(math.pi) / count
    return (length, *terms.tolist())


@cache
def _gauss() -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


@lru_cache(maxsize=4096)
def _core(aspect: float) -> tuple[float, ...]:
    """The field near the centre, where the two Faddeeva terms cancel.

    With X = x^2 / 2 sigma_x^2 and the like, Ex 2 sigma_x^2 / x and Ey 2 sigma_y^2 / y are
    integrals of exp(-a X - b Y). Gives the Taylor terms of both, and then the rule's nodes.
    """
    nodes, weights = _gauss()
    # The rule runs over the logarithm of `shrunk`, in which even a flat beam's integrand is smooth.
    span = max(-2 * math.log(aspect), 1e-30)
    shrunk, whole = np.exp(-span * nodes), -math.expm1(-span)
    a = -np.expm1(-span * nodes) / whole
    b = a * aspect**2 / shrunk
    for_x = weights * span / whole * np.sqrt(shrunk)
    both = np.array([for_x, for_x * aspect**2 / shrunk])
    powers = np.arange(_CORE_DEGREE + 1)[:, None]
    factorials = np.cumprod(np.maximum(powers, 1), axis=0)
    terms = ((-a) ** powers / factorials * both[:, None]) @ ((-b) ** powers / factorials).T
    kept = (powers + powers.T <= _CORE_DEGREE)[::-1, ::-1]
    horner = terms[:, ::-1, ::-1][:, kept].T
    return (*horner.ravel().tolist(), *np.array([a, b, *both]).T.ravel().tolist())


@dataclass(frozen=True)
class NonlinearLens(Stage):
    """The elliptic lens of Danilov and Nagaitsev, with MAD-X's strength and size."""

    knll: float
    cnll: float

    def steps(self, delta: float) -> Sequence[Step]:
        if not self.knll:
            return ()
        _require_positive("A nonlinear lens", cnll=abs(self.cnll))
        return (Step("nonlinear_lens", 1.0, (self.knll / self.cnll, 1 / self.cnll)),)


@dataclass(frozen=True)
class HollowLens(Stage):
    """A tube of charge between two radii, as in an electron lens.

    The charge is uniform, unless `profile` gives the share of it within r, as terms of r^0, r^1
    and so on. Particles in the hole get the kick `residual`.
    """

    strength: float
    inner: float
    outer: float
    profile: tuple[float, ...] = ()
    residual: tuple[float, float] = (0.0, 0.0)

    def steps(self, delta: float) -> Sequence[Step]:
        if not self.strength and not any(self.residual):
            return ()
        _require_positive("A hollow lens", outer=self.outer)
        if not 0 <= self.inner <= self.outer:
            raise InputError(
                f"A hollow lens has an inner radius of {self.inner:g}. "
                f"Give one from 0 to its outer radius, {self.outer:g}."
            )
        hole, rim = self.inner**2, self.outer**2
        density = 1 / (rim - hole) if rim > hole else 0.0
        numbers = (self.strength, hole, rim, density, *self.residual, float(len(self.profile)))
        return (Step("hollow_lens", 1.0, numbers + self.profile[::-1]),)


@dataclass(frozen=True)
class Wire(Stage):
    """A current along the axis, whose field falls as 1/r.

    A wire of a `physical_length`, whose field is summed over an `integration_length`, has that
    field close by and a weaker one far out.
    """

    strength: float
    physical_length: float = 0.0
    integration_length: float = 0.0

    def steps(self, delta: float) -> Sequence[Step]:
        if not self.strength:
            return ()
        own, summed = abs(self.physical_length), abs(self.integration_length)
        numbers = (
            self.strength,
            max(own, summed),
            (own + summed) ** 2 / 4,
            (own - summed) ** 2 / 4,
        )
        return (Step("wire", 1.0, numbers),)


def _require_positive(lens: str, **sizes: float) -> None:
    for name, size in sizes.items():
        if not 0 < size < math.inf:
            raise InputError(f"{lens} has {name} = {size:g}. Give it a positive size.")
