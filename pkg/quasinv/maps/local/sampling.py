"""The Taylor series of any map that can be tracked, in any number of variables.

Along rays through the fixed point the map is sampled at Chebyshev points, which gives the value of
each degree's form on that ray; least squares over the rays give its coefficients. The longest rays
over which the Chebyshev series converges lose the fewest digits, and shorter ones measure the loss.
A series also converges on rays that step over a narrow kick, so all shorter rays are looked at too.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from quasinv.arrays import Floats

# Takes points as [variable, point], and gives their images, NaN where lost.
Tracker = Callable[[Floats], Floats]
Component = dict[tuple[int, ...], float]

_NODES = 32
_RAYS_FOR_EACH_TERM = 1.5
_SHRINK = 0.7  # of the rays' length, from one try to the next
_TRIES = 24
_INWARDS = 4.0 ** -np.arange(21)  # the lengths at which a narrow kick is looked for
# The last Chebyshev terms, against those from the third on, where a series shows the map or not.
_RESOLVED, _UNRESOLVED = 1e-5, 1e-3
_CONVERGED = 1e-13  # the last Chebyshev terms, against the length of the rays
_ROUNDING = 1e-15  # two samples that agree on a zero are still no better than this
_USABLE = 1e-4  # a degree with a larger relative error counts as unknown


@dataclass(frozen=True)
class Sampled:
    """Terms from degree 1, in the deviation from the fixed point, and each degree's error."""

    components: tuple[Component, ...]
    errors: tuple[float, ...]  # relative, from degree 1

    @property
    def degree(self) -> int:
        return len(self.errors)

    @property
    def note(self) -> str:
        shown = sorted({1, min(3, self.degree), self.degree})
        errors = ", ".join(f"{max(self.errors[d - 1], 1e-16):.0e} at degree {d}" for d in shown)
        return f"Its series is from tracking, with a measured error of {errors}."


def exponents(variables: int, degree: int) -> list[tuple[int, ...]]:
    """Of every monomial of exactly this degree."""
    choices = itertools.combinations_with_replacement(range(variables), degree)
    return [tuple(choice.count(k) for k in range(variables)) for choice in choices]


