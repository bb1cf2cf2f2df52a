"""The analyses that a scan knows by name. Each takes a map, and gives named numbers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from quasinv._ext.curves import encloses
from quasinv.analysis import answers, optics
from quasinv.analysis.answers import trusted_amplitude
from quasinv.analysis.curves.region import StableRegion, region_of
from quasinv.analysis.tori.footprint import footprint as footprint_of
from quasinv.analysis.tori.stability import stability_map
from quasinv.api import analyse, invariant
from quasinv.arrays import Point, Reals
from quasinv.maps.map import Map, require_planar
from quasinv.theory.invariant import AnyInvariant, InvariantPair, require_invariant, require_pair
from quasinv.theory.resonances import pole
from quasinv.tracking import chaos
from quasinv.tracking.outline import aperture_outline
from quasinv.tracking.symmetry import symmetry_line
from quasinv.tracking.tunes import fma, tracked_tune

Values = dict[str, object]


def _series(m: Map, order: int, method: str) -> AnyInvariant:
    """Not cached: a scan stores its results, and not the invariants behind them."""
    m.internal.require_numbers()
    return invariant(m, order, method, cache=False)


def constants(m: Map, *, order: int, method: str = "averaged") -> Values:
    K = _series(m, order, method)
    if isinstance(K, InvariantPair):  # one list for each mode, where the plane has C_1, C_2, ...
        return {f"K{k}_constants": found for k, found in enumerate(K.constants, start=1)}
    if K.is_resonant:
        raise pole("each C_k", K.resonance, "Move the tune.")
    return {f"C_{k}": c for k, c in enumerate(K.constants, start=1)}


def region(
    m: Map,
    *,
    order: int,
    method: str = "averaged",
    direction: Point = (1.0, 0.0),
    line: int | None = None,
    trust: bool = False,
) -> Values:
    found = region_of(require_invariant(_series(require_planar(m, "The region"), order, method)))
    lower, upper = found.extent(direction) if line is None else _extent_on_line(found, line)
    values: Values = {"level": found.level, "area": found.area, "lower": lower, "upper": upper}
    values["confirmed"] = found.confirmed
    if trust:
        values["amplitude"] = found.amplitude
        values["trusted_amplitude"] = trusted_amplitude(found.invariant)
    return values


def _extent_on_line(found: StableRegion, line: int) -> Point:
    """The q at which a symmetry line leaves the region; on line 2, to 1e-4 of its size."""
    m = found.invariant.map
    q0: float = m.internal.centre[0]
    symmetry_line(m, line, q0)  # refuses a map that has none
    if line == 1 or not 0 < found.area < np.inf:
        lower, upper = found.extent((1, 1))
        return q0 + lower, q0 + upper

    def edge(end: float) -> float:
        inner, outer = q0, q0 + 1.01 * (end - q0)
        for _ in range(2):
            t = np.linspace(inner, outer, 200)
            q, p = np.array(symmetry_line(m, line, t))
            first = int(np.argmin(encloses(found.boundary, q, p)))
            inner, outer = t[first - 1], t[first]
        return float(inner + outer) / 2

    return edge(found.boundary[:, 0].min()), edge(found.boundary[:, 0].max())


def tune(m: Map, *, order: int, q: ArrayLike, p: ArrayLike, method: str = "averaged") -> Values:
    return {"tune": answers.tune(_series(m, order, method), q, p)}


def detuning(m: Map) -> Values:
    return {"tunes": m.tunes, "detuning": optics.detuning(m)}


def trust(m: Map, *, order: int | None = None, method: str = "averaged") -> Values:
    m.internal.require_numbers()
    K = analyse(m, cache=False).invariant if order is None else _series(m, order, method)
    return {"tunes": m.tunes, "trusted_amplitude": trusted_amplitude(K)}


def aperture(m: Map, *, turns: int = 2048) -> Values:
    found = aperture_outline(m, turns, threads=1)
    return {"area": found.area, "radii": found.radii}


def footprint(
    m: Map, *, order: int, emittances: ArrayLike, sigmas: float = 6, method: str = "averaged"
) -> Values:
    found = footprint_of(
        require_pair(_series(m, order, method), "A beam's footprint"), emittances, sigmas
    )
    return {"tunes": found.tunes, "trusted": found.trusted}


def stability(
    m: Map, *, order: int, x: ArrayLike, y: ArrayLike, method: str = "averaged"
) -> Values:
    found = stability_map(require_pair(_series(m, order, method), "A stability map"), x, y)
    return {"drift": found.drift, "regular": found.regular}


def _tracked(function: Callable[..., Reals]) -> Callable[..., Values]:
    def analysis(m: Map, *, q: ArrayLike, p: ArrayLike, turns: int = 2048) -> Values:
        return {function.__name__: function(m, q, p, turns, threads=1)}

    return analysis


INDICATORS: dict[str, Callable[..., Reals]] = {
    f.__name__: f for f in (tracked_tune, fma, chaos.rem, chaos.sali, chaos.gali, chaos.lyapunov)
}
ANALYSES: dict[str, Callable[..., Values]] = {
    "constants": constants,
    "region": region,
    "tune": tune,
    **{f.__name__: f for f in (detuning, trust, aperture, footprint, stability)},
    **{name: _tracked(function) for name, function in INDICATORS.items()},
}
