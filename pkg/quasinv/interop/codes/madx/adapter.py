"""MAD-X, through cpymad and PTC."""

import math
import tempfile
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from quasinv import arrays, limits
from quasinv.errors import InputError, MapError, QuasinvError
from quasinv.interop.codes.host import Host, Request, from_series
from quasinv.interop.codes.madx import elements as madx_elements
from quasinv.interop.codes.madx import hidden as madx_hidden
from quasinv.interop.codes.madx import lattice as madx_lattice
from quasinv.interop.codes.madx import ptc as madx_ptc
from quasinv.interop.codes.madx.lattice import Lattice, Node
from quasinv.interop.codes.madx.ptc import Ptc, Series
from quasinv.interop.codes.madx.twiss import Twiss, twiss
from quasinv.interop.codes.optional import require
from quasinv.interop.vector_map import COUPLING
from quasinv.maps.map import Map
from quasinv.maps.planes import variables_of

_LAYOUT = {"method": 6, "exact": True, "time": False}
_FIXED = {"model": 2, "method": 4}  # with a given nst, so that it keeps giving the same map
_WORTH_A_NOTE = 1e-9  # in tune, or in metres
_NAMED = 4  # elements in one message


def from_madx(
    madx: Any,
    degree: int,
    *,
    plane: str = "x",
    delta: float = 0.0,
    coupling: float = COUPLING,
    fringe: bool | None = None,
    check: bool = True,
    **layout: Any,
) -> Map:
    """PTC's one-turn map about the closed orbit, for the sequence in use in a cpymad `Madx`.

    Misalignments, field errors and corrections count. RF, radiation and apertures are off, and
    `delta` is dp/p. The work is done on a copy in a second process; `madx` stays as it is.

    `plane` is "x", "y", or "xy" for both, which a coupled ring needs.

    `fringe` switches PTC's fringe fields on. PTC does not tell its switches, so an earlier
    ptc_setswitch counts only if `madx` keeps a history, as in `Madx(history=[])`.

    Other keywords go to ptc_create_layout, with method=6, exact=True, and model=1 but for
    bends (2). The steps rise until tune and detuning have converged, unless `nst` fixes them
    (then model=2, method=4).

    With `check`, the map must agree with MAD-X's twiss and with PTC's tracking.
    """
    cpymad = require("cpymad.madx", "madx")
    if not isinstance(madx, cpymad.Madx):
        raise InputError(f"from_madx takes a cpymad Madx, not {type(madx).__name__}.")
    if not madx:
        raise InputError("This MAD-X process has ended. Start another, and load the ring again.")
    most = min(20, limits.degree(len(variables_of(plane))))  # refused before PTC's long run
    request = Request(plane, limits.whole_number(degree, "degree", 1, most), coupling, check)
    if (delta := arrays.number(delta, "delta")) <= -1:
        raise InputError(f"delta is dp/p, and must be above -1, not {delta:g}.")
    for key, flag in ("check", check), ("fringe", False if fringe is None else fringe):
        if not isinstance(flag, bool | np.bool_):
            raise InputError(f"{key} must be True or False, not {flag!r:.40}.")
    layout = _layout(madx, layout)
    fringe = madx_hidden.fringe_switch(madx) if fringe is None else bool(fringe)
    lattice = madx_lattice.read(madx, users=True)
    machine = madx_elements.for_ptc(lattice, delta)
    # PTC writes fort.18 wherever it runs.
    with (
        tempfile.TemporaryDirectory() as folder,
        cpymad.Madx(stdout=False, stderr=False, cwd=folder) as private,
    ):
        ptc = Ptc(private, delta, fringe, madx_elements.bend_multipoles(lattice))
        try:
            return _mapped(ptc, lattice, machine, layout, request)
        except QuasinvError:
            raise
        except madx_ptc.FAILURES as error:
            raise MapError(
                f"PTC made no map of {lattice.name} ({str(error).strip('!')}). Check that the ring "
                f"is stable and has a closed orbit.{_suspects(lattice)}"
            ) from None


def _layout(madx: Any, given: dict[str, Any]) -> dict[str, Any]:
    for key, value in given.items():
        known = key in madx.command.ptc_create_layout and key == key.lower()
        if not (known and isinstance(value, int | float) and math.isfinite(value)):
            raise InputError(f"ptc_create_layout has no number or flag {key}={value!r:.40}.")
    for key, choices in ("model", (1, 2, 3)), ("method", (2, 4, 6, 8)):
        if given.get(key, 2) not in choices:
            raise InputError(f"{key} must be one of {choices}, not {given[key]}.")
    if "nst" not in given:
        return _LAYOUT | given
    steps = limits.whole_number(given["nst"], "nst", 1, 100_000)
    return _LAYOUT | _FIXED | given | {"nst": steps}


