"""Xsuite, through xtrack's power series where it has them, and else through its tracking."""

from typing import Any

from quasinv import arrays, limits
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError, NotSymplecticError
from quasinv.interop.codes.host import Request, from_series, from_tracking
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.xsuite import elements, witness
from quasinv.interop.vector_map import COUPLING, Component
from quasinv.maps.map import Map
from quasinv.maps.planes import variables_of

_COORDINATES = (*witness.TRANSVERSE, "zeta", "delta")


def from_xsuite(
    line: Any,
    degree: int,
    *,
    plane: str = "x",
    delta: float = 0.0,
    coupling: float = COUPLING,
    check: bool = True,
) -> Map:
    """The one-turn map of an `xtrack.Line` about its closed orbit, at momentum offset `delta`.

    It works on a copy, with the cavities off and without apertures. The line's own element models
    apply, which need not be PTC's. Where xtrack has no power series for an element, the series
    comes from tracking, through `degree` or as far as that can tell it. With `check`, the map must
    agree with Xsuite's own twiss and tracking.
    """
    if not isinstance(line, require("xtrack", "xsuite").Line):
        raise InputError(f"from_xsuite takes an xtrack.Line, not {type(line).__name__}.")
    degree, delta = limits.whole_number(degree, "degree", 1, 30), arrays.number(delta, "delta")
    orders = _max_orders(degree, plane)
    if not delta > -1:
        raise InputError(f"delta must be above -1, not {delta:g}.")
    request = Request(plane, degree, arrays.positive(coupling, "coupling"), check)
    elements.refuse_unfit(line)
    host, kernels = witness.view(line, delta)
    with witness.own_errors("cannot track this line", "Check line.track()."):
        working = _working_copy(line)
        witness.prepare(working, kernels)
    if components := _series(working, host.orbit, delta, orders):
        return from_series(host, components, request)
    turn = witness.Turn.about(host.orbit, working, delta)
    request = Request(plane, min(degree, limits.SAMPLED_DEGREE), request.coupling, check)
    try:
        return from_tracking(host, turn, request, keep=False)
    except NotSymplecticError as error:
        raise MapError(f"The Xsuite line's map is not area-preserving. {host.suspects}") from error


def _max_orders(degree: int, plane: str) -> list[int]:
    """First order in the other variables is enough to measure the coupling, and much faster."""
    return [degree if k in variables_of(plane) else 1 for k in range(6)]


def _working_copy(line: Any) -> Any:
    """Only what moves a particle: no apertures, monitors, knobs or twiss defaults."""
    names = [name for name, e in elements.in_order(line) if not elements.is_passive(e)]
    working = witness.bare_copy(line, names)
    for element in elements.in_use(working).values():
        if isinstance(element, require("xtrack", "xsuite").Cavity):
            element.voltage = 0.0
    return working


def _series(line: Any, orbit: Floats, delta: float, orders: list[int]) -> tuple[Component, ...]:
    """Nothing where xtrack cannot give them, or would first compile a kernel for minutes."""
    xtrack, tpsa = require("xtrack", "xsuite"), require("xtrack.tpsa", "xsuite")
    settings = {key: value for key, value in line.config.items() if value}
    if elements.without_series(elements.in_order(line)) or settings != dict(xtrack.Line().config):
        return ()
    descriptor = require("madng_tpsa", "xsuite").Descriptor(
        variables=_COORDINATES, order=max(orders), max_orders=orders
    )
    start = dict(zip(_COORDINATES, [*orbit.tolist(), 0.0, delta], strict=True))
    start |= witness.species(line.particle_ref)
    particle = tpsa.ParticlesTpsa(max(orders), descriptor, **start)
    try:
        line.track(particle)
    except RuntimeError:  # such as a model or a misalignment that it has no series for
        return ()
    return tuple(
        {tuple(powers): value for powers, value in series.monomial_coeffs(tol=0).items()}
        for series in particle.coords
    )