def sample(track: Tracker, centre: Floats, units: Floats, length: float, degree: int) -> Sampled:
    """The series through `degree`, or through the last that tracking can tell; at least 1.

    `units` takes a displacement to coordinates in which the linear motion is round, and `length`
    is about where, in those, the map becomes strongly nonlinear.
    """
    basis = np.linalg.inv(units)
    nodes = np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)
    to_series = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    rounding = 4 * math.ulp(1.0) * float(np.abs(units * centre).max())

    def series_on(rays: Floats, radius: float) -> Floats:
        """[Chebyshev term, component, ray], over the radius."""
        offsets = (basis @ rays)[:, None, :] * (radius * nodes)[:, None]
        with np.errstate(all="ignore"):
            images = track((centre[:, None, None] + offsets).reshape(len(centre), -1))
            images = (units @ (images - centre[:, None])).reshape(offsets.shape) / radius
            return np.asarray(np.einsum("kn,cnr->kcr", to_series, images))

    def tail(series: Floats) -> float:
        return float(np.nan_to_num(np.abs(series[-4:]).max(), nan=np.inf))

    rays = _rays(len(centre), degree)
    few_rays = rays[:, :: max(1, rays.shape[1] // 6)]
    inner = series_on(np.kron(_INWARDS, few_rays), length).reshape(
        _NODES, len(centre), -1, few_rays.shape[1]
    )
    length *= _innermost(np.abs(inner).max(axis=(1, 3)) / _INWARDS)
    tails: dict[float, float] = {}
    for radius in (length * _SHRINK**k for k in range(_TRIES)):
        tails[radius] = tail(series_on(few_rays, radius))
        if tails[radius] < _CONVERGED + rounding / radius:
            break
    # A noisy map never converges, and is best sampled where its noise matters least.
    radius = max(r for r in tails if tails[r] <= 3 * min(tails.values()))
    for _ in range(4):  # those few may have missed the ray that is lost first
        if np.isfinite(tail(wide := series_on(rays, radius))):
            break
        radius *= _SHRINK
    narrow = series_on(rays, _SHRINK * radius)
    first, second = _forms(wide, degree), _forms(narrow, degree)
    second /= (_SHRINK ** np.arange(degree))[:, None, None]
    # Both samples drop the terms that are in the noise, and so agree on them too well.
    dropped = max(np.nan_to_num(np.abs(wide[-4:])).max(), _ROUNDING) * 2.0 ** np.arange(degree)
    noises = np.maximum(np.abs(first - second).max(axis=(1, 2)), dropped)
    return _fitted(first, noises, rays, units, radius, radius / length)


def _innermost(sizes: Floats) -> float:
    """The share of the length that holds the map's narrowest feature, from [term, length]."""
    with np.errstate(all="ignore"):
        blur = np.maximum(sizes[-4:].max(axis=0), _ROUNDING) / sizes[3:].max(axis=0)
    last = np.flatnonzero(blur < _RESOLVED).max(initial=0)
    return float(_INWARDS[np.flatnonzero(~(blur[:last] < _UNRESOLVED)).max(initial=0)])


def _rays(variables: int, degree: int) -> Floats:
    count = math.ceil(_RAYS_FOR_EACH_TERM * math.comb(degree + variables - 1, degree))
    if variables == 2:
        angles = np.pi * (np.arange(count) + 0.3) / count
        return np.array([np.cos(angles), np.sin(angles)])
    rays = np.random.default_rng(0).normal(size=(variables, count))
    unit: Floats = rays / np.linalg.norm(rays, axis=0)
    return unit


def _forms(series: Floats, degree: int) -> Floats:
    """[degree - 1, component, ray]. Terms in the noise go, since high degrees would amplify it."""
    series = np.nan_to_num(series)
    sizes = np.abs(series).max(axis=(1, 2))
    count = max(int(np.flatnonzero(sizes >= 4 * sizes[-4:].max()).max(initial=0)) + 1, 2)
    powers = np.zeros((degree + 1, count))
    for k in range(count):
        terms = chebyshev.cheb2poly([0] * k + [1])[: degree + 1]
        powers[: len(terms), k] = terms
    return np.asarray(np.einsum("dk,kcr->dcr", powers[1:], series[:count]))


def _fitted(
    first: Floats, noises: Floats, rays: Floats, units: Floats, radius: float, share: float
) -> Sampled:
    basis = np.linalg.inv(units)
    components: tuple[Component, ...] = tuple({} for _ in rays)
    errors: list[float] = []
    sizes = np.abs(first).max(axis=(1, 2))
    # A degree that is absent is measured against what its neighbours would make it.
    is_linear = (sizes < 2 * noises)[1:].all()  # and so known through any degree
    least = share * (1.0 if is_linear else 1e-3)
    growth = max([least, *[s ** (1 / d) for d, s in enumerate(sizes[1:3], start=1)]])
    forms = {(0,) * len(rays): {(0,) * len(rays): 1.0}}
    for degree, (values, noise) in enumerate(zip(first, noises.tolist(), strict=True), start=1):
        error = noise / max(sizes[degree - 1], growth ** (degree - 1))
        if errors and not error < _USABLE:
            break
        errors.append(error)
        powers = exponents(len(rays), degree)
        forms = {e: _times_linear(forms, e, units) for e in powers}
        if sizes[degree - 1] < 2 * noise:
            continue
        monomials = np.prod(rays.T[:, None, :] ** np.array(powers), axis=2)
        found = basis @ np.linalg.lstsq(monomials, values.T)[0].T / radius ** (degree - 1)
        expanded = np.array([[forms[e].get(own, 0.0) for own in powers] for e in powers])
        found = found @ expanded
        # What a term adds at the end of a ray. Those in the noise are zero.
        reach = np.prod((radius * np.linalg.norm(basis, axis=1)) ** np.array(powers), axis=1)
        adds = np.abs(found) * reach * np.linalg.norm(units, axis=0)[:, None] / radius
        for component, row, kept in zip(components, found.tolist(), adds > noise / 4, strict=True):
            component.update(itertools.compress(zip(powers, row, strict=True), kept))
    return Sampled(components, tuple(errors))


def _times_linear(
    forms: dict[tuple[int, ...], Component], powers: tuple[int, ...], units: Floats
) -> Component:
    """A monomial of the round coordinates in the map's own, from those of one degree less."""
    k = next(k for k, power in enumerate(powers) if power)
    product: Component = {}
    for own, value in forms[(*powers[:k], powers[k] - 1, *powers[k + 1 :])].items():
        for j in np.flatnonzero(units[k]).tolist():
            key = (*own[:j], own[j] + 1, *own[j + 1 :])
            product[key] = product.get(key, 0.0) + value * units[k, j]
    return product