def _mapped(
    ptc: Ptc, lattice: Lattice, machine: Lattice, layout: dict[str, Any], request: Request
) -> Map:
    lenses = [k for k, node in enumerate(lattice.nodes) if node.kind == "nllens"]
    mended = madx_elements.for_twiss(lattice)
    witness = _witness(ptc, mended) if request.check or lenses else None
    for k in lenses:
        if witness and lattice.nodes[k].number("knll"):
            madx_elements.check_lens(lattice.nodes[k], witness.offsets[k], request.degree)
    _use(ptc, machine, layout, "p")
    how, series = "as given", None
    if "nst" not in layout:
        steps, series = ptc.converged(layout)
        how, layout = "where tune and detuning have converged", layout | {"nst": steps}
    if series is None or request.degree > madx_ptc.SETTLED:
        series = ptc.series(layout, request.degree)
    series = tuple({e: c for e, c in part.items() if sum(e) <= request.degree} for part in series)
    settings = ", ".join(f"{key}={value}" for key, value in layout.items() if key != "time")
    settings = "model=1 (2 in bends), " * ("model" not in layout) + settings
    notes = [f"PTC with {settings}, {how}; fringe fields {'on' if ptc.fringe else 'off'}."]
    notes += [f"At delta = {ptc.delta:g}."] * bool(ptc.delta)
    notes += lattice.notes
    if mended != lattice:
        notes.append(
            "With bv=-1, twiss reverses the edges of a bend only if it has a k0. Your own twiss "
            "may therefore differ where the orbit is off the axis."
        )
    host = Host(
        f"MAD-X {lattice.name}",
        madx_ptc.orbit(series),
        (math.nan, math.nan),
        partial(ptc.track, layout),
        "PTC and twiss may read an element differently, or an element may fix its own nst."
        + _suspects(lattice),
        tuple(notes),
    )
    if witness and request.check:
        name = ptc.madx.sequence().name
        settled = how != "as given" and layout == _LAYOUT | {"nst": layout["nst"]}
        host = _witnessed(host, witness, series, ptc, lattice, settled=settled)
        if ptc.madx.sequence().name != name:  # a second use would drop the errors
            _use(ptc, machine, layout, "q")
    return from_series(host, series, request)


def _use(ptc: Ptc, machine: Lattice, layout: dict[str, Any], prefix: str) -> None:
    chosen = machine if "model" in layout else madx_elements.with_exact_bends(machine)
    madx_lattice.build(ptc.madx, chosen, prefix)


def _witness(ptc: Ptc, lattice: Lattice) -> Twiss:
    """The twiss of a copy, once that has been read back and found equal to the original."""
    madx_lattice.build(ptc.madx, lattice, "t")
    if wrong := next(madx_lattice.differences(madx_lattice.read(ptc.madx), lattice), None):
        raise MapError(
            f"The copy of {lattice.name} differs from it at {wrong}. Call use again, set the "
            "errors again, and retry."
        )
    try:
        return twiss(ptc.madx, lattice, ptc.delta)
    except madx_ptc.FAILURES:
        raise MapError(
            f"MAD-X's twiss of {lattice.name} fails with the RF off, so there is nothing to check "
            "a map against. Check that the ring has a closed orbit, and is stable in both planes."
            + _suspects(lattice)
        ) from None


def _witnessed(
    host: Host, witness: Twiss, series: Series, ptc: Ptc, lattice: Lattice, *, settled: bool
) -> Host:
    """Twiss's orbit and tunes, moved by what the map is meant to hold beyond twiss's model."""
    seen, unseen = madx_elements.as_twiss_sees(lattice)
    causes = [f"fields that twiss ignores in {_named(unseen)}"] * bool(unseen)
    causes += ["fringe fields"] * ptc.fringe + ["the given settings"] * (not settled)
    plain = series
    if causes:
        _use(ptc, madx_elements.for_ptc(seen, ptc.delta), _LAYOUT, "s")
        plain = replace(ptc, fringe=False).converged(_LAYOUT, 1)[1]
    moved = madx_ptc.orbit(series) - madx_ptc.orbit(plain)
    tunes, theirs = madx_ptc.tunes(plain), witness.tunes
    # With strong coupling, which mode is called the first is a matter of convention.
    if _apart(tunes, theirs[::-1]) < _apart(tunes, theirs) and madx_ptc.is_coupled(plain):
        theirs = theirs[::-1]
    change = (madx_ptc.tunes(series) - tunes + 0.5) % 1 - 0.5
    notes = list(host.notes)
    if max(np.abs(change).max(), np.abs(moved).max()) > _WORTH_A_NOTE:
        notes.append(
            f"Beyond MAD-X's twiss, {' and '.join(causes)} move the tunes by {change[0]:.1e} and "
            f"{change[1]:.1e}, and the orbit by {np.abs(moved[::2]).max():.1e} m. The check "
            "allows for that."
        )
    if witness.tune_tolerance > 2 * host.tune_tolerance:
        notes.append(
            "Twiss is of second order, so about this orbit it checks the tune only to "
            f"{witness.tune_tolerance:.0e}."
        )
    x, y = (theirs + change).tolist()
    return replace(
        host,
        orbit=witness.orbit + moved,
        tunes=(x, y),
        notes=tuple(notes),
        orbit_tolerance=witness.orbit_tolerance,
        tune_tolerance=witness.tune_tolerance,
    )


def _apart(first: Any, second: Any) -> float:
    return float(np.abs((first - second + 0.5) % 1 - 0.5).max())


def _suspects(lattice: Lattice) -> str:
    nodes = madx_elements.unusual(lattice)
    return f" Look first at {_named(nodes)}." if nodes else ""


def _named(nodes: list[Node]) -> str:
    more = f" and {len(nodes) - _NAMED} more" * (len(nodes) > _NAMED)
    return ", ".join(map(str, nodes[:_NAMED])) + more
