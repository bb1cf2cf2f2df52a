"""MAD-X, through cpymad and PTC."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from quasinv import progress
from quasinv.arrays import Floats
from quasinv.errors import InputError, MapError
from quasinv.interop.codes import variables
from quasinv.interop.codes.host import Host, Request
from quasinv.interop.codes.knobs import checked_names, knobs_of
from quasinv.interop.codes.madx import cavities, introspection
from quasinv.interop.codes.madx import lattice as madx_lattice
from quasinv.interop.codes.madx import layout as madx_layout
from quasinv.interop.codes.madx.apertures import is_readable
from quasinv.interop.codes.madx.closed_orbit import with_orbit_kept
from quasinv.interop.codes.madx.convergence import converged
from quasinv.interop.codes.madx.elements import NOT_IN_PTC, parts_of
from quasinv.interop.codes.madx.fields import unread_errors
from quasinv.interop.codes.madx.lattice import Node
from quasinv.interop.codes.madx.private import PrivateMadx
from quasinv.interop.codes.madx.protocols import Madx
from quasinv.interop.codes.madx.translation import Parts, translated
from quasinv.interop.codes.optional import require
from quasinv.interop.codes.ring import ring_of
from quasinv.interop.vector_map import COUPLING
from quasinv.maps.chain.element import LatticeElement
from quasinv.maps.map import Ring

_NAMED = 4  # elements in one message
_SUSPECTS = "That element may have an attribute that PTC reads and quasinv does not."


def from_madx(
    madx: Any,
    degree: int | None = None,
    *,
    plane: str = "x",
    delta: float = 0.0,
    coupling: float = COUPLING,
    fringe: bool | None = None,
    check: bool = True,
    steps: str = "fewest",
    apertures: bool = False,
    knobs: Sequence[str] = (),
    **layout: float,
) -> Ring:
    """The sequence in use in a cpymad `Madx`, as a ring with PTC's element models.

    Misalignments, field errors and corrections count, and apertures if `apertures`. RF and
    radiation are off, and `delta` is dp/p. `madx` stays as it is. `degree` limits the series.
    `knobs` are the variables that `subs` can then change.

    `plane` is "x", "y", or "xy" for both, which a coupled ring needs.

    `fringe` switches PTC's fringe fields on. PTC does not tell its switches, so an earlier
    ptc_setswitch counts only if `madx` keeps a history, as in `Madx(history=[])`.

    Other keywords are those of ptc_create_layout, with method=6 and exact=True. Without `nst`,
    the steps rise until tune and detuning have converged, with model=1 but for strong bends; with
    it, model=2. Magnets then take the fewest steps that keep the tunes, unless `steps="host"`.

    With `check`, PTC's tracking in a second process must confirm the ring out to its aperture.
    """
    cpymad = require("cpymad.madx", "madx")
    if not isinstance(madx, cpymad.Madx):
        raise InputError(f"from_madx takes a cpymad Madx, not {type(madx).__name__}.")
    if not madx:
        raise InputError("This MAD-X process has ended. Start another, and load the ring again.")
    request = Request.checked(
        plane=plane,
        degree=degree,
        delta=delta,
        coupling=coupling,
        check=check,
        steps=steps,
        apertures=apertures,
    )
    if not isinstance(fringe, bool | np.bool_ | None):
        raise InputError(f"fringe must be True or False, not {fringe!r:.40}.")
    fringe = introspection.fringe_switch(madx) if fringe is None else bool(fringe)
    settings = madx_layout.checked(madx, layout, fringe=fringe)
    is_fixed = "nst" in layout and not layout.get("resplit")
    with progress.task("Converting the MAD-X sequence"):
        return _ring(madx, settings, request, checked_names(knobs), is_fixed=is_fixed)


def _ring(
    madx: Madx,
    layout: madx_layout.Layout,
    request: Request,
    knobs: Sequence[str],
    *,
    is_fixed: bool,
) -> Ring:
    lattice, values = madx_lattice.read(madx), variables.values_of(madx, knobs)
    parts: Parts = [parts_of(node, lattice, request.delta) for node in lattice.nodes]
    if request.apertures and (unread := [x for x in lattice.nodes if not is_readable(x.aperture)]):
        raise MapError(
            f"The aperture of {_named(unread)} is in a file, which cpymad does not show. Give its "
            "corners as aper_vx and aper_vy, or give apertures=False."
        )
    with PrivateMadx(lattice, request.delta) as private:
        if not is_fixed:
            layout = converged(
                lambda tried: translated(lattice, parts, tried, private.track),
                layout,
                request.delta,
            )
        parts = with_orbit_kept(parts, layout, private)

        def track(points: Floats, stop: int | None) -> Floats:
            return private.track([part for own in parts[:stop] for part in own], layout, points)

        how = "as given" if is_fixed else "where tune and detuning have converged"
        notes = (
            f"PTC with {layout}, {how}; fringe fields {'on' if layout.fringe else 'off'}.",
            *lattice.notes,
            *_departures(parts),
        )
        host = Host(f"MAD-X {lattice.name}", track, suspects=_SUSPECTS, notes=notes)
        held = (str(node) for node in lattice.nodes if node.kind in ("elseparator", "beambeam"))
        host = replace(host, held_by=next(held, ""), rf=cavities.rf(lattice))
        if request.check:
            host = replace(host, tunes=private.tunes())

        def with_values(given: Mapping[str, float]) -> list[LatticeElement]:
            with variables.turned(madx, given):
                moved = madx_lattice.read(madx)
            own = [parts_of(node, moved, request.delta) for node in moved.nodes]
            return translated(moved, with_orbit_kept(own, layout, private), layout, private.track)

        elements = translated(lattice, parts, layout, private.track)
        return ring_of(host, elements, request, knobs_of(values, elements, with_values))


def _departures(parts: Parts) -> Iterator[str]:
    flat = [part for own in parts for part in own]
    if foreign := [part for part in flat if part.kind in NOT_IN_PTC]:
        yield f"MAD-X's own track, and not PTC, is followed in {_named(foreign)}."
    if unread := [part for part in flat if unread_errors(part)]:
        yield f"As in PTC and twiss, a dipole error that {_named(unread)} cannot hold is left out."


def _named(nodes: Sequence[Node]) -> str:
    more = f" and {len(nodes) - _NAMED} more" * (len(nodes) > _NAMED)
    return ", ".join(map(str, nodes[:_NAMED])) + more
