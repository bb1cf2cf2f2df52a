"""MAD-X, through cpymad and PTC."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from quasinv import arrays, progress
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
from quasinv.maps.kinds.model import Document
from quasinv.maps.map import Ring
from quasinv.store import codec, work
from quasinv.store.cache import CacheChoice, choose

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
    cache: CacheChoice = True,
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

    The `cache` keeps the closed orbit and the steps, for the next time.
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
    fringe = introspection.fringe_switch(madx) if fringe is None else arrays.flag(fringe, "fringe")
    settings = madx_layout.checked(madx, layout, fringe=fringe)
    is_fixed = "nst" in layout and not layout.get("resplit")
    with progress.task("Converting the MAD-X sequence"):
        return _ring(madx, settings, request, checked_names(knobs), cache, is_fixed=is_fixed)


def _ring(
    madx: Madx,
    layout: madx_layout.Layout,
    request: Request,
    knobs: Sequence[str],
    cache: CacheChoice,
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
        # The second process is told nothing else, so this determines all that it answers.
        version = require("cpymad", "madx").__version__
        source = codec.digest(lattice, layout, request.delta, is_fixed, version)

        def settle() -> Document:
            steps = layout.nst
            if not is_fixed:
                steps = converged(
                    lambda tried: translated(lattice, parts, tried, private.track),
                    layout,
                    request.delta,
                ).nst
            return {"nst": steps, "tunes": private.tunes() if request.check else None}

        store = choose(cache, pays=request.check or not is_fixed)
        about = f"MAD-X {lattice.name}, PTC's steps and tunes"
        settled = work.once(store, ("conversion", source, request.check), about, settle)
        layout = replace(layout, nst=settled["nst"])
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
        host = replace(host, tunes=settled["tunes"])

        def with_values(given: Mapping[str, float]) -> list[LatticeElement]:
            with variables.turned(madx, given):
                moved = madx_lattice.read(madx)
            own = [parts_of(node, moved, request.delta) for node in moved.nodes]
            return translated(moved, with_orbit_kept(own, layout, private), layout, private.track)

        elements = translated(lattice, parts, layout, private.track)
        found = knobs_of(values, elements, with_values)
        return ring_of(host, elements, request, found, cache, source)


def _departures(parts: Parts) -> Iterator[str]:
    flat = [part for own in parts for part in own]
    if foreign := [part for part in flat if part.kind in NOT_IN_PTC]:
        yield f"MAD-X's own track, and not PTC, is followed in {_named(foreign)}."
    if unread := [part for part in flat if unread_errors(part)]:
        yield f"As in PTC and twiss, a dipole error that {_named(unread)} cannot hold is left out."


def _named(nodes: Sequence[Node]) -> str:
    more = f" and {len(nodes) - _NAMED} more" * (len(nodes) > _NAMED)
    return ", ".join(map(str, nodes[:_NAMED])) + more
