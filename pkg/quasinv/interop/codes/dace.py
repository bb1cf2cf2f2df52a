"""DACEyPy's differential algebra."""

from collections.abc import Iterable
from typing import Any

from quasinv.errors import InputError
from quasinv.interop.codes.optional import require
from quasinv.interop.vector_map import COUPLING, VectorMap, restricted
from quasinv.maps.map import Map


def from_dace(
    components: Iterable[object],
    *,
    plane: str = "x",
    delta: float | None = None,
    constants: str = "orbit",
    degree: int | None = None,
    coupling: float = COUPLING,
) -> Map:
    """A map from a `daceypy.array`, or a list of `DA`, for x, px and any further variables.

    A `DA` does not keep the order that it was computed to, so the map's degree is DACE's present
    truncation order; give `degree` if it was lower then. See `read_map` for the other options.
    """
    dace = require("daceypy", "dace")
    parts: list[Any] = list(components) if isinstance(components, Iterable) else []
    if len(parts) < 2 or not all(isinstance(part, dace.DA) for part in parts):
        raise InputError("from_dace takes two or more DA objects: x, px, and any others.")
    try:
        tables = tuple(
            {tuple(term.m_jj): float(term.m_coeff.value) for term in part.getMonomials()}
            for part in parts
        )
    except dace.DACEException as error:
        raise InputError(
            f"DACE cannot read these DA objects ({error}). Compute them after the last DA.init."
        ) from error
    order, notes = dace.DA.getTO(), []
    highest = max((sum(powers) for table in tables for powers in table), default=0)
    if degree is None and highest < order:
        notes.append(
            f"Its terms end at degree {highest}, and the rest through DACE's order {order} are "
            f"taken as zero. If it was computed at a lower order, give that as degree."
        )
    source = VectorMap(tables, dace.DA.getMaxVariables(), "DACE map", order, notes=tuple(notes))
    return restricted(source, plane, delta, constants, degree, coupling)
