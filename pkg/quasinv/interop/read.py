"""Reads a map from a file, whose format is told by its content."""

from dataclasses import replace
from importlib import resources
from typing import cast

from quasinv.errors import InputError, MapFileError, printable
from quasinv.interop import documents
from quasinv.interop.formats import bmad, bmad_element, cosy, listing, table, tfs
from quasinv.interop.text import FilePath, as_path, lines_of, read_text
from quasinv.interop.vector_map import COUPLING, restricted
from quasinv.maps.kinds.taylor import TaylorModel
from quasinv.maps.map import Map


def read_map(
    path: FilePath,
    *,
    plane: str = "x",
    delta: float | None = None,
    constants: str = "orbit",
    degree: int | None = None,
    coupling: float = COUPLING,
    beta0: float | None = None,
) -> Map:
    """A map from PTC (TFS table or fort.18), MAD-NG, Bmad, COSY, DACE, a CSV table or JSON.

    `plane` is "xy" for both; "x" or "y" is refused if it drives the other by more than `coupling`
    (relative). `delta` is a value of the map's own momentum variable, which is pt in MAD-NG and in
    PTC with time=true. For such a file, give the beam's v/c as `beta0`, and `delta` is dp/p. For
    Bmad and COSY it is always dp/p, and COSY needs `beta0`. The constant terms are the closed
    "orbit", or the "image" of the origin. A lower `degree` cuts the map; a higher one declares the
    missing terms zero. `m.notes` says what was assumed.
    """
    text, name = read_text(path), printable(as_path(path).name)
    if text.lstrip().startswith("{"):
        found = documents.parse(text, name)
        m = found if isinstance(found, Map) else found.map
        planes = ("x", "xy")[: m.variables // 2]
        if (
            any(x is not None for x in (delta, degree, beta0))
            or constants != "orbit"
            or plane not in planes
        ):
            raise InputError(f"{name} holds a finished map. Leave out the options.")
        return m
    lines = lines_of(text, name)
    for form in (tfs, listing, table, bmad, bmad_element, cosy):
        if form.recognises(lines):
            return restricted(form.parse(lines), plane, delta, constants, degree, coupling, beta0)
    raise MapFileError(
        f"{name} is {'not a map in a known format' if lines else 'empty'}. The formats are PTC's "
        "map_table and fort.18, MAD-NG's damap, Tao's taylor_map (of order 2 or more), COSY's PM "
        "table, DACE's text, quasinv's JSON, and a table with the header "
        "`component,q,p,coefficient`. A lattice is read by read_lattice, and the command knows one "
        "by its suffix: .mat, .m, .json, .madx, .seq or .lte."
    )


def example_ring(plane: str = "x") -> Map:
    """The map, from PTC, of a small ring whose horizontal tune is just above the resonance 3/4."""
    with resources.as_file(resources.files("quasinv.interop") / "data" / "ring.tfs") as path:
        return Map(
            replace(
                cast(TaylorModel, read_map(path, plane=plane).internal),
                name="the example ring",
                notes=(),
            )
        )
