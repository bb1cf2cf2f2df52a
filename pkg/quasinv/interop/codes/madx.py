"""MAD-X, through cpymad and PTC."""

import tempfile
from typing import Any

from quasinv import arrays, limits
from quasinv.errors import InputError, MapError
from quasinv.interop.codes.optional import require
from quasinv.interop.formats.tfs import EXPONENTS
from quasinv.interop.vector_map import COUPLING, Component, VectorMap, planar
from quasinv.maps.base import Map

_LAYOUT = {"model": 2, "method": 4, "nst": 5, "exact": True, "time": False}


def from_madx(
    madx: Any,
    degree: int,
    *,
    plane: str = "x",
    delta: float = 0.0,
    coupling: float = COUPLING,
    **layout: Any,
) -> Map:
    """PTC's one-turn map about the closed orbit, for the sequence in use in a cpymad `Madx`.

    RF is off, and `delta` is dp/p. Other keywords go to ptc_create_layout, whose defaults here
    are model=2, method=4, nst=5, exact=True. The lattice and its errors stay as they are; a PTC
    universe that is open is closed, and an earlier map_table is replaced.
    """
    if not isinstance(madx, require("cpymad.madx", "madx").Madx):
        raise InputError(f"from_madx takes a cpymad Madx, not {type(madx).__name__}.")
    degree = limits.whole_number(degree, "degree", 1, 20)
    delta = arrays.number(delta, "delta")
    options = _checked(madx, _LAYOUT | layout)
    try:
        name = madx.sequence().name
    except (RuntimeError, AttributeError):
        raise InputError("MAD-X has no sequence in use. Call madx.use(sequence=...).") from None
    try:
        components = _run(madx, degree, delta, options)
    except (RuntimeError, KeyError) as error:
        raise MapError(
            f"PTC made no map of {name} ({error}). Check that the ring is stable and has a closed "
            "orbit, and read MAD-X's own output."
        ) from None
    notes = (f"At delta = {delta:g}.",) * bool(delta)
    source = VectorMap(components, 4, f"MAD-X {name}", degree, units=("m", "rad"), notes=notes)
    return planar(source, plane, coupling=coupling)


def _checked(madx: Any, options: dict[str, Any]) -> dict[str, Any]:
    for key, value in options.items():
        if key not in madx.command.ptc_create_layout or not isinstance(value, int | float):
            raise InputError(f"ptc_create_layout has no number or flag {key}={value!r:.40}.")
    return options


def _run(madx: Any, degree: int, delta: float, layout: dict[str, Any]) -> tuple[Component, ...]:
    tables = set(madx.table)
    if "map_table" in tables:  # or a failure would leave the old map to be read
        madx.command.delete(table="map_table")
    # PTC writes fort.18 wherever it runs.
    with tempfile.TemporaryDirectory() as folder, madx.chdir(folder):
        madx.command.ptc_create_universe()
        madx.command.ptc_create_layout(**layout)
        momentum = {"icase": 5, "deltap": delta} if delta else {"icase": 4}
        madx.command.ptc_normal(closed_orbit=True, maptable=True, no=degree, **momentum)
        madx.command.ptc_end()
    table = madx.table["map_table"]
    components: tuple[Component, ...] = {}, {}, {}, {}
    columns = [table[name.lower()].tolist() for name in ("COEF", "N_VECTOR", *EXPONENTS)]
    for value, vector, *powers in zip(*columns, strict=True):
        if vector <= 4 and not any(powers[4:]):
            components[int(vector) - 1][tuple(map(int, powers[:4]))] = value
    for name in set(madx.table) - tables:
        madx.command.delete(table=name)
    if not all(components):
        raise RuntimeError("its table is empty")
    return components
