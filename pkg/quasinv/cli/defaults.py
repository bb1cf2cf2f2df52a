"""All that the commands do differently for one plane and for two."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.curves.region import trusted_region
from quasinv.arrays import Coordinates
from quasinv.maps.map import Map
from quasinv.theory.invariant import AnyInvariant, require_invariant


@dataclass(frozen=True)
class Defaults:
    order: int
    closed_form_order: int  # for a map with free parameters
    fit_order: int
    direction: tuple[int, int]  # along which `tune` lays its points
    trusted_extent: Callable[[AnyInvariant, Coordinates], float]  # in steps of a direction
    scan: str  # the analysis of `scan`
    report: str  # the main part of `report`
    monomial: str  # how `cache show` prints a stored term's exponents


def _to_the_region(K: AnyInvariant, line: Coordinates) -> float:
    return trusted_region(require_invariant(K)).extent((line[0], line[1]))[1]


def _to_the_ellipsoid(K: AnyInvariant, line: Coordinates) -> float:
    axes = np.repeat([1, float(K.internal.aspect)], 2)
    sizes = np.array(K.map.internal.frame.normalised(*line)) / axes
    return trusted_amplitude(K) / float(np.linalg.norm(sizes))


_BY_VARIABLES = {
    2: Defaults(
        order=6,
        closed_form_order=6,
        fit_order=14,
        direction=(1, 0),
        trusted_extent=_to_the_region,
        scan="region",
        report="region",
        monomial="p^{} q^{}",
    ),
    4: Defaults(
        order=5,
        closed_form_order=2,
        fit_order=7,
        direction=(1, 1),
        trusted_extent=_to_the_ellipsoid,
        scan="trust",
        report="footprint",
        monomial="x^{} px^{} y^{} py^{}",
    ),
}


def defaults_of(m: Map) -> Defaults:
    return _BY_VARIABLES[m.variables]


def monomial(exponents: list[str]) -> str:
    return _BY_VARIABLES[len(exponents)].monomial.format(*exponents)
