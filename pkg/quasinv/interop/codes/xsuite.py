"""Xsuite, through xtrack's own tracking of power series."""

from typing import Any

from quasinv import arrays, limits
from quasinv.errors import InputError, MapError
from quasinv.interop.codes.optional import require
from quasinv.interop.vector_map import COUPLING, VectorMap, planar, plane_index
from quasinv.maps.base import Map

_COORDINATES = ("x", "px", "y", "py", "zeta", "delta")
_SPECIES = ("p0c", "chi", "charge_ratio")


def from_xsuite(
    line: Any, degree: int, *, plane: str = "x", delta: float = 0.0, coupling: float = COUPLING
) -> Map:
    """The one-turn map of an `xtrack.Line` about its closed orbit, at momentum offset `delta`.

    It works on a copy, with the cavities off. The line's own element models apply, which need
    not be PTC's.
    """
    xtrack, tpsa = require("xtrack", "xsuite"), require("xtrack.tpsa", "xsuite")
    if not isinstance(line, xtrack.Line):
        raise InputError(f"from_xsuite takes an xtrack.Line, not {type(line).__name__}.")
    if line.particle_ref is None:
        raise InputError("The line has no reference particle. Set line.particle_ref.")
    degree, first = limits.whole_number(degree, "degree", 1, 30), plane_index(plane)
    delta = arrays.number(delta, "delta")
    line = line.copy()  # a deep one; a sliced cavity keeps its voltage in its parent
    cavities = [e for e in line.element_dict.values() if isinstance(e, xtrack.Cavity) and e.voltage]
    for cavity in cavities:
        cavity.voltage = 0.0
    try:
        line.build_tracker()
        orbit = line.twiss(method="4d", delta0=delta, only_orbit=True).particle_on_co
    except (ValueError, xtrack.twiss.ClosedOrbitSearchError) as error:
        raise MapError(f"Xsuite found no closed orbit ({error}). Check line.twiss4d().") from None
    # First order in the other variables is enough to measure the coupling.
    orders = [degree if k // 2 == first // 2 else 1 for k in range(6)]
    descriptor = require("madng_tpsa", "xsuite").Descriptor(
        variables=_COORDINATES, order=degree, max_orders=orders
    )
    start = {name: float(getattr(orbit, name)[0]) for name in (*_COORDINATES, *_SPECIES)}
    particle = tpsa.ParticlesTpsa(degree, descriptor, mass0=orbit.mass0, q0=orbit.q0, **start)
    try:
        line.track(particle)
    except NotImplementedError as error:
        raise MapError(
            f"Xsuite cannot track power series through this line: {error}. Remove monitors and "
            "collective elements, or wrap its tracking in from_function."
        ) from None
    components = tuple(
        {tuple(powers): value for powers, value in series.monomial_coeffs(tol=0).items()}
        for series in particle.coords
    )
    notes = ("The RF was turned off.",) * bool(cavities) + (f"At delta = {delta:g}.",) * bool(delta)
    source = VectorMap(components, 6, "Xsuite line", degree, units=("m", "rad"), notes=notes)
    return planar(source, plane, coupling=coupling)
