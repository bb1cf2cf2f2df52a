"""Accelerator Toolbox: a lattice as a chain that follows its pass methods."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from quasinv.errors import InputError
from quasinv.interop.codes.host import Host, Request
from quasinv.interop.codes.knobs import checked_names, knobs_of
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.pyat import cavities, families, switches
from quasinv.interop.codes.pyat.refusals import require_momentum_accepted
from quasinv.interop.codes.pyat.tracking import Beam
from quasinv.interop.codes.pyat.translation import translated
from quasinv.interop.codes.ring import ring_of
from quasinv.interop.vector_map import COUPLING
from quasinv.maps.map import Ring
from quasinv.store.cache import CacheChoice

_SUSPECTS = (
    "The usual cause is a pass method that is not smooth, or that differs in your release of pyAT."
)


def from_pyat(
    lattice: Any,
    degree: int | None = 9,
    *,
    plane: str = "x",
    delta: float = 0.0,
    coupling: float = COUPLING,
    check: bool = True,
    steps: str = "fewest",
    apertures: bool = True,
    knobs: Sequence[str] = (),
    cache: CacheChoice = True,
) -> Ring:
    """The one-turn map of an `at.Lattice` about its closed orbit, at momentum offset `delta`.

    RF, radiation and wakes are off, and a turn passes all `periodicity` cells. Each magnet takes
    the fewest steps that keep the tunes, or with `steps="host"` its own `NumIntSteps`. `degree`
    bounds the series, not the tracking. With `check`, the map must agree with pyAT's tracking.
    `knobs` are families, whose main strengths `subs` can then change.

    The `cache` keeps the closed orbit and the steps, for the next time.
    """
    if not isinstance(lattice, require("at", "pyat").Lattice):
        raise InputError(f"from_pyat takes an at.Lattice, not {type(lattice).__name__}.")
    request = Request.checked(
        plane=plane,
        degree=degree,
        delta=delta,
        coupling=coupling,
        check=check,
        steps=steps,
        apertures=apertures,
    )
    if not len(lattice):
        raise InputError("The lattice has no elements.")
    given = list(lattice)
    used = switches.each(switches.transverse, given)
    if request.apertures:
        for element in used:
            require_momentum_accepted(element, request.delta)
    beam = Beam(float(lattice.energy), lattice.particle, request.delta)
    limited = [x for x in used if x.PassMethod == "LongtAperturePass" and request.apertures]
    host = Host(
        f"pyAT {lattice.name or 'lattice'}",
        partial(beam.track, switches.each(switches.opened, used)),
        cells=int(lattice.periodicity),
        suspects=_SUSPECTS,
        notes=switches.notes_on(given, used),
        held_by=next((switches.label(x) for x in limited), ""),
        rf=cavities.rf(lattice),
    )
    elements = translated(used, beam)
    values = {name: families.strength(used, name) for name in checked_names(knobs)}
    found = knobs_of(values, elements, lambda x: translated(families.with_strengths(used, x), beam))
    return ring_of(host, elements, request, found, cache)
