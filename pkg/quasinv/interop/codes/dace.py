"""DACEyPy's differential algebra."""

from collections.abc import Iterable
from typing import Any

from quasinv.errors import InputError
from quasinv.interop.codes.optional import require
from quasinv.interop.vector_map import COUPLING, VectorMap, restricted
from quasinv.maps.map import Map


def from_dace(
    components: Iterable[Any],
    *,
    plane: str = "x",
    delta: float | None = None,
    constants: str = "orbit",
    coupling: float = COUPLING,
) -> Map:
    """A map from a `daceypy.array`, or a list of `DA`, for x, px and any further variables.

    Its degree is DACE's present truncation order. See `read_map` for the options.
    """
    algebra = require("daceypy", "dace").DA
    parts = list(components) if isinstance(components, Iterable) else []
    if len(parts) < 2 or not all(isinstance(part, algebra) for part in parts):
        raise InputError("from_dace takes two or more DA objects: x, px, and any others.")
    tables = tuple(
        {tuple(term.m_jj): float(term.m_coeff.value) for term in part.getMonomials()}
        for part in parts
    )
    source = VectorMap(tables, algebra.getMaxVariables(), "DACE map", algebra.getTO())
    return restricted(source, plane, delta, constants, None, coupling)
